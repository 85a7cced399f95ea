"""What `optimal` means: the largest distance between a plan's objective and a bound that still counts as a proof."""

from __future__ import annotations

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance

DEFAULT_GAP = 1e-4
"""Both solvers' default."""

_SMALLEST_COST_SHARE = 1e-6
"""An objective near zero has no relative gap. It is then measured against the smallest cost."""
_ROUNDING = 1e-11
"""Terms that cancel leave a rounding error of up to this share of their size."""


def constant_columns(instance: Instance) -> tuple[Floats, Floats]:
    """The column bounds, closed on each column with a cost that an equation of its own fixes.

    Modelling tools write the objective's constant as such a column, or as one with equal bounds.
    """
    matrix = instance.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (instance.row_lower == instance.row_upper))
    columns = matrix.indices[matrix.indptr[rows]]
    values = instance.row_upper[rows] / matrix.data[matrix.indptr[rows]]
    fixed = (instance.cost[columns] != 0) & (instance.lower[columns] <= values) & (values <= instance.upper[columns])
    if not fixed.any():
        return instance.lower, instance.upper
    lower, upper = instance.lower.copy(), instance.upper.copy()
    lower[columns[fixed]] = upper[columns[fixed]] = values[fixed]
    return lower, upper


def split_objective(instance: Instance) -> tuple[Floats, float]:
    """The costs of the columns that can change, and the constant part of the objective."""
    lower, upper = constant_columns(instance)
    if not len(fixed := np.flatnonzero((lower == upper) & (instance.cost != 0))):
        return instance.cost, instance.offset
    cost = instance.cost.copy()
    cost[fixed] = 0.0
    return cost, instance.offset + float(instance.cost[fixed] @ lower[fixed])


def least_difference(cost: Floats, values: Floats) -> float:
    """Objectives that are closer than this to the one of these values count as equal to it."""
    sizes = np.abs(cost)
    smallest = float(sizes.min(where=sizes > 0, initial=np.inf))
    return max(_SMALLEST_COST_SHARE * smallest if smallest < np.inf else 0.0, _ROUNDING * float(sizes @ np.abs(values)))


def allowed_distance(cost: Floats, constant: float, values: Floats, gap: float) -> float:
    """How far a bound may lie from a plan that is called optimal. The gap holds with the constant and without it."""
    variable = float(cost @ values)
    return max(gap * min(abs(variable), abs(variable + constant)), least_difference(cost, values))
