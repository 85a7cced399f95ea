"""What the instances of one series share, and matching an instance to it by name."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace

import numpy as np

from bipc.errors import InputError, some_of
from bipc.mip.arrays import Indices, Mask
from bipc.mip.instance import Instance, picked
from bipc.mip.names import places
from bipc.storage import Arrays


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """Names, integrality and sense. Costs, sides, bounds and coefficients are data, and may all vary."""

    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    integer: Mask
    maximize: bool

    @classmethod
    def of(cls, instance: Instance) -> Structure:
        return cls(instance.column_names, instance.row_names, instance.integer, instance.maximize)

    def align(self, instance: Instance, owner: str, remedy: str) -> Instance:
        """The instance with its rows and columns in this order. Messages compare it with `owner`."""
        columns = _order(instance, "column", instance.column_names, self.column_names, owner, remedy)
        rows = _order(instance, "row", instance.row_names, self.row_names, owner, remedy)
        if instance.maximize != self.maximize:
            verbs = ("maximises", "minimises") if instance.maximize else ("minimises", "maximises")
            raise InputError(f"{instance.name} {verbs[0]}, but {owner} {verbs[1]}. {remedy}")
        if columns is not None or rows is not None:
            instance = _permuted(instance, rows, columns)
        if len(changed := np.flatnonzero((instance.integer != self.integer) & ~settled_columns(instance))):
            names = some_of([self.column_names[column] for column in changed[:4]])
            raise InputError(
                f"{instance.name} and {owner} differ in which columns are integer ({len(changed):,}: {names}). {remedy}"
            )
        return replace(instance, column_names=self.column_names, row_names=self.row_names, integer=self.integer)

    def arrays(self) -> Arrays:
        names = json.dumps([self.column_names, self.row_names], separators=(",", ":")).encode()
        return {"names": np.frombuffer(names, np.uint8), "integer": self.integer, "maximize": np.array([self.maximize])}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Structure:
        columns, rows = json.loads(arrays["names"].tobytes())
        return cls(tuple(columns), tuple(rows), arrays["integer"], bool(arrays["maximize"][0]))


def settled_columns(instance: Instance) -> Mask:
    """Those fixed at a whole number. Some writers drop their integer mark, which changes nothing."""
    return (instance.lower == instance.upper) & (instance.lower == np.rint(instance.lower))


def _order(
    instance: Instance, kind: str, found: tuple[str, ...], wanted: tuple[str, ...], owner: str, remedy: str
) -> Indices | None:
    if found is wanted or found == wanted:
        return None
    place = places(found, wanted)
    times = np.bincount(place + 1, minlength=len(wanted) + 1)[1:]
    if len(found) == len(wanted) and times.all():
        order = np.empty_like(place)
        order[place] = np.arange(len(place))
        return order
    faults = []
    if extra := [found[at] for at in np.flatnonzero(place < 0).tolist()]:
        faults.append(f"has {_counted(extra, kind)} that {owner} has not seen ({some_of(extra)})")
    if missing := [wanted[at] for at in np.flatnonzero(times == 0).tolist()]:
        faults.append(f"lacks {_counted(missing, kind)} of {owner} ({some_of(missing)})")
    faults = faults or [f"cannot be matched with {owner}, because two {kind}s have the same name"]
    raise InputError(f"{instance.name} {' and '.join(faults)}. {remedy}")


def _counted(names: list[str], kind: str) -> str:
    return f"{len(names):,} {kind}{'' if len(names) == 1 else 's'}"


def _permuted(instance: Instance, rows: Indices | None, columns: Indices | None) -> Instance:
    rows = np.arange(instance.num_rows) if rows is None else rows
    columns = np.arange(instance.num_columns) if columns is None else columns
    moved_to = np.argsort(columns)
    return picked(
        instance,
        rows,
        columns,
        families={name: np.sort(moved_to[members]) for name, members in instance.families.items()},
        source_order=moved_to if instance.source_order is None else moved_to[instance.source_order],
        special=instance.special and instance.special.moved(moved_to, np.argsort(rows)),
    )
