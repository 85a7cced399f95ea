"""Choices: rows that take exactly one, or at most one, of their binaries."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.instance import Floats, Indices, Instance, Mask

_ROUNDS = 30


def pattern(matrix: csr_array) -> csr_array:
    """With 1 for each entry."""
    return csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def choice_rows(model: Instance, options: Mask) -> tuple[Indices, Mask]:
    """The rows that take at most one of several `options`, in any sign or scale, and which must take one."""
    matrix, lengths = model.matrix, np.diff(model.matrix.indptr)
    rows = np.flatnonzero((lengths > 1) & (pattern(matrix) @ options == lengths))
    part = matrix[rows]
    if not len(rows):
        return rows, rows > 0
    unit = np.minimum.reduceat(part.data, part.indptr[:-1])
    least, most = np.sort([model.row_lower[rows] / unit, model.row_upper[rows] / unit], axis=0)
    found = (unit == np.maximum.reduceat(part.data, part.indptr[:-1])) & (most >= 1) & (most < 2)
    return rows[found], least[found] > 0


def disjoint(sets: csr_array, merit: Floats) -> Indices:
    """Rows of `sets` that share no column, chosen greedily by merit. No row is empty."""
    # Ties fall at random. In their own order, a chain of overlapping rows would take a round for each.
    order = np.lexsort((np.random.default_rng(0).random(len(merit)), merit))
    rank, left, chosen = np.argsort(order), np.arange(len(merit)), [np.zeros(0, dtype=np.intp)]
    for _ in range(_ROUNDS):
        if not len(left):
            break
        part, best = pattern(sets[left]), np.full(sets.shape[1], -1)
        np.maximum.at(best, part.indices, np.repeat(rank[left], np.diff(part.indptr)))
        wins = np.maximum.reduceat(best[part.indices], part.indptr[:-1]) == rank[left]
        chosen.append(left[wins])
        left = left[part @ (wins @ part) == 0]
    return np.sort(np.concatenate(chosen))


def choices(model: Instance, options: Mask) -> tuple[Indices, Mask]:
    """Choice rows that share no column, and which of them must take an option.

    Those that must go first, then the longer, then those whose options stand in the same other rows. So a nurse's
    shifts of one day make a choice, and not a night and the next morning.
    """
    rows, required = choice_rows(model, options)
    sets, by_column = model.matrix[rows], pattern(model.matrix).T.tocsr()
    first, last = sets.indices[sets.indptr[:-1]], sets.indices[sets.indptr[1:] - 1]
    shared = by_column[first].multiply(by_column[last]).sum(axis=1)
    chosen = disjoint(sets, required * (model.num_columns + 1.0) + np.diff(sets.indptr) + shared / (shared + 1))
    return rows[chosen], required[chosen]
