"""Nearness of columns along the rows that they share."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, csr_array

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

_LARGE = 200_000
"""Entries."""


class ConstraintGraph:
    def __init__(self, instance: Instance, by_column: csc_array) -> None:
        by_row = instance.matrix
        ones = np.ones(by_row.nnz, dtype=np.float32)
        self._to_rows = csr_array((ones, by_row.indices, by_row.indptr), shape=by_row.shape)
        self._to_columns = csr_array((ones, by_column.indices, by_column.indptr), shape=by_row.shape[::-1])
        self._row_share = (1 / np.maximum(np.diff(by_row.indptr), 1)).astype(np.float32)
        self._column_share = (1 / np.maximum(np.diff(by_column.indptr), 1)).astype(np.float32)

    def around_rows(self, rows: Indices, steps: int) -> Floats:
        """How much of a random walk from these rows passes through each column. With no steps: their own columns."""
        mass = np.zeros(len(self._row_share), dtype=np.float32)
        mass[rows] = 1
        return self._spread(self._to_columns @ (mass * self._row_share), steps)

    def around_columns(self, columns: Indices, steps: int) -> Floats:
        mass = np.zeros(len(self._column_share), dtype=np.float32)
        mass[columns] = 1
        return self._spread(mass, steps)

    def _spread(self, mass: Floats, steps: int) -> Floats:
        total = mass
        for _ in range(steps):
            at_rows = _product(self._to_rows, self._to_columns, mass * self._column_share)
            mass = _product(self._to_columns, self._to_rows, at_rows * self._row_share)
            total = total + mass
        return total


def _product(matrix: csr_array, transposed: csr_array, mass: Floats) -> Floats:
    """`matrix @ mass`. On a large model, a walk that has not got far reads only the entries where it is."""
    if matrix.nnz < _LARGE or len(reached := np.flatnonzero(mass > 0)) > len(mass) / 8:
        return matrix @ mass
    return mass[reached] @ transposed[reached]
