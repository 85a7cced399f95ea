"""A bound on the objective from any row duals, however rough."""

from __future__ import annotations

import time

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate

_ROUNDING = 1e-10
"""The bound gives way by this part of the size of its terms."""
_ROUNDS, _FEW = 16, 50_000
"""Bounds travel along a chain of stocks by one link a round, so a model with few entries gets many rounds at once."""


def lagrangian_bound(instance: Instance, duals: Floats, seconds: float) -> float | None:
    """The optimum with each row priced at its dual instead of enforced. None if that has no end.

    Where a column without a bound has a reduced cost of the wrong sign, `seconds` go to finding a bound for it.
    """
    sense, end = instance.sense, time.perf_counter() + seconds
    side = np.where(sense * duals > 0, instance.row_lower, instance.row_upper)
    prices = np.where(np.isfinite(side), sense * duals, 0.0)
    reduced_costs = sense * instance.cost - prices @ instance.matrix
    lower, upper = instance.lower, instance.upper
    while not np.isfinite(best := np.where(reduced_costs > 0, lower, np.where(reduced_costs < 0, upper, 0.0))).all():
        endless = np.isinf(lower).sum() + np.isinf(upper).sum()
        if time.perf_counter() >= end:
            return None
        lower, upper = _more_finite(instance, lower, upper)
        if np.isinf(lower).sum() + np.isinf(upper).sum() == endless:
            return None
    of_rows = prices * np.where(prices != 0, side, 0.0)
    size = np.abs(of_rows).sum() + (np.abs(instance.cost) + np.abs(prices) @ abs(instance.matrix)) @ np.abs(best)
    return float(sense * (of_rows.sum() + reduced_costs @ best - _ROUNDING * size) + instance.offset)


def _more_finite(instance: Instance, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Propagate on the columns that lack a bound. The others count in each row at whichever end leaves most room."""
    is_open = np.isinf(lower) | np.isinf(upper)
    columns, low, high = np.flatnonzero(is_open), np.where(is_open, 0.0, lower), np.where(is_open, 0.0, upper)
    middle, half = instance.matrix @ ((low + high) / 2), abs(instance.matrix) @ ((high - low) / 2)
    half += _ROUNDING * (half + np.abs(middle))
    sides = instance.row_lower - middle - half, instance.row_upper - middle + half
    matrix = instance.matrix[:, columns]
    part = Instance(instance.cost[columns], matrix, *sides, lower[columns], upper[columns], instance.integer[columns])
    implied = propagate(part, matrix.tocsc(), part.lower, part.upper, _ROUNDS if matrix.nnz < _FEW else 1)
    lower, upper = lower.copy(), upper.copy()
    if not len(implied.violated):
        lower[columns], upper[columns] = implied.lower, implied.upper
    return lower, upper
