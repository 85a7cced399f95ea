"""A rough solution of a large LP, by a first-order method on a working set of columns.

The method is the restarted, reflected Halpern iteration of PDHG (Lu and Yang, 2024), with a step for each row and
column that is one over the sum of its entries. Each restart prices all columns and picks the working set anew, as
sifting does. So an iteration reads a small part of a wide matrix. Fewer columns in a row also allow a longer step.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import Checked
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

_SINGLE = np.float32
"""The iteration is limited by memory traffic, and is stopped long before single precision is."""


@dataclass(frozen=True)
class FirstOrderParams(Checked):
    priced: float = 0.025
    least_priced: int = 2000
    """A restart brings in this part of the columns, and at least this many."""
    narrow: float = 6.0
    """With fewer unused columns per row than this, all columns are in the working set."""
    memory: int = 3
    """A column stays in the working set for this many restarts after it was last used."""
    least_epoch: int = 40
    epoch_part: float = 0.1
    longest_epoch: int = 300
    """The iterations between restarts: this part of all so far, within those limits."""
    weight_step: float = 0.5
    """How far a restart moves the primal weight towards the ratio of the dual and the primal distance."""
    weight_rise: float = 5.0
    """It rises by at most this factor."""
    large_miss: float = 0.1
    """While the rows are missed by more, each restart brings in twice as many columns as the last."""
    scaling_passes: int = 60
    settled: float = 0.005
    """Scaling ends after a pass that moves the logarithms of the columns' factors by less than this on average."""


class RoughLp:
    """The LP relaxation of an instance. It can be run again and again, also after its bounds have changed."""

    def __init__(self, instance: Instance, params: FirstOrderParams = FirstOrderParams()) -> None:
        self._instance, self._params = instance, params
        matrix = instance.matrix.tocsc().T
        self._column_scale, self._row_scale = columns, rows = _geometric_scales(matrix, params)
        data = matrix.data.astype(_SINGLE) * np.repeat(columns, np.diff(matrix.indptr)) * rows[matrix.indices]
        self._transposed = csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
        self._column_size = np.maximum(_absolute(self._transposed) @ np.ones_like(rows), _SINGLE(1e-6))
        self._cost = (instance.sense * instance.cost * columns).astype(_SINGLE)
        self._row_lower, self._row_upper = (_single(it * rows) for it in (instance.row_lower, instance.row_upper))
        self._x, self._y = np.zeros_like(columns), np.zeros_like(rows)
        self._unused_for = np.full(len(columns), params.memory, dtype=np.int32)
        self._noise = np.random.default_rng(0).random(len(columns), dtype=_SINGLE)
        self._weight, self._shortage, self.iterations = 0.0, 1, 0
        self.restrict(instance.lower, instance.upper)

    @property
    def values(self) -> Floats:
        """They may miss rows."""
        return np.clip(self._x * self._column_scale.astype(float), *self._bounds)

    @property
    def duals(self) -> Floats:
        """In the instance's own sense, and never with a sign that an infinite side forbids."""
        return self._instance.sense * self._y * self._row_scale.astype(float)

    def restrict(self, lower: Floats, upper: Floats) -> None:
        self._bounds = lower, upper
        self._lower, self._upper = _single(lower / self._column_scale), _single(upper / self._column_scale)
        self._rest = np.clip(_SINGLE(0), self._lower, self._upper)
        self._x = np.clip(self._x, self._lower, self._upper)
        self.error = np.inf
        """The larger of the relative gap and the relative miss of the rows."""

    def start_from(self, values: Floats) -> None:
        self._x = np.clip(_single(values / self._column_scale), self._lower, self._upper)

    def run(self, seconds: float, tolerance: float, stopped: Callable[[], bool] = bool) -> None:
        """Until the error is within the tolerance, or the time is up."""
        params, end, began = self._params, time.perf_counter() + seconds, self.iterations
        prices = self._cost - self._transposed @ self._y
        while self.error > tolerance and time.perf_counter() < end and not stopped():
            count = min(max(params.least_epoch, params.epoch_part * (self.iterations - began)), params.longest_epoch)
            miss, balance = self._epoch(self._working_set(prices), int(count), end)
            prices = self._cost - self._transposed @ self._y
            self.error = max(miss, self._gap(prices))
            # A working set that cannot meet the rows drives the duals, and the weight with them, up without end.
            self._shortage = 2 * self._shortage if miss > params.large_miss else 1
            self._weight *= min(max(balance, 1e-3) ** params.weight_step, params.weight_rise)

    def _working_set(self, prices: Floats) -> Indices:
        """The columns that were used lately, and those with the best reduced costs."""
        params, movable = self._params, self._lower < self._upper
        self._unused_for = (self._unused_for + 1) * (self._x == self._rest)
        used = self._unused_for < params.memory
        others = np.flatnonzero(movable & ~used)
        count = self._shortage * max(int(params.priced * len(others)), params.least_priced)
        if len(others) <= max(params.narrow * len(self._y), 2 * count):
            return np.flatnonzero(movable)
        falls = self._rest > self._lower
        score = (np.where(falls, -np.abs(prices), prices) / self._column_size)[others]
        # Ties are broken at random, as they would otherwise all go to one corner of the model.
        self._noise = np.roll(self._noise, 7919)
        score += _SINGLE(1e-5 * np.abs(score).mean() + 1e-20) * self._noise[: len(others)]
        used[others[np.argpartition(score, count)[:count]]] = True
        return np.flatnonzero(used & movable)

    def _epoch(self, columns: Indices, count: int, end: float) -> tuple[float, float]:
        """Iterate up to the next restart. Returns the rows' relative miss, and the dual move over the primal one."""
        transposed = self._transposed[columns]
        matrix, sizes = transposed.T, _absolute(transposed).T
        cost, lower, upper = self._cost[columns], self._lower[columns], self._upper[columns]
        x = first_x = next_x = self._x[columns]
        y = first_y = next_y = self._y
        self._x[columns] = 0
        outside = np.flatnonzero(self._x != 0)
        fixed = self._x[outside] @ self._transposed[outside]
        low, high = self._row_lower - fixed, self._row_upper - fixed
        column_size, row_size = self._column_size[columns], np.maximum(sizes @ np.ones_like(x), _SINGLE(0.1))
        if not self._weight:
            sides = np.where(np.isfinite(high), high, np.where(np.isfinite(low), low, 0))
            self._weight = (_norm(cost, 1 / column_size) or 1.0) / (_norm(sides, 1 / row_size) or 1.0)
        primal_step, dual_step = _SINGLE(0.99 / self._weight) / column_size, _SINGLE(0.99 * self._weight) / row_size
        least, most = -dual_step * high, -dual_step * low
        for step in range(count):
            next_x = transposed @ y
            next_x -= cost
            next_x *= primal_step
            next_x += x
            np.minimum(np.maximum(next_x, lower, out=next_x), upper, out=next_x)
            reflected = next_x + next_x - x
            next_y = y - dual_step * (matrix @ reflected)
            next_y -= np.minimum(np.maximum(next_y, least), most)
            pull = _SINGLE((step + 1) / (step + 2))
            x, y = first_x + pull * (reflected - first_x), first_y + pull * (next_y + next_y - y - first_y)
            self.iterations += 1
            if time.perf_counter() > end:
                break
        self._x[columns], self._y = next_x, next_y
        primal, dual = _norm(next_x - first_x, column_size), _norm(next_y - first_y, row_size)
        activity = matrix @ next_x
        miss = np.maximum(np.maximum(low - activity, activity - high), 0)
        size = (sizes @ np.abs(next_x)).sum() + np.abs(fixed).sum() + miss.sum() + 1e-20
        return float(miss.sum() / size), dual / primal / self._weight if primal and dual else 1.0

    def _gap(self, prices: Floats) -> float:
        """What the columns and the rows lack of complementary slackness, over the objective."""
        x, y = self._x, self._y
        end = np.where(prices > 0, self._lower, self._upper)
        # A column with no bound that way is taken to move by about as much as the used ones have.
        usual = np.abs(x).sum() / max(np.count_nonzero(x), 1)
        of_columns = np.abs(prices) @ np.minimum(np.abs(x - end), np.abs(x) + usual)
        side = np.where(y > 0, self._row_lower, np.where(y < 0, self._row_upper, 0))
        of_rows = abs(float(y @ side) - float((self._cost - prices) @ x))
        return float((of_columns + of_rows) / (abs(float(self._cost @ x)) + 1e-20))


def _geometric_scales(transposed: csr_array, params: FirstOrderParams) -> tuple[Floats, Floats]:
    """Factors for the columns and the rows that bring the geometric mean of the entries of each to 1."""
    structure = transposed.indices, transposed.indptr
    logs = csr_array((np.log(np.abs(transposed.data)).astype(_SINGLE), *structure), shape=transposed.shape)
    pattern = csr_array((np.ones_like(logs.data), *structure), shape=transposed.shape)
    each_column, each_row = (np.ones(count, dtype=_SINGLE) for count in transposed.shape)
    column_sum, column_count = logs @ each_row, np.maximum(pattern @ each_row, 1)
    row_sum, row_count = each_column @ logs, np.maximum(each_column @ pattern, 1)
    columns, rows = 0 * each_column, 0 * each_row
    for _ in range(params.scaling_passes if logs.data.any() else 0):
        rows = -(row_sum + columns @ pattern) / row_count
        before, columns = columns, -(column_sum + pattern @ rows) / column_count
        if np.abs(columns - before).mean() < params.settled:
            break
    return np.exp(columns), np.exp(rows)


def _absolute(matrix: csr_array) -> csr_array:
    return csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)


def _single(values: Floats) -> Floats:
    """A number that is too large to square in single precision counts as infinite."""
    return np.where(np.abs(values) < 1e18, values, np.copysign(np.inf, values)).astype(_SINGLE)


def _norm(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(weights @ np.square(values, dtype=float)))
