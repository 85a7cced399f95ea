"""Special constraints as the sections that Gurobi adds to MPS."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.mip.instance import Instance
from bipc.mip.names import one_word, unused
from bipc.mip.special.table import Entry, Kind


class SpecialSections:
    """For a model as stated, with names.

    `linear` is what the usual sections hold. It has the indicators' rows, and each semi-continuous column's range.
    """

    def __init__(self, stated: Instance, entries: Sequence[Entry]) -> None:
        self._columns = one_word(stated.column_names)
        self._taken = {*self._columns, *one_word(stated.row_names)}
        self._cost = stated.cost
        self._entries = [self._named(part, at) for at, entry in enumerate(entries) for part in _one_sense_each(entry)]
        self.semi = np.zeros(stated.num_columns, dtype=bool)
        cost, lower, upper = stated.cost.copy(), stated.lower.copy(), stated.upper.copy()
        for entry in self._of(Kind.SEMI):
            at = entry.head
            # Where the column's bounds have been tightened since, they may exclude zero.
            self.semi[at] = lower[at] <= 0 <= upper[at]
            lower[at], upper[at] = max(lower[at], entry.lower), min(upper[at], entry.upper)
        cost[[entry.head for entry in self._of(Kind.COST)]] = 0
        rows = self._of(Kind.INDICATOR)
        numbers = np.array([number for row in rows for number in row.numbers], dtype=float)
        columns = np.array([column for row in rows for column in row.columns], dtype=np.int64)
        starts = np.cumsum([0, *(len(row.columns) for row in rows)])
        added = csr_array((numbers, columns, starts), shape=(len(rows), stated.num_columns))
        self.linear = replace(
            stated,
            cost=cost,
            lower=lower,
            upper=upper,
            matrix=vstack([stated.matrix, added], format="csr"),
            row_lower=np.append(stated.row_lower, [row.lower for row in rows]),
            row_upper=np.append(stated.row_upper, [row.upper for row in rows]),
            row_names=(*stated.row_names, *(row.name for row in rows)),
            special=None,
        )

    def text(self) -> Iterator[str]:
        """What comes after BOUNDS."""
        sections = (
            ("SOS", (Kind.SOS1, Kind.SOS2), self._set),
            ("INDICATORS", (Kind.INDICATOR,), self._indicator),
            ("PWLOBJ", (Kind.COST,), self._piecewise_cost),
            ("GENCONS", (Kind.MAX, Kind.MIN, Kind.ABS, Kind.AND, Kind.OR, Kind.PIECEWISE), self._general),
        )
        for title, kinds, lines in sections:
            if entries := self._of(*kinds):
                yield f"{title}\n" + "".join(f"{line}\n" for entry in entries for line in lines(entry))

    def _of(self, *kinds: Kind) -> list[Entry]:
        return [entry for entry in self._entries if entry.kind in kinds]

    def _named(self, entry: Entry, at: int) -> Entry:
        name = one_word((entry.name,))[0]
        if not name or name in self._taken:
            name = unused(f"GC{at}", self._taken)
        self._taken.add(name)
        return entry._replace(name=name)

    def _set(self, entry: Entry) -> Iterator[str]:
        yield f" {'S1' if entry.kind is Kind.SOS1 else 'S2'} {entry.name}"
        distinct = len(set(entry.numbers)) == len(entry.numbers)
        for place, (column, weight) in enumerate(zip(entry.columns, entry.numbers, strict=True), 1):
            yield f"    {self._columns[column]}  {weight if distinct else place!r}"

    def _piecewise_cost(self, entry: Entry) -> Iterator[str]:
        """In a file it takes the place of the column's linear cost, so it has to include that."""
        slope = float(self._cost[entry.head])
        for x, y in zip(entry.x, entry.y, strict=True):
            yield f"    {self._columns[entry.head]}  {x!r}  {y + slope * x!r}"

    def _indicator(self, entry: Entry) -> Iterator[str]:
        yield f" IF {entry.name}  {self._columns[entry.head]}  {entry.value}"

    def _general(self, entry: Entry) -> Iterator[str]:
        if entry.kind is Kind.PIECEWISE:
            yield f" PWL {entry.name}"
            yield f"    {self._columns[entry.columns[0]]}  {self._columns[entry.head]}"
            yield from (f"    {x!r}  {y!r}" for x, y in zip(entry.x, entry.y, strict=True))
            return
        yield f" {entry.kind.name} {entry.name}"
        yield from (f"    {self._columns[column]}" for column in (entry.head, *entry.columns))
        yield from (f"    {constant!r}" for constant in (entry.lower, entry.upper) if math.isfinite(constant))


def _one_sense_each(entry: Entry) -> list[Entry]:
    """An indicator's row may not be a range, nor free."""
    if entry.kind is not Kind.INDICATOR or entry.lower == entry.upper:
        return [entry]
    halves = entry._replace(lower=-math.inf), entry._replace(upper=math.inf)
    return [half for half in halves if math.isfinite(half.lower) or math.isfinite(half.upper)]
