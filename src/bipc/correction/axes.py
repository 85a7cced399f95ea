"""A model's own indices, such as its items and its periods: from the columns' names, or else from the matrix."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.sparse import block_array

from bipc.history.matching.indices import Split, split_keys
from bipc.mip.arrays import Indices, Mask
from bipc.mip.instance import Instance

_PAIRS = 50_000
"""Of columns that share a row. So many are drawn to compare their indices."""
_AGREEING = 0.3
"""Two families share an index if at least this part of such pairs has the same value in it."""
_NEAR = 0.4
"""An index has an order if this part of the pairs that differ in it, beyond chance, have nearby values."""
_MOST_NAMES = 500_000
"""Of a larger model, only the integer columns' names are read."""
_MOST_FAMILIES = 500
"""With more, the names do not tell a family from its indices."""
_FEWEST = 4
"""An index with fewer values gives no small neighbourhood."""


@dataclass(frozen=True, eq=False)
class Axis:
    value: Indices
    """For each column, numbered from 0 in the order of first use. It is -1 for a column without this index."""
    ordered: bool
    """Rows join neighbouring values, as they do periods."""


def axes(instance: Instance) -> list[Axis]:
    """Those that most integer columns have come first."""
    if not instance.num_rows:
        return []
    pairs, names = _pairs(instance), instance.column_names
    if len(names) > _MOST_NAMES:
        names = tuple(name if whole else "" for name, whole in zip(names, instance.integer.tolist(), strict=True))
    found = _useful(instance, _named(split_keys(names), *pairs, instance.integer)) if names else []
    found = found or _useful(instance, _blocks(instance))
    return [Axis(value, _is_ordered(value, *pairs)) for value in found]


def _pairs(instance: Instance) -> tuple[Indices, Indices]:
    """Short rows say most about which columns belong together, so each row counts alike."""
    matrix, rng = instance.matrix, np.random.default_rng(0)
    if not len(rows := np.flatnonzero(np.diff(matrix.indptr) > 1)):
        return rows, rows
    rows = rng.choice(rows, min(_PAIRS, 10 * len(rows)))
    first, second = matrix.indices[rng.integers(matrix.indptr[rows], matrix.indptr[rows + 1], (2, len(rows)))]
    return np.append(first, second)[np.tile(first != second, 2)], np.append(second, first)[np.tile(first != second, 2)]


def _named(split: Split, first: Indices, second: Indices, integer: Mask) -> list[Indices]:
    """A slot is a place in one family's names. Slots are joined, the best agreeing first, and never two of a family."""
    count, places = len(split.families), split.token.shape[1]
    if count > _MOST_FAMILIES:
        return []
    kinds, kind, totals = np.unique(
        split.family[first] * count + split.family[second], return_inverse=True, return_counts=True
    )
    links = []
    for ours, theirs in product(range(places), repeat=2):
        token = split.token[first, ours]
        agreeing = np.bincount(kind, (token >= 0) & (token == split.token[second, theirs]), len(kinds)) / totals
        for at in np.flatnonzero(agreeing >= _AGREEING):
            links.append((agreeing[at], (kinds[at] // count, ours), (kinds[at] % count, theirs)))
    joined = {(family, place): {family: place} for family in range(count) for place in range(places)}
    for _, one, other in sorted(links, reverse=True):
        if joined[one].keys().isdisjoint(joined[other]):
            both = joined[one] | joined[other]
            joined |= dict.fromkeys(both.items(), both)
    found, sizes = [], np.bincount(split.family, integer)
    for slots in sorted({tuple(sorted(one.items())) for one in joined.values()}):
        families, own = np.array(slots).T
        if sizes[families].sum() > sizes.sum() / 2:
            place = np.full(count, -1)
            place[families] = own
            place = place[split.family]
            found.append(np.where(place >= 0, split.token[np.arange(len(place)), place], -1))
    return found


def _blocks(instance: Instance) -> list[Indices]:
    """Without its longest rows, the matrix may fall into blocks. Those are one index, and those rows another."""
    from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

    lengths = np.diff(instance.matrix.indptr)
    for longest in np.unique(np.quantile(lengths, [0.99, 0.97, 0.9, 0.7], method="lower"))[::-1]:
        part = instance.matrix[np.flatnonzero(lengths <= longest)]
        block = connected_components(block_array([[None, part.T], [part, None]]), False)[1][: instance.num_columns]
        sizes = np.bincount(block, instance.integer)
        if sizes.max() * _FEWEST <= sizes.sum() and np.count_nonzero(sizes > 1) >= _FEWEST:
            linking, row = instance.matrix[np.flatnonzero(lengths > longest)].tocoo(), np.full(len(block), -1)
            row[linking.col[::-1]] = linking.row[::-1]
            return [np.where(sizes[block] > 0, block, -1), row]
    return []


def _useful(instance: Instance, values: list[Indices]) -> list[Indices]:
    """Renumbered, and without those that leave most integer columns out or give each a value of its own."""
    found: list[tuple[int, int, Indices]] = []
    count = np.count_nonzero(instance.integer)
    for value in values:
        own = value[instance.integer & (value >= 0)]
        if len(own) > count / 2 and _FEWEST <= len(np.unique(own)) <= len(own) / 2:
            _, first, number = np.unique(value[value >= 0], return_index=True, return_inverse=True)
            found.append((-len(own), len(found), np.full(len(value), -1)))
            found[-1][2][value >= 0] = np.argsort(np.argsort(first))[number]
    return [value for *_, value in sorted(found)]


def _is_ordered(value: Indices, first: Indices, second: Indices) -> bool:
    apart = np.abs(value[first] - value[second])[(value[first] >= 0) & (value[second] >= 0)]
    near = np.mean(apart[apart > 0] <= max(value.max() // 10, 1)) if apart.any() else 0.0
    return bool(near > _NEAR + 2 / (value.max() + 1))
