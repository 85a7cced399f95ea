"""Finding missing bounds along a chain, such as a stock balance, one constraint at a time.

A pass over the whole model moves a bound a few links on, so passes alone take quadratic time. Here a constraint is
visited again only when one of its columns gains a missing bound or becomes fixed, which happens three times at most.
The shortest constraint goes first, so a row over all hours waits until the chain has ended.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Mask
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance
from bipc.mip.special.table import Kind, Table

_Range = tuple[float, float]
_ANY = -math.inf, math.inf


class Chains:
    """Tightens `lower` and `upper` in place. Constraints are numbered with the rows first, and then the table's.

    `through` does so for one of the table's functions, and says whether it can be met. A bound beyond `largest`
    stays missing.
    """

    def __init__(
        self,
        stated: Instance,
        table: Table,
        lower: Floats,
        upper: Floats,
        through: Callable[[int], bool],
        largest: float,
    ) -> None:
        self._stated, self._table, self._through, self._largest = stated, table, through, largest
        self._lower, self._upper, self._integer = map(_view, (lower, upper, stated.integer))
        self._open: Mask = np.isinf(lower) | np.isinf(upper)
        self._under: dict[tuple[int, int, int], _Range] = {}
        """For a switch, its value and a column, the range that the indicators then allow."""
        matrix, count = stated.matrix, stated.num_rows
        # Each of the table's constraints has its head as a last column.
        columns = np.concatenate([matrix.indices, np.insert(table.columns, table.starts[1:], table.head)])
        weights = np.concatenate([matrix.data, np.insert(table.numbers, table.starts[1:], 0.0)])
        starts = np.concatenate([matrix.indptr, matrix.nnz + table.starts[1:] + np.arange(1, len(table) + 1)])
        self._pattern = csr_array((np.ones(len(columns)), columns, starts), (count + len(table), stated.num_columns))
        self._columns, self._weights, self._starts = map(_view, (columns, weights, starts))
        self._sides = (
            np.append(stated.row_lower, table.lower).tolist(),
            np.append(stated.row_upper, table.upper).tolist(),
        )

    def follow(self, gained: Mask) -> bool:
        """Go on from the columns that have just gained a bound. False if the model turns out to have no plan."""
        by_column, lower, upper = self._pattern.tocsc(), self._lower, self._upper
        users, first_user = _view(by_column.indices), _view(by_column.indptr)
        sizes = np.diff(self._pattern.indptr).tolist()
        due = self._pattern @ gained > 0
        # A column's range depends on the indicators of both values of a switch, so none of them may be left out.
        indicators = self._stated.num_rows + self._table.where(Kind.INDICATOR)
        due[indicators] |= (self._pattern @ self._open)[indicators] > 0
        queue, queued = sorted((sizes[at], at) for at in np.flatnonzero(due).tolist()), due.tolist()
        while queue:
            _, at = heapq.heappop(queue)
            queued[at] = False
            columns = self._columns[self._starts[at] : self._starts[at + 1]].tolist()
            before = {column: (lower[column], upper[column]) for column in columns}
            feasible = self._visit(at, columns)
            for column, (low, high) in before.items():
                if lower[column] == low and upper[column] == high:
                    continue
                feasible &= self._settle(column, low, high)
                found = math.isinf(low) > math.isinf(lower[column]) or math.isinf(high) > math.isinf(upper[column])
                if found or (low < high and lower[column] == upper[column]):
                    for user in users[first_user[column] : first_user[column + 1]]:
                        if not queued[user]:
                            queued[user] = True
                            heapq.heappush(queue, (sizes[user], user))
            if not feasible:
                return False
        return True

    def _visit(self, at: int, columns: list[int]) -> bool:
        table, entry = self._table, at - self._stated.num_rows
        if entry < 0:
            for column, allowed in self._ranges(at, columns):
                self._narrow(column, *allowed)
        elif table.kind[entry] == Kind.INDICATOR:
            switch, value = columns[-1], int(table.value[entry])
            possible = [0] * (self._lower[switch] < 0.5) + [1] * (self._upper[switch] > 0.5)
            for column, (low, high) in self._ranges(at, columns[:-1]):
                was = self._under.get((switch, value, column), _ANY)
                self._under[switch, value, column] = max(was[0], low), min(was[1], high)
                ranges = [self._under.get((switch, one, column), _ANY) for one in possible] or [_ANY]
                self._narrow(column, min(low for low, _ in ranges), max(high for _, high in ranges))
        elif table.kind[entry] not in (Kind.SOS1, Kind.SOS2, Kind.COST):
            return self._through(entry)
        return True

    def _ranges(self, at: int, columns: list[int]) -> Iterator[tuple[int, _Range]]:
        """The range that a row leaves each of its columns, given the bounds of the others."""
        lower, upper, start = self._lower, self._upper, self._starts[at]
        terms = [term for term in zip(columns, self._weights[start : start + len(columns)], strict=True) if term[1]]
        least = [weight * (lower if weight > 0 else upper)[column] for column, weight in terms]
        most = [weight * (upper if weight > 0 else lower)[column] for column, weight in terms]
        others = _sums_of_others(least, -math.inf), _sums_of_others(most, math.inf)
        for (column, weight), others_least, others_most in zip(terms, *others, strict=True):
            ends = (self._sides[0][at] - others_most) / weight, (self._sides[1][at] - others_least) / weight
            yield column, ends if weight > 0 else (ends[1], ends[0])

    def _narrow(self, column: int, low: float, high: float) -> None:
        self._lower[column], self._upper[column] = max(self._lower[column], low), min(self._upper[column], high)

    def _settle(self, column: int, old_low: float, old_high: float) -> bool:
        """Round a column's new bounds, and drop those that are too large. False, and the old ones, if they cross."""
        low, high = self._lower[column], self._upper[column]
        whole = self._integer[column]
        low = old_low if abs(low) > self._largest else math.ceil(low - TOLERANCE) if whole else low
        high = old_high if abs(high) > self._largest else math.floor(high + TOLERANCE) if whole else high
        if low > high and low - high <= TOLERANCE * max(1, abs(high)):
            low = high = min(max(high, old_low), old_high)
        self._lower[column], self._upper[column] = (low, high) if low <= high else (old_low, old_high)
        return low <= high


def _view(array: NDArray[Any]) -> Any:
    """The same memory, whose single items are several times quicker to reach."""
    return array.data


def _sums_of_others(terms: Sequence[float], endless: float) -> list[float]:
    """For each term, the sum of the others. `endless` is the infinity that terms may be."""
    count, total = terms.count(endless), sum(term for term in terms if term != endless)
    if count:
        return [total if count == 1 and term == endless else endless for term in terms]
    return [total - term for term in terms]
