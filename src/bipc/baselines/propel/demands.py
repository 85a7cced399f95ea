"""The demands of a series, and which of them each column is linked to.

A model does not say which of its numbers are demands, so every number that varies in training counts as one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from bipc.history.sets import VECTORS, InstanceSet, Member
from bipc.mip.arrays import Floats, Indices, entries_at
from bipc.mip.instance import Instance
from bipc.prediction.features import finite, spread_of, standardised

_MOST_ENTRIES = 50_000
_MOST_LINKS = 8_000_000
_BLOCK = 50_000
_SUMMARY = 8


@dataclass(frozen=True, eq=False)
class Demands:
    entries: Indices
    """One place per demand: in cost, lower, upper, row_lower, row_upper and the dense matrix, laid end to end."""
    mean: Floats
    spread: Floats
    components: Floats
    """The leading principal components, which sum an instance up for the agent."""
    links: Indices
    """For each of the columns given to `fit`, the nearest demands. The number of demands marks an empty place."""

    @classmethod
    def fit(cls, instances: InstanceSet, members: Sequence[Member], columns: Indices, links: int) -> Demands:
        entries = _varying(instances, members)
        table = np.array([_gather(instance, entries) for instance in instances.instances(members)])
        varies = spread_of(table) > 0
        entries, table = entries[varies], table[:, varies]
        mean, spread = table.mean(axis=0), table.std(axis=0)
        scaled = standardised(table, mean, spread)
        # One demand shows in many places, in proportion: places with the same history are the same demand.
        history = np.rint(1000 * scaled * np.where(scaled[:1] < 0, -1, 1)).astype(np.int16).T
        first_place: dict[bytes, int] = {}
        places = [first_place.setdefault(row.tobytes(), at) for at, row in enumerate(history)]
        kept, demand = np.unique(np.array(places, dtype=np.int64), return_inverse=True)

        components = np.zeros((len(kept), _SUMMARY), np.float32)
        if len(kept):
            _, strength, directions = np.linalg.svd(scaled[:, kept], full_matrices=False)
            leading = directions[:_SUMMARY].T * np.sqrt(len(table)) / strength[0]
            components[:, : leading.shape[1]] = leading
        most = max(1, min(links, len(kept), _MOST_LINKS // instances.reference.num_columns))
        linked = _links(instances.reference, entries, demand, len(kept), most)[columns]
        return cls(entries[kept], mean[kept], spread[kept], components, _padded(linked, most))

    def __call__(self, instance: Instance) -> Floats:
        """The standardised demands, then a zero for the empty places of `links`."""
        return np.append(standardised(_gather(instance, self.entries), self.mean, self.spread), np.float32(0))

    def summary(self, instance: Instance) -> Floats:
        return self(instance)[:-1] @ self.components


def _starts(instance: Instance) -> Indices:
    return np.cumsum([0] + [len(getattr(instance, part)) for part in VECTORS])


def _varying(instances: InstanceSet, members: Sequence[Member]) -> Indices:
    entries = np.zeros(0, dtype=np.int64)
    starts = _starts(instances.reference)
    for member in members:
        change = instances.change(member).arrays
        parts = zip((*VECTORS, "matrix"), starts, strict=True)
        found = np.concatenate(
            [start + change.get(f"{part}.at", entries[:0]).astype(np.int64) for part, start in parts]
        )
        if not np.array_equal(found, entries):
            entries = np.union1d(entries, found)
    if len(entries) > _MOST_ENTRIES:
        return np.sort(np.random.default_rng(0).choice(entries, _MOST_ENTRIES, replace=False))
    return entries


def _gather(instance: Instance, entries: Indices) -> Floats:
    starts = _starts(instance)
    *in_vectors, in_matrix = np.split(entries, np.searchsorted(entries, starts[1:]))
    parts = [getattr(instance, part)[at - start] for part, at, start in zip(VECTORS, in_vectors, starts, strict=False)]
    if len(in_matrix):
        parts.append(entries_at(instance.matrix, in_matrix - starts[-1]))
    return finite(np.concatenate(parts))


def _links(reference: Instance, entries: Indices, demand: Indices, count: int, most: int) -> csr_array:
    """Columns by demands: how likely a short walk along the matrix is to lead from the one to the other."""
    rows, columns = reference.matrix.shape
    starts = _starts(reference)
    in_matrix, in_column = entries >= starts[-1], entries < starts[3]
    row = np.where(in_matrix, (entries - starts[-1]) // columns, (entries - starts[3]) % max(rows, 1))
    column = np.where(in_matrix, entries - starts[-1], entries) % columns

    def holders(holds: Indices, holder: Indices, size: int) -> csr_array:
        return _averaging(csr_array((np.ones(len(holds)), (holder[holds], demand[holds])), shape=(size, count)))

    of_columns = holders(np.flatnonzero(in_matrix | in_column), column, columns)
    of_rows = holders(np.flatnonzero(~in_column), row, rows)
    to_columns, to_rows = _averaging(reference.matrix), _averaging(csr_array(reference.matrix.T))
    near = _strongest(of_columns, most)
    for _ in range(2):
        near = _step(of_columns, to_rows, _step(of_rows, to_columns, near, most), most)
    return near


def _averaging(matrix: csr_array) -> csr_array:
    return csr_array(diags_array(1 / np.maximum(np.diff(matrix.indptr), 1)) @ matrix.astype(bool).astype(float))


def _step(own: csr_array, walk: csr_array, theirs: csr_array, most: int) -> csr_array:
    """Each node's own demands and, at half the weight, its neighbours'. In blocks, as the product can be dense."""
    blocks = [slice(first, first + _BLOCK) for first in range(0, own.shape[0], _BLOCK)]
    parts = [_strongest(own[block] + 0.5 * (walk[block] @ theirs), most) for block in blocks]
    return vstack(parts, format="csr") if parts else own


def _strongest(matrix: csr_array, most: int) -> csr_array:
    rows, place = _places(matrix)
    kept = np.lexsort((-matrix.data, rows))[place < most]
    return csr_array((matrix.data[kept], (rows[kept], matrix.indices[kept])), shape=matrix.shape)


def _padded(matrix: csr_array, most: int) -> Indices:
    table = np.full((matrix.shape[0], most), matrix.shape[1], dtype=np.int64)
    table[_places(matrix)] = matrix.indices
    return table


def _places(matrix: csr_array) -> tuple[Indices, Indices]:
    """The row of each stored entry, and its place in that row."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, np.arange(matrix.nnz) - matrix.indptr[rows]
