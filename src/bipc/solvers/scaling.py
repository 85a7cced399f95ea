"""Bring a model's numbers into the range that the solvers' absolute tolerances are made for.

All factors are powers of two, so scaling loses nothing. A model with ordinary numbers is passed on as it is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.check import SMALL_ROW, row_sizes
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate

_SMALL_COST, _LARGE_COST = 1e-3, 1e7
_TINY, _DROPPED, _LARGE_ENTRY = 1e-7, 1e-9, 1e9
"""Entries below the first are worth scaling, and HiGHS drops those up to the second."""
_NEGLIGIBLE = 1e-9
"""A term that can never be larger than this changes no row."""
_PASSES = 4


@dataclass(frozen=True, eq=False)
class ScaledMatrix:
    """The model with `rows[i]` times row i, over the columns `x / columns`. None stands for factors of 1."""

    instance: Instance
    rows: Floats | None = None
    columns: Floats | None = None
    whole: bool = True
    """False where a solver would drop an entry that allows more plans. Its bounds and verdicts then do not hold."""


def power_of_two(factor: float) -> float:
    return 2.0 ** round(math.log2(factor))


def objective_factor(cost: Floats) -> float:
    """Lift the smallest cost well above the tolerances or bring the largest down, as far as the other end allows."""
    sizes = np.abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    smallest, largest = float(sizes.min()), float(sizes.max())
    if smallest < _SMALL_COST:
        return power_of_two(max(min(1 / smallest, 0.1 * _LARGE_COST / largest), 1.0))
    if largest > _LARGE_COST:
        return power_of_two(min(max(0.1 * _LARGE_COST / largest, 1 / smallest), 1.0))
    return 1.0


def scaled_matrix(instance: Instance) -> ScaledMatrix:
    """Scale up the rows that are small throughout, and the rows and continuous columns that have tiny entries."""
    matrix = instance.matrix
    sizes = np.abs(matrix.data)
    if (smallest := sizes.min(initial=1.0)) >= SMALL_ROW:
        return ScaledMatrix(instance)
    row_of = np.repeat(np.arange(instance.num_rows), np.diff(matrix.indptr))
    largest = row_sizes(instance)
    rows, columns = np.where(largest < SMALL_ROW, _powers(1 / largest), 1.0), np.ones(instance.num_columns)
    restricts = np.zeros(len(sizes), dtype=bool)
    if smallest < _TINY:
        counts, restricts = _effects(instance, row_of, rows)
        for _ in range(_PASSES):
            entries = sizes * rows[row_of] * columns[matrix.indices]
            columns *= np.where(instance.integer, 1.0, _lift(entries, counts, matrix.indices, len(columns), 1.0))
            entries = sizes * rows[row_of] * columns[matrix.indices]
            rows *= _lift(entries, counts, row_of, len(rows), 10 * _TINY)
    entries = sizes * rows[row_of] * columns[matrix.indices]
    scaled = replace(
        instance,
        cost=instance.cost * columns,
        matrix=csr_array((np.copysign(entries, matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape),
        row_lower=instance.row_lower * rows,
        row_upper=instance.row_upper * rows,
        lower=instance.lower / columns,
        upper=instance.upper / columns,
    )
    return ScaledMatrix(scaled, rows, columns, not np.any(restricts & (entries <= _DROPPED)))


def _effects(instance: Instance, row_of: Indices, rows: Floats) -> tuple[Mask, Mask]:
    """For each entry, whether its term can change its row, and whether leaving it out can exclude a plan."""
    matrix = instance.matrix
    implied = propagate(instance, matrix.tocsc(), instance.lower, instance.upper, rounds=2)
    lower, upper = (instance.lower, instance.upper) if len(implied.violated) else (implied.lower, implied.upper)
    entries = matrix.data * rows[row_of]
    ends = entries * lower[matrix.indices], entries * upper[matrix.indices]
    lowers, raises = np.minimum(*ends) < -_NEGLIGIBLE, np.maximum(*ends) > _NEGLIGIBLE
    helps = (lowers & np.isfinite(instance.row_upper)[row_of]) | (raises & np.isfinite(instance.row_lower)[row_of])
    return lowers | raises, helps


def _lift(entries: Floats, counts: Mask, owner: Indices, number: int, goal: float) -> Floats:
    """For each row or column with a tiny entry that counts, the factor towards `goal` that its largest allows."""
    least, most = np.full(number, np.inf), np.zeros(number)
    np.minimum.at(least, owner[counts], entries[counts])
    np.maximum.at(most, owner, entries)
    tiny = least < _TINY
    factors = np.ones(number)
    # Past the geometric mean of the two ends, the large entries would be further out than the small ones were.
    middle = (least[tiny] * most[tiny]) ** -0.5
    factors[tiny] = np.minimum(np.minimum(goal / least[tiny], _LARGE_ENTRY / most[tiny]), middle)
    return _powers(np.maximum(factors, 1.0))


def _powers(factors: Floats) -> Floats:
    return np.exp2(np.rint(np.log2(factors)))
