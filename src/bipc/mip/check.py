"""The independent check of a plan. It uses no solver."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance, dense_row
from bipc.mip.special.verdict import broken, underpriced

TOLERANCE = 1e-6
"""How far a row or bound may be missed, relative to the size of its terms (and absolute where they are below 1)."""

INTEGRALITY = 1e-5
"""A value this near a whole number stands for that number, and the plan is checked with that number in its place."""

SMALL_ROW = 1e-3
"""A row whose coefficients are all smaller than this is checked as if it were scaled up to this size."""

LARGEST_MISS = 1e-3
"""No row or bound is missed by more than this, however large its terms: a whole unit must never pass."""

_row_units: WeakKeyDictionary[Instance, Floats | None] = WeakKeyDictionary()
_means_special: WeakKeyDictionary[Instance, bool] = WeakKeyDictionary()


def rounded(instance: Instance, values: Floats) -> Floats:
    """The values with whole numbers in the integer columns."""
    return np.where(instance.integer, np.rint(values), values) + 0.0


def violation(instance: Instance, values: Floats, tolerance: float | None = None) -> str | None:
    """Say what is wrong with a plan, or return None if it is feasible with its integers rounded exactly.

    With a `tolerance`, no row or bound may be missed by more than that, apart from the rounding error of its sum.
    """
    if values.shape != (instance.num_columns,):
        return f"it has {values.size} values for {instance.num_columns} columns"
    columns, rows = instance.column_names, instance.row_names
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        return f"column {_name(columns, bad[0])} is {values[bad[0]]}"
    given, values = values, rounded(instance, values)
    if len(bad := np.flatnonzero(np.abs(given - values) > INTEGRALITY)):
        return f"integer column {_name(columns, bad[0])} is {given[bad[0]]:.10g}"
    least = TOLERANCE if tolerance is None else min(tolerance, TOLERANCE)

    miss = np.maximum(instance.lower - values, values - instance.upper)
    near = np.flatnonzero(miss > least)
    if len(bad := near[miss[near] > _allowed(np.abs(values[near]), tolerance)]):
        return _outside("column", columns, bad[0], values, instance.lower, instance.upper)
    # Before the rows, so that the message names the user's constraint and not a helper row.
    if (fault := _special_violation(instance, values, tolerance)) is not None:
        return fault

    activity = instance.matrix @ values
    miss = np.maximum(instance.row_lower - activity, activity - instance.row_upper)
    bad = np.flatnonzero(miss > LARGEST_MISS)
    if (units := _units(instance)) is not None:
        miss = miss / units
    if not len(bad) and len(near := np.flatnonzero(miss > least)):
        sizes = abs(instance.matrix[near]) @ np.abs(values)
        bad = near[miss[near] > _allowed(sizes if units is None else sizes / units[near], tolerance)]
    if len(bad):
        return _outside("row", rows, bad[0], activity, instance.row_lower, instance.row_upper)
    return None


def _special_violation(instance: Instance, values: Floats, tolerance: float | None) -> str | None:
    """A helper row's tolerance grows with its big-M, so passing that row is not enough."""
    if (part := instance.special) is None or not means_special(instance):
        return None

    def names() -> list[str]:
        return [instance.column_names[at] for at in part.columns.tolist()] if instance.column_names else []

    own, allowed = values[part.columns], partial(_allowed, tolerance=tolerance)
    if len(part.priced) and (cost := underpriced(part.table, own, values[part.priced], instance.sense, allowed)):
        return f"the objective has a better value for {cost.described(names())} than its function gives"
    return broken(part.table, own, names, allowed, SMALL_ROW)


def means_special(instance: Instance) -> bool:
    """Whether the instance has special constraints, and still means them.

    A copy with scaled or perturbed helper rows, or with relaxed switches, is a linear model in its own right.
    """
    if (part := instance.special) is None or part.seal is None:
        return part is not None
    if instance not in _means_special:
        whole = part.whole
        relaxed = ~instance.integer[whole] & (instance.lower[whole] != instance.upper[whole])
        _means_special[instance] = not relaxed.any() and seal_of(instance, part.helper_rows) == part.seal
    return _means_special[instance]


def seal_of(instance: Instance, rows: Indices) -> int:
    """A hash of these rows' coefficients and sides that no reordering changes."""
    numbers = np.concatenate([instance.matrix[rows].data, instance.row_lower[rows], instance.row_upper[rows]]) + 0.0
    bits = numbers.view(np.uint64)
    # Mixed before they are summed, or doubling one number would make up for halving another.
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return int((bits ^ (bits >> np.uint64(29))).sum())


def row_sizes(instance: Instance) -> Floats:
    """The largest coefficient of each row in size, and 1 for an empty row."""
    matrix, sizes = instance.matrix, np.ones(instance.num_rows)
    if len(filled := np.flatnonzero(np.diff(matrix.indptr))):
        sizes[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[filled])
    return sizes


def _units(instance: Instance) -> Floats | None:
    """What each row's miss is measured in. None where that is 1 throughout, as in most models."""
    if instance not in _row_units:
        small = np.abs(instance.matrix.data).min(initial=1.0) < SMALL_ROW
        _row_units[instance] = np.clip(row_sizes(instance) / SMALL_ROW, 1e-300, 1.0) if small else None
    return _row_units[instance]


def _allowed(size: Floats, tolerance: float | None) -> Floats:
    usual = np.clip(TOLERANCE * size, TOLERANCE, LARGEST_MISS)
    return usual if tolerance is None else np.minimum(usual, tolerance + 1e-14 * size)


def _name(names: tuple[str, ...], index: int) -> str:
    return names[index] if names else f"#{index}"


def _outside(kind: str, names: tuple[str, ...], at: int, values: Floats, lower: Floats, upper: Floats) -> str:
    return f"{kind} {_name(names, at)} is {values[at]:.10g}, outside [{lower[at]:.10g}, {upper[at]:.10g}]"


def most_broken(instance: Instance, values: Floats, slack: float) -> tuple[Floats, float, float]:
    """The coefficients and sides of the column bound, or else the row, that these values miss by most."""
    miss = np.maximum(instance.lower - values, values - instance.upper)
    if miss[column := np.argmax(miss)] > slack or not instance.num_rows:
        weights = np.zeros(instance.num_columns)
        weights[column] = 1
        return weights, instance.lower[column], instance.upper[column]
    activity = instance.matrix @ values
    row = int(np.argmax(np.maximum(instance.row_lower - activity, activity - instance.row_upper)))
    return dense_row(instance.matrix, row), instance.row_lower[row], instance.row_upper[row]
