"""Collects helper columns and rows, and the bounds that they lack."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.errors import InputError, some_of
from bipc.mip.instance import Instance
from bipc.mip.names import unused
from bipc.mip.reformulation.bounds import LARGEST_BOUND, Bounds
from bipc.mip.reformulation.labels import Namer
from bipc.mip.special.table import Entry

Terms = Sequence[tuple[int, float]]
Name = tuple[str, int, *tuple[str, ...]]
"""A helper's role, the column that it is named after, and any further indices."""

_ROUNDING = 1e-12


class Builder:
    """`lower` and `upper` hold the implied bounds of the model's columns, and then the helpers' own."""

    def __init__(self, stated: Instance, entries: Sequence[Entry], bounds: Bounds) -> None:
        self.stated, self.at = stated, 0
        """`at` is the constraint that is being built."""
        self.lower: list[float] = bounds.lower.tolist()
        self.upper: list[float] = bounds.upper.tolist()
        self._entries = entries
        self._own_names = stated.column_names or tuple(f"C{at}" for at in range(stated.num_columns))
        self._namer = Namer(entries, self._own_names, stated.row_names)
        self._column_names: list[str] = []
        self._cost: list[float] = []
        self._integer: list[bool] = []
        self._row_names: list[str] = []
        self._sides: list[tuple[float, float]] = []
        self._terms: list[tuple[int, float]] = []
        self._starts = [0]
        self._missing: dict[tuple[int, str], int] = {}

    def name_of(self, column: int) -> str:
        return self._own_names[column]

    def column(self, name: Name, lower: float, upper: float, *, integer: bool = False, cost: float = 0.0) -> int:
        position = len(self.lower)
        self._column_names.append(self._namer.column(self.at, name[0], name[1], name[2:], position, integer))
        self.lower.append(lower)
        self.upper.append(upper)
        self._cost.append(cost)
        self._integer.append(integer)
        return position

    def binary(self, name: Name, lower: float = 0.0, upper: float = 1.0) -> int:
        return self.column(name, lower, upper, integer=True)

    def row(self, name: Name, terms: Terms = (), lower: float = -math.inf, upper: float = 0.0) -> None:
        """With only a name, an empty row that keeps the place of one that today's data do not need."""
        self._row_names.append(self._namer.row(self.at, name[0], name[1], name[2:]))
        self._sides.append((lower, upper))
        self._terms += terms
        self._starts.append(len(self._terms))

    def row_if(self, name: Name, switch: int, value: int, terms: Terms, side: float, off: Terms | None = None) -> None:
        """`terms <= side` where the switch has this value. Elsewhere, the terms are at most those of `off`."""
        off = terms if off is None else off
        always = self.lower[switch] == self.upper[switch] == value
        most = sum(weight * (self.upper if weight > 0 else self.lower)[column] for column, weight in off)
        if math.isinf(most) and not self.lower[switch] <= value <= self.upper[switch]:
            # The row never applies, so it needs no bound. But the switch's bounds may have been implied by it.
            self.row(name, [(switch, 1.0 if value else -1.0)], upper=value - 1.0)
            return
        if math.isinf(most):
            most = side if always else sum(weight * self.bound(column, weight) for column, weight in off)
        big_m = most - side if most - side > _ROUNDING * max(1.0, abs(side)) else 0.0
        self.row(name, [*terms, (switch, big_m if value else -big_m)], upper=side + big_m * value)

    def bound(self, column: int, direction: float) -> float:
        """The column's upper bound, or its lower one for a negative direction. One that is missing is noted."""
        bound = (self.upper if direction > 0 else self.lower)[column]
        if math.isfinite(bound):
            return bound
        self._missing.setdefault((column, "an upper" if direction > 0 else "a lower"), self.at)
        return 0.0

    def finished(self) -> Instance:
        """Raises `InputError` if a bound was missing."""
        self._require_bounds()
        stated, count, width = self.stated, self.stated.num_columns, len(self.lower)
        own, terms = stated.matrix, np.array(self._terms, dtype=float).reshape(-1, 2)
        parts = terms[:, 1].copy(), terms[:, 0].astype(np.int32), np.array(self._starts, np.int32)
        added = csr_array(parts, shape=(len(self._sides), width))
        added.sum_duplicates()
        added.eliminate_zeros()
        widened = csr_array((own.data, own.indices, own.indptr), shape=(stated.num_rows, width))
        sides, named = np.array(self._sides, dtype=float).reshape(-1, 2) + 0.0, bool(stated.column_names)
        families = dict(stated.families)
        for name, members in self._namer.families().items():
            families[unused(name, families)] = np.array(members)
        return replace(
            stated,
            cost=np.append(stated.cost, self._cost),
            matrix=vstack([widened, added], format="csr"),
            row_lower=np.append(stated.row_lower, sides[:, 0]),
            row_upper=np.append(stated.row_upper, sides[:, 1]),
            lower=np.append(stated.lower, self.lower[count:]),
            upper=np.append(stated.upper, self.upper[count:]),
            integer=np.append(stated.integer, np.array(self._integer, dtype=bool)),
            column_names=(*stated.column_names, *self._column_names) if named else (),
            row_names=(*stated.row_names, *self._row_names) if named else (),
            families=families,
        )

    def _require_bounds(self) -> None:
        if not self._missing:
            return
        (column, side), at = next(iter(self._missing.items()))
        others = list(dict.fromkeys(self._own_names[other] for other, _ in self._missing if other != column))
        raise InputError(
            f"{self.stated.name}: column {self._own_names[column]} needs {side} bound for "
            f"{self._entries[at].described(self._own_names)}, and the other constraints imply none. "
            f"Give it one, as tight as you can and at most {LARGEST_BOUND:g} in size."
            + (f" So do {len(others):,} more ({some_of(others)})." if others else "")
        )
