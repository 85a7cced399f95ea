"""Pairing two instances whose patterns differ, because some orders are absent and others are new.

Rows are paired by the data in and around them, and in later rounds also by the paired rows that they share columns
with. Each round measures how much every feature varies between paired rows, and weighs it by that in the next.
Columns then follow from their rows.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_diag, csr_array

from bipc.history.matching.nearest import Pairs, pair_up_despite_outliers, quantile
from bipc.history.matching.pairing import (
    Pairing,
    column_data,
    groups,
    mixed,
    numbered,
    relative_costs,
    row_data,
    row_senses,
    with_data,
)
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance

ROUNDS = 4
SETTLED = 0.97
"""The rounds end early once this share of the rows keep their partners."""
WIDTH = 12
"""How many random projections stand for a set of paired rows."""
STRANGER = 2.0
"""A pair is dropped if its distance exceeds the usual one by this much for each feature."""


def pair_roughly(today: Instance, anchor: Instance) -> Pairing:
    both = _Both(today, anchor)
    own = both.row_features()
    classes = list(groups(both.row_class(), both.row_of_today, np.ones(len(own), bool)))
    repeats = [_repeats(own[left], own[right]) for left, right in classes]
    partner = np.full(len(own), -1)
    clear: list[Mask] = []
    for turn in range(ROUNDS):
        points = np.hstack([own, both.company(partner)]) if turn else own
        earlier, partner, clear = partner, np.full(len(own), -1), []
        for (left, right), exact in zip(classes, repeats, strict=True):
            pairs = _pair(points, left, right, earlier, exact)
            partner[left[pairs.left]] = right[pairs.right]
            clear.append(2 * pairs.distance < pairs.rival)
        if turn and (partner == earlier)[both.row_of_today].sum() >= SETTLED * today.num_rows:
            break
    columns = both.columns_after(partner, clear)
    # Rows that look alike but have no column in common are strangers.
    partner[both.entries @ (columns >= 0) == 0] = -1
    columns, rows = columns[: today.num_columns], partner[: today.num_rows]
    return Pairing(
        np.where(columns < 0, -1, columns - today.num_columns),
        np.where(rows < 0, -1, rows - today.num_rows),
        float(np.concatenate([*clear, [True]]).mean()),
    )


def _pair(points: Floats, left: Indices, right: Indices, earlier: Indices, repeats: Mask) -> Pairs:
    """Pair the members of one class. `repeats` says which of the first features are exact, and weigh very much."""
    members = points[np.concatenate([left, right])]
    spread = members.std(axis=0)
    if not (used := spread > 1e-9).any():
        count = min(len(left), len(right))
        return Pairs(np.arange(count), np.arange(count), np.zeros(count), np.zeros(count))
    own = (np.arange(len(spread)) < len(repeats))[used]
    exact = np.concatenate([repeats, np.zeros(len(spread) - len(repeats), bool)])[used]
    members, spread = members[:, used], spread[used]
    if len(known := left[earlier[left] >= 0]) >= 8:
        noise = quantile(np.abs(points[known] - points[earlier[known]])[:, used], 0.7)
        noise = np.maximum(noise, np.where(own, 0.01, 0.1) * spread)
    else:
        noise = spread / 2
    noise[exact] = 1e-4 * spread[exact]
    views = [view for view in (exact, own & ~exact, ~own) if view.any()]
    members /= noise
    partner = np.where(earlier[left] < 0, -1, np.searchsorted(right, earlier[left]))
    if len(known) >= 8 and not own.all():
        views = [~own]  # The earlier partner stands for the other views, which have been searched.
    pairs = pair_up_despite_outliers(members[: len(left)], members[len(left) :], views, partner)
    near = pairs.distance <= quantile(pairs.distance, 0.5) + STRANGER * len(noise)
    return Pairs(pairs.left[near], pairs.right[near], pairs.distance[near], pairs.rival[near])


def _repeats(left: Floats, right: Floats) -> Mask:
    """The features in which most values differ from each other and yet come back exactly, which chance would not do."""
    here, there, anywhere = (
        1 + np.count_nonzero(np.diff(np.sort(values.round(9), axis=0), axis=0), axis=0)
        for values in (left, right, np.vstack([left, right]))
    )
    return np.asarray((here > max(2, len(left) / 3)) & ((here + there - anywhere) / here > 0.7))


class _Both:
    """Today's columns and rows, and after them the anchor's."""

    def __init__(self, today: Instance, anchor: Instance) -> None:
        pair = (today, anchor)
        self.matrix = csr_array(block_diag([one.matrix for one in pair]))
        self.entries = with_data(self.matrix, np.ones(self.matrix.nnz))
        self.row_of_today = np.arange(self.matrix.shape[0]) < today.num_rows
        self.column_of_today = np.arange(self.matrix.shape[1]) < today.num_columns
        self.columns = np.vstack([column_data(one) for one in pair])
        self.relative = np.concatenate([relative_costs(one) for one in pair])
        self.rows = np.vstack([row_data(one) for one in pair])
        self.senses = np.concatenate([row_senses(one) for one in pair])
        self.types = np.concatenate([one.integer + 2 * np.isfinite(one.upper) for one in pair])
        self.length = np.diff(self.matrix.indptr)
        self.degree = np.bincount(self.matrix.indices, minlength=len(self.types))

    def row_class(self) -> Indices:
        """A row's sense, and which types of column it holds with which sign."""
        kind = 2 * self.types[self.matrix.indices] + (self.matrix.data > 0)
        held = np.zeros(len(self.senses), np.int64)
        np.bitwise_or.at(held, self.matrix.tocoo().row, 1 << kind)
        return numbered(held * 8 + self.senses)

    def row_features(self) -> Floats:
        """A row's data, the mean data of its columns by sign, and the same for the rows that share those columns."""
        columns = np.column_stack([self.columns, np.log1p(self.degree)])
        features = [self.rows, np.log1p(self.length)]
        for side in (self.matrix.data > 0, self.matrix.data < 0):
            entries = with_data(self.matrix, side.astype(float))
            features.append(entries @ columns / np.maximum(entries.sum(axis=1), 1)[:, None])
        own = np.column_stack(features)
        # The spread of an order's costs tells it from others before it is known which depot is which.
        relative, row = self.relative[self.matrix.indices], self.matrix.tocoo().row
        least, most = np.zeros((2, len(own)))
        np.minimum.at(least, row, relative)
        np.maximum.at(most, row, relative)
        spread = self.entries @ np.abs(self.relative) / np.maximum(self.length, 1)
        return np.hstack(
            [
                own,
                np.column_stack([least, most, spread]),
                self._of_other_rows(own, 1.0) / np.maximum(self.entries @ (self.degree - 1), 1)[:, None],
            ]
        )

    def company(self, partner: Indices) -> Floats:
        """Which paired rows a row shares columns with, and at what relative costs."""
        marks = np.random.default_rng(0).standard_normal((len(partner), WIDTH))
        paired = np.flatnonzero(partner >= 0)
        mark = np.zeros_like(marks)
        mark[paired] = mark[partner[paired]] = marks[partner[paired]]
        plain, priced = self._of_other_rows(mark, 1.0), self._of_other_rows(mark, self.relative)
        return np.asarray(np.hstack([plain, priced]) / np.sqrt(np.maximum(self.length, 1))[:, None])

    def _of_other_rows(self, values: Floats, weight: Floats | float) -> Floats:
        """For each row, the sum over its columns of their weight times the values of their other rows."""
        weights = np.broadcast_to(weight, self.degree.shape)[:, None]
        return np.asarray(self.entries @ (weights * (self.entries.T @ values)) - (self.entries @ weights) * values)

    def columns_after(self, partner: Indices, clear: list[Mask]) -> Indices:
        """Pair columns that are in the same paired rows, by their data where there are several."""
        paired = np.flatnonzero(partner >= 0)
        mark = np.zeros(len(partner), np.uint64)
        mark[paired] = mark[partner[paired]] = mixed(partner[paired], 4)
        label = numbered(with_data(self.matrix, np.ones(self.matrix.nnz, np.uint64)).T @ mark + mixed(self.types))
        placed = (2 * (self.entries.T @ (mark > 0)) > self.degree) | (self.degree == 0)
        sides = (placed & self.column_of_today, placed & ~self.column_of_today)
        here, there = (np.bincount(label[side], minlength=label.max() + 1)[label] for side in sides)
        single = (here == 1) & (there == 1)
        owner = np.full(label.max() + 1, -1)
        owner[label[sides[1]]] = np.flatnonzero(sides[1])
        columns = np.where(single & sides[0], owner[label], -1)
        for left, right in groups(label, self.column_of_today, placed & ~single):
            exact = _repeats(self.columns[left], self.columns[right])
            for _ in range(2 if len(left) >= 8 else 1):
                pairs = _pair(self.columns, left, right, columns, exact)
                columns[left] = -1
                columns[left[pairs.left]] = right[pairs.right]
            clear.append(2 * pairs.distance < pairs.rival)
        return columns
