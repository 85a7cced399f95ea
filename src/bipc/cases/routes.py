"""A middle-mile network, and the route files that hold one."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bipc.cases.table import Table, read_table
from bipc.errors import BipcWarning, InputError, some_of
from bipc.mip.arrays import Floats, Indices

LEGS = ("LEG1", "LEG2", "LEG3")
REQUIRED = ("DEMAND_ID", *LEGS, "LEG1_TYPE", *(f"{leg}_DIST" for leg in LEGS), "HANDLING_PER_LB", "WGT")
PLACES = ("ORIGIN_ID", "DEST1", "DEST2", "DEST3", "FINAL_DEST")
NO_LEG = ("0", "")


@dataclass(frozen=True, eq=False)
class Network:
    commodities: Sequence[str]
    weight: Floats
    """Pounds, by commodity."""
    destination: Indices
    """By commodity."""
    legs: Sequence[str]
    miles: Floats
    """By leg."""
    route_commodity: Indices
    """By route, ascending."""
    route_legs: Indices
    """Three legs for each route, with -1 for none."""
    handling: Floats
    """Dollars a pound, by route."""
    facilities: int


def read_routes(path: Path) -> Network:
    """Read candidate routes in the layout of Greening et al. The order of the rows does not matter."""
    table = read_table(path, REQUIRED, PLACES)
    demand = table.labels("DEMAND_ID")
    if "" in demand:
        raise table.error(demand.index(""), "DEMAND_ID is empty. Name the commodity, or remove the row.")
    if "" in (kinds := ["".join(kind.split()).upper() for kind in table.cells["LEG1_TYPE"]]):
        raise table.error(kinds.index(""), "LEG1_TYPE is empty. Give it, such as VND->FC, or remove the row.")
    weight, handling = table.numbers("WGT", positive=True), table.numbers("HANDLING_PER_LB")
    _agree(table, "WGT", "demand", demand, weight, range(len(demand)))
    paths = list(zip(*(["" if leg in NO_LEG else leg for leg in table.labels(name)] for name in LEGS), strict=True))
    miles = _leg_miles(table, paths)

    # A vendor's direct shipment is priced by a carrier and takes none of our trucks.
    kept = [row for row, kind in enumerate(kinds) if kind != "VND->LMD"]
    if not kept:
        raise InputError(f"{path} has only VND->LMD routes, which are left out. Add routes through a centre.")
    if lost := sorted(set(demand) - {demand[row] for row in kept}, key=_natural):
        message = f"{path}: {len(lost)} demands have only VND->LMD routes and are left out ({some_of(lost)})."
        warnings.warn(message, BipcWarning, stacklevel=2)
    routes = [f"{demand[row]} over legs {'-'.join(filter(None, paths[row]))}" for row in kept]
    _agree(table, "HANDLING_PER_LB", "demand", routes, handling[kept], kept)
    rows = sorted({(demand[row], paths[row]): row for row in kept}.values())
    rows.sort(key=lambda row: [_natural(label) for label in (demand[row], *paths[row])])

    commodity_row = {demand[row]: row for row in rows}
    commodity_at = {commodity: at for at, commodity in enumerate(commodity_row)}
    legs = sorted({leg for row in rows for leg in paths[row] if leg}, key=_natural)
    leg_at = {leg: at for at, leg in enumerate(legs)} | {"": -1}
    places = {column: table.labels(column) for column in PLACES if column in table.cells}
    destination = places.get("FINAL_DEST", [""] * len(demand))
    return Network(
        commodities=_subscripts(list(commodity_row)),
        weight=weight[list(commodity_row.values())],
        destination=np.unique([destination[row] for row in commodity_row.values()], return_inverse=True)[1],
        legs=_subscripts(legs),
        miles=np.array([miles[leg] for leg in legs]),
        route_commodity=np.array([commodity_at[demand[row]] for row in rows]),
        route_legs=np.array([[leg_at[leg] for leg in paths[row]] for row in rows]),
        handling=handling[rows],
        facilities=len({labels[row] for labels in places.values() for row in rows} - set(NO_LEG)),
    )


def _leg_miles(table: Table, paths: Sequence[tuple[str, ...]]) -> dict[str, float]:
    distances = np.column_stack([table.numbers(f"{leg}_DIST", empty=0) for leg in LEGS])
    uses = []
    for row, path in enumerate(paths):
        if not path[0]:
            raise table.error(row, "LEG1 is missing. Every route needs a first leg.")
        for column, leg, distance in zip(LEGS, path, distances[row].tolist(), strict=True):
            if leg and path.count(leg) > 1:
                raise table.error(row, f"the route takes leg {leg} twice. Correct or remove the row.")
            if leg and not table.cells[f"{column}_DIST"][row]:
                raise table.error(row, f"{column}_DIST is empty. Give the miles of leg {leg}.")
            if not leg and distance:
                raise table.error(row, f"{column}_DIST is {distance:g}, but there is no {column}. Name the leg.")
            if leg:
                uses.append((leg, distance, row))
    legs, miles, rows = zip(*uses, strict=True)
    _agree(table, "the distance", "leg", legs, np.array(miles), rows)
    return dict(zip(legs, miles, strict=True))


def _agree(table: Table, what: str, kind: str, keys: Sequence[str], values: Floats, rows: Sequence[int]) -> None:
    """Reject a value that differs between the rows of one key."""
    first: dict[str, tuple[float, int]] = {}
    for key, value, row in zip(keys, values.tolist(), rows, strict=True):
        known, where = first.setdefault(key, (value, row))
        if value != known:
            raise table.error(
                row,
                f"{what} of {kind} {key} is {value:.12g}, but {known:.12g} on line {table.lines[where]}. "
                "Make them agree.",
            )


def _natural(label: str) -> tuple[int, str]:
    return len(label), label


def _subscripts(labels: list[str]) -> list[str]:
    """The file's identifiers where they can stand in a column name, and positions otherwise."""
    fit = all(re.fullmatch(r"[\w.]{1,100}", label, re.ASCII) for label in labels)
    return labels if fit else [str(at) for at in range(len(labels))]
