"""Middle-mile consolidation: choose a route for each commodity and the trucks on each leg."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from bipc.cases.builder import ModelBuilder, entry_positions, with_entries
from bipc.cases.case import DemandCase
from bipc.cases.routes import Network, read_routes
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance

TRUCK_POUNDS = 12_000
TRUCK_COST = 750
MILE_COST = 1.27
TRANSFER_COST = 0.02
"""Dollars a pound, as in the public route files."""
TRANSFER_MILES = 250
"""The half day that a transfer takes, as driving distance."""


@dataclass(frozen=True)
class Size:
    vendors: int
    centres: int
    stations: int
    """Last-mile delivery stations."""
    commodities: int
    routes: int
    """The most candidate routes of a commodity."""
    reach: int
    """How many of the nearest centres a vendor or a station is linked to."""


TINY = Size(vendors=2, centres=2, stations=2, commodities=5, routes=3, reach=2)
SIZES = {
    "demo": Size(vendors=16, centres=6, stations=12, commodities=170, routes=8, reach=5),
    "hard": Size(vendors=24, centres=9, stations=17, commodities=286, routes=8, reach=8),
    "very-hard": Size(vendors=130, centres=14, stations=56, commodities=3226, routes=8, reach=5),
}


def load(size: str, data: Path | None = None) -> DemandCase:
    """A route file sets its own size."""
    return generate(SIZES[size]) if data is None else formulate(read_routes(data))


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    return formulate(draw(size, seed))


def draw(size: Size = TINY, seed: int = 0) -> Network:
    """Facilities on a map of 1,500 by 900 miles. A commodity's candidates are its quickest routes."""
    rng = np.random.default_rng(seed)
    origins = size.centres + size.vendors
    places = rng.random((origins + size.stations, 2)) * (1500, 900)
    miles = np.round(1.2 * cdist(places, places), 1)
    nearest = np.argsort(miles[:, : size.centres], axis=1, kind="stable")[:, : size.reach].tolist()
    lanes = np.sort(rng.choice(origins * size.stations, size.commodities, replace=False))
    origin, station = np.divmod(lanes, size.stations)

    legs: dict[tuple[int, int], int] = {}
    route_commodity, route_legs = [], []
    for commodity, (start, end) in enumerate(zip(origin.tolist(), (origins + station).tolist(), strict=True)):
        firsts = [start] if start < size.centres else nearest[start]
        stops = (dict.fromkeys((start, first, last, end)) for first in firsts for last in nearest[end])
        paths = [list(itertools.pairwise(path)) for path in stops]
        paths.sort(key=lambda path: sum(miles[leg] + TRANSFER_MILES for leg in path))
        for path in paths[: size.routes]:
            route_commodity.append(commodity)
            route_legs.append([legs.setdefault(leg, len(legs)) for leg in path] + [-1] * (3 - len(path)))

    # As in the public route files, a larger network splits its freight into smaller commodities.
    median = 2000 * min(1, (150 / size.commodities) ** 0.4)
    return Network(
        commodities=[str(commodity) for commodity in range(size.commodities)],
        weight=np.rint(np.clip(rng.lognormal(np.log(median), 0.9, size.commodities), 50, 10_000)),
        destination=station,
        legs=[f"{tail},{head}" for tail, head in legs],
        miles=np.array([miles[leg] for leg in legs]),
        route_commodity=np.array(route_commodity),
        route_legs=np.array(route_legs),
        handling=TRANSFER_COST * ((np.array(route_legs) >= 0).sum(axis=1) - 1),
        facilities=len(places),
    )


def formulate(network: Network) -> DemandCase:
    commodity = network.route_commodity
    number = np.arange(len(commodity)) - np.searchsorted(commodity, commodity)
    route, stage = np.nonzero(network.route_legs >= 0)
    leg = network.route_legs[route, stage]

    model = ModelBuilder()
    x = model.columns("x", [np.array(network.commodities)[commodity], number], upper=1, integer=True)
    y = model.columns("y", [network.legs], cost=TRUCK_COST + MILE_COST * network.miles, integer=True)
    model.terms(model.rows("route", [network.commodities], lower=1, upper=1)[commodity], x)
    capacity = model.rows("capacity", [network.legs], upper=0)
    model.terms(capacity[leg], x[route])
    model.terms(capacity, y, -TRUCK_POUNDS)
    base = model.build()
    loads = entry_positions(base.matrix, capacity[leg], x[route])
    direct = int((np.bincount(route) == 1).sum())

    def with_weights(weight: Floats) -> Instance:
        cost = base.cost.copy()
        cost[x] = network.handling * weight[commodity]
        features = {
            "facilities": float(network.facilities),
            "commodities": float(len(weight)),
            "total_demand": float(weight.sum()),
            "direct_paths": float(direct),
            "demand_to_capacity": float(weight.sum() / (TRUCK_POUNDS * len(y))),
        }
        matrix = with_entries(base.matrix, loads, weight[commodity[route]])
        return replace(base, cost=cost, matrix=matrix, features=features)

    return DemandCase("mmcnp", network.weight, network.destination, with_weights, whole=network.weight % 1 == 0)
