"""The smaller model that is left when most columns are fixed."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array

from bipc.mip.arrays import Floats, Indices
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance

_LARGE = 50_000
"""Entries."""


def entries(indptr: Indices, chosen: Indices) -> tuple[Indices, Indices]:
    """Where the entries of the chosen rows of a CSR matrix (or columns of a CSC) lie, and how many each has."""
    starts = indptr[chosen]
    counts = indptr[chosen + 1] - starts
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum()), counts


def activity_of(instance: Instance, by_column: csc_array, values: Floats) -> Floats:
    """`instance.matrix @ values`. On a large model where few values are not zero, only their columns are read."""
    if by_column.nnz < _LARGE or len(used := np.flatnonzero(values != 0)) > len(values) / 20:
        return instance.matrix @ values
    at, counts = entries(by_column.indptr, used)
    terms = by_column.data[at] * np.repeat(values[used], counts)
    return np.bincount(by_column.indices[at], terms, instance.num_rows).astype(float, copy=False)


def reduced(instance: Instance, by_column: csc_array, lower: Floats, upper: Floats) -> tuple[Instance, Indices] | None:
    """The model over the columns that are still free, and those columns. None if the fixed ones break a row."""
    free = np.flatnonzero(lower != upper)
    fixed = np.where(lower == upper, lower, 0.0)
    activity = activity_of(instance, by_column, fixed)
    low, high = instance.row_lower - activity, instance.row_upper - activity
    at, counts = entries(by_column.indptr, free)
    rows = by_column.indices[at]
    touched = np.zeros(instance.num_rows, dtype=bool)
    touched[rows] = True
    if np.any((np.maximum(low, -high) > TOLERANCE * np.maximum(1, np.abs(activity))) & ~touched):
        return None
    kept = np.flatnonzero(touched)
    indptr = np.concatenate([[0], np.cumsum(counts)])
    matrix = csc_array((by_column.data[at], (np.cumsum(touched) - 1)[rows], indptr), shape=(len(kept), len(free)))
    model = Instance(
        cost=instance.cost[free],
        matrix=matrix.tocsr(),
        row_lower=low[kept],
        row_upper=high[kept],
        lower=lower[free],
        upper=upper[free],
        integer=instance.integer[free],
        maximize=instance.maximize,
        offset=instance.objective(fixed),
        name=instance.name,
    )
    return model, free
