"""Two instances side by side, and a pairing of their columns and rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Indices, Mask, entries_at
from bipc.mip.instance import Instance
from bipc.mip.names import places

Hashes = NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Pairing:
    """For each of today's columns and rows, its place in the anchor, or -1."""

    columns: Indices
    rows: Indices
    clear: float = 1.0
    """Of the choices that data had to make, the share in which one candidate was much nearer than the next."""

    @classmethod
    def by_name(cls, today: Instance, anchor: Instance) -> Pairing:
        return cls(places(today.column_names, anchor.column_names), places(today.row_names, anchor.row_names))

    def pattern_share(self, today: Instance, anchor: Instance) -> float:
        """The share of today's entries that are in the anchor too, with their sign and in a column of their type."""
        entries = today.matrix.tocoo()
        rows, columns = self.rows[entries.row], self.columns[entries.col]
        known = (rows >= 0) & (columns >= 0)
        if not known.any():
            return float(not entries.nnz)
        rows, columns = rows[known], columns[known]
        same = entries_at(anchor.matrix, rows.astype(np.int64) * anchor.num_columns + columns) * entries.data[known] > 0
        same &= _type(today)[entries.col[known]] * _type(anchor)[columns] >= 0
        return float(same.sum() / entries.nnz)

    def data_gap(self, today: Instance, anchor: Instance) -> float:
        """How far the data of paired columns and rows lie apart: about their summed relative differences."""
        gap = 0.0
        for place, data in ((self.columns, column_data), (self.rows, row_data)):
            if (known := place >= 0).any():
                gap += np.abs(data(today)[known] - data(anchor)[place[known]]).sum() / known.mean()
        return gap


def _type(instance: Instance) -> Indices:
    """1 for integer, -1 for continuous, and 0 for a fixed column, whose mark some writers drop."""
    return np.where(instance.lower == instance.upper, 0, np.where(instance.integer, 1, -1))


def squashed(values: Floats) -> Floats:
    """A signed logarithm, so that differences are relative. A missing bound counts as zero."""
    return np.arcsinh(np.where(np.isfinite(values), values, 0.0) * 10)


def with_data(matrix: csr_array, data: NDArray[Any]) -> csr_array:
    return csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def column_data(instance: Instance) -> Floats:
    own = squashed(np.column_stack([instance.cost, instance.lower, instance.upper]))
    return np.column_stack([own, _mean_entries(instance.matrix, axis=0)])


def relative_costs(instance: Instance) -> Floats:
    """Each cost against the others in the column's shortest row, which a demand that scales them all leaves alone."""
    entries, cost = instance.matrix.tocoo(), squashed(instance.cost)
    length = np.diff(instance.matrix.indptr)
    mean = np.bincount(entries.row, cost[entries.col], instance.num_rows) / np.maximum(length, 1)
    # Equations come first: they hold an order's alternatives.
    rank = (length + instance.num_columns * (instance.row_lower != instance.row_upper))[entries.row]
    least = np.full(instance.num_columns, rank.max(initial=0))
    np.minimum.at(least, entries.col, rank)
    chosen = rank == least[entries.col]
    total, count = (np.bincount(entries.col, part * chosen, len(cost)) for part in (mean[entries.row], 1.0))
    return np.asarray(cost - total / np.maximum(count, 1))


def row_data(instance: Instance) -> Floats:
    own = squashed(np.column_stack([instance.row_lower, instance.row_upper, np.zeros(instance.num_rows)]))
    return np.column_stack([own, _mean_entries(instance.matrix, axis=1)])


def _mean_entries(matrix: csr_array, axis: int) -> Floats:
    """The mean size of the positive entries, and of the negative ones."""
    owner = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)) if axis else matrix.indices
    count, sizes = matrix.shape[1 - axis], np.abs(squashed(matrix.data))
    side = 2 * owner.astype(np.intp) + (matrix.data < 0)
    total, entries = (np.bincount(side, part, 2 * count) for part in (sizes, matrix.data != 0))
    return np.asarray(total / np.maximum(entries, 1)).reshape(count, 2)


def row_senses(instance: Instance) -> Indices:
    lower, upper = instance.row_lower, instance.row_upper
    return np.asarray(np.isfinite(lower) + 2 * np.isfinite(upper) + 4 * (lower == upper))


def mixed(values: NDArray[Any], salt: int = 0) -> Hashes:
    """Whole numbers scrambled, so that a sum of them identifies the set."""
    hashes = (values.astype(np.uint64) + np.uint64(salt + 1)) * np.uint64(0x9E3779B97F4A7C15)
    hashes ^= hashes >> np.uint64(31)
    hashes *= np.uint64(0xBF58476D1CE4E5B9)
    hashes ^= hashes >> np.uint64(29)
    return np.asarray(hashes)


def numbered(values: NDArray[Any]) -> Indices:
    """Equal whole numbers get equal numbers, from 0 up."""
    if values.min(initial=0) >= 0 and values.max(initial=0) <= 4 * len(values):
        small = values.astype(np.intp, copy=False)
        return np.asarray((np.cumsum(np.bincount(small) > 0) - 1)[small])
    # Sorting is several times faster than `argsort`, so each value's place rides along in its lowest bits.
    low = np.uint64((1 << len(values).bit_length()) - 1)
    packed = values.astype(np.uint64, copy=False) & ~low | np.arange(len(values), dtype=np.uint64)
    order = (np.sort(packed) & low).view(np.int64)
    ordered = values[order]
    if (ordered[1:] < ordered[:-1]).any():
        return np.unique(values, return_inverse=True)[1]
    numbers = np.zeros(len(values), np.int64)
    numbers[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return numbers


def groups(label: Indices, of_today: Mask, chosen: Mask) -> Iterator[tuple[Indices, Indices]]:
    """For each label that both instances have among the chosen: today's members, and the anchor's."""
    members = np.flatnonzero(chosen)
    side = 2 * label[members] + ~of_today[members]
    members = members[np.argsort(side, kind="stable")]
    sizes = np.bincount(side, minlength=2 * label.max(initial=0) + 2).reshape(-1, 2)
    ends = np.cumsum(sizes).reshape(-1, 2)
    for start, middle, end in np.column_stack([ends[:, 0] - sizes[:, 0], ends])[sizes.all(axis=1)].tolist():
        yield members[start:middle], members[middle:end]
