"""Flows of amounts: equalities over continuous columns, each of which leaves one such row, enters one, or both."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, diags_array

from bipc.mip.arrays import Mask
from bipc.mip.instance import Instance
from bipc.mip.roles.choices import pattern


def balances(model: Instance) -> tuple[Mask, Mask]:
    """The equalities that add and subtract continuous columns, and their arcs: those in no more than two equalities."""
    equalities = np.flatnonzero(model.row_lower == model.row_upper)
    part, rows = model.matrix[equalities], np.zeros(model.num_rows, dtype=bool)
    pure = (abs(part) == 1) @ (1.0 * ~model.integer) == np.diff(part.indptr)
    rows[equalities[pure]], entries = True, pattern(part)
    ends = pure @ entries
    return rows, (model.lower > -np.inf) & (ends >= 1) & (ends <= 2) & (~pure @ entries == 0)


def oriented(model: Instance, rows: Mask, arcs: Mask) -> Instance | None:
    """With some rows negated, so that each arc has 1 at one end and -1 at the other. None if that cannot be done."""
    ends = model.matrix[np.flatnonzero(rows)].tocsc()[:, np.flatnonzero(arcs & (rows @ pattern(model.matrix) == 2))]
    alike, (first, second), count = ends.data[::2] == ends.data[1::2], ends.indices.reshape(-1, 2).T, ends.shape[0]
    if not alike.any():
        return model
    from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

    # Each row is there twice, as it is and negated, and an arc joins the copies that agree with it.
    pairs = np.append(first, first + count), np.append(second + count * alike, second + count * ~alike)
    graph = coo_array((np.ones(2 * len(first)), pairs), (2 * count, 2 * count))
    kept, negated = connected_components(graph, directed=False)[1].reshape(2, -1)
    if np.any(kept == negated):
        return None
    sign = np.ones(model.num_rows)
    sign[rows] = np.sign(negated - kept)
    matrix = (diags_array(sign) @ model.matrix).sorted_indices()
    return replace(model, matrix=matrix, row_lower=sign * model.row_lower, row_upper=sign * model.row_upper)
