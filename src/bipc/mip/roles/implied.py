"""A small family of binaries whose values imply those of a large one, by propagation.

An extended formulation has a column for each combination, such as "blocks i, j and k from slot s on", and totals such
as "block i in slot s". Probing sets each total to zero, and notes the combinations that this rules out. A combination
is then 1 just where none of its totals is 0. That is stated as one more row, so the propagation is done only once.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from bipc.mip.instance import Indices, Instance
from bipc.mip.roles.choices import choice_rows, disjoint, pattern

_DEPTH = 8
_GROWTH = 10
"""Probing gives up where it would add more than this many entries for each of the model's."""


def with_implications(model: Instance) -> tuple[Instance, Indices]:
    """The model with its implied choices as further rows, and last a row for each implied column. Also those."""
    none = model, np.zeros(0, dtype=np.intp)
    totals, parts = _totals(model)
    if not len(totals):
        return none
    rows, required = choice_rows(model, model.binary)
    stated = pattern(model.matrix[rows[required]])
    derived = _choices_of_totals(stated, totals, parts)
    deciding = (stated.sum(axis=0) + derived.sum(axis=0))[totals] > 0
    totals, parts = np.unique(totals[deciding]), parts[np.flatnonzero(deciding)]
    implied = np.unique(parts.indices)
    if not 0 < len(totals) < len(implied) or np.intersect1d(totals, implied).size:
        return none
    if (ruled_out := _probe(model, totals)) is None:
        return none
    needs = ruled_out.T.tocsr()[implied] @ _unit_rows(totals, model.num_columns)
    if len(np.unique(needs @ np.random.default_rng(0).random(model.num_columns))) < len(implied):
        return none  # The totals cannot tell two of the combinations apart.
    matrix = vstack([model.matrix, derived, _unit_rows(implied, model.num_columns) - needs], format="csr")
    ones = np.ones(derived.shape[0])
    lower = np.concatenate([model.row_lower, ones, 1.0 - np.diff(needs.indptr)])
    upper = np.concatenate([model.row_upper, ones, np.full(len(implied), np.inf)])
    return replace(model, matrix=matrix, row_lower=lower, row_upper=upper), implied


def _totals(model: Instance) -> tuple[Indices, csr_array]:
    """The binaries that some row sets equal to a sum of several other binaries, and those others."""
    matrix = model.matrix[np.flatnonzero((model.row_lower == 0) & (model.row_upper == 0))]
    lengths, positive, negative = (
        np.diff(matrix.indptr),
        (matrix == 1) @ (1.0 * model.binary),
        (matrix == -1) @ (1.0 * model.binary),
    )
    rows = np.flatnonzero((positive + negative == lengths) & (np.minimum(positive, negative) == 1) & (lengths > 2))
    signed = diags_array(np.where(positive[rows] == 1, 1.0, -1.0), shape=(len(rows),) * 2) @ matrix[rows]
    return (signed > 0).indices, pattern(signed < 0)


def _choices_of_totals(stated: csr_array, totals: Indices, parts: csr_array) -> csr_array:
    """Where some totals divide the options of a choice among them, exactly one of those totals is 1."""
    kept = disjoint(parts, 1.0 * np.diff(parts.indptr))
    shared, sizes = (stated @ parts[kept].T).tocsr(), np.diff(parts.indptr)[kept]
    shared.data *= shared.data == sizes[shared.indices]
    shared.eliminate_zeros()
    divided = np.flatnonzero(shared.sum(axis=1) == np.diff(stated.indptr))
    return pattern(shared[divided]) @ _unit_rows(totals[kept], stated.shape[1])


def _probe(model: Instance, columns: Indices) -> csr_array | None:
    """For each column, those that must be zero if it is: in `a x <= b y` over positives, y = 0 forces x = 0."""
    usable = pattern(model.matrix) @ (model.lower != 0) == 0
    sides = (model.row_upper == 0) & usable, (model.row_lower == 0) & usable
    matrix = vstack([model.matrix[np.flatnonzero(sides[0])], -model.matrix[np.flatnonzero(sides[1])]], format="csr")
    users, suppliers = pattern(matrix > 0), pattern(matrix < 0)
    zero, sizes = _unit_rows(columns, model.num_columns), np.diff(suppliers.indptr)
    for _ in range(_DEPTH):
        dry = (zero @ suppliers.T).tocsr()
        dry.data = 1.0 * (dry.data == sizes[dry.indices])
        dry.eliminate_zeros()
        if (dry @ np.diff(users.indptr)).sum() > _GROWTH * model.matrix.nnz:
            return None
        known, zero = zero.nnz, pattern(zero + dry @ users)
        if zero.nnz == known:
            break
    return zero


def _unit_rows(columns: Indices, width: int) -> csr_array:
    return csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)), shape=(len(columns), width))
