"""Pairing two instances that have the same pattern in another order, by colour refinement.

Columns and rows are the nodes of one graph that holds both instances. Nodes keep the same colour for as long as their
neighbours' colours agree. Data that both instances share splits colours further, and nearness of data settles the rest.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from bipc.history.matching.nearest import pair_up_learning_noise
from bipc.history.matching.pairing import (
    Hashes,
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

MOST_ROUNDS = 600
"""Passes over the matrix. A long chain or a very symmetric model would take more, and is left to the rough pairing."""
WIDTH = 24
"""How many random projections stand for the data around a node."""


def pair_exactly(today: Instance, anchor: Instance) -> Pairing | None:
    """A pairing that keeps every entry in place, or None if there is none or it is not found."""
    if today.matrix.shape != anchor.matrix.shape or today.matrix.nnz != anchor.matrix.nnz or not today.matrix.nnz:
        return None
    graph = _Graph(today, anchor)
    kinds = [np.concatenate([one.integer, 2 + row_senses(one)]) for one in (today, anchor)]
    if (colour := graph.refined(numbered(np.concatenate(kinds)))) is None:
        return None
    colour = graph.split_by_shared_data(colour)
    clear: list[bool] = []
    while colour is not None and colour.max() + 1 < graph.size:
        colour = graph.split_by_near_data(colour, clear)
    if colour is None:
        return None
    place = np.argsort(colour[graph.size :])[colour[: graph.size]]
    count = today.num_columns
    return Pairing(place[:count], place[count:] - count, float(np.mean(clear)) if clear else 1.0)


def _edges(*instances: Instance) -> csr_array:
    """The adjacency matrix of each instance's columns and then its rows."""
    blocks, neighbours, size = [], [], 0
    for one in instances:
        by_column = one.matrix.tocsc()
        blocks += [by_column, one.matrix]
        neighbours += [by_column.indices + (size + one.num_columns), one.matrix.indices + size]
        size += one.num_columns + one.num_rows
    starts = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]))
    entries = np.concatenate([block.data for block in blocks])
    return csr_array((entries, np.concatenate(neighbours), starts), (size, size))


class _Graph:
    def __init__(self, today: Instance, anchor: Instance) -> None:
        self.size = today.num_columns + today.num_rows
        self.of_today = np.arange(2 * self.size) < self.size
        edges = _edges(today, anchor)
        self.signs = with_data(edges, (mixed(np.arange(2)) | np.uint64(1)).take(edges.data > 0))
        self.edges = with_data(edges, np.ones(edges.nnz))
        self.data = np.vstack([data(one) for one in (today, anchor) for data in (column_data, row_data)])
        self.relative = np.concatenate([np.pad(relative_costs(one), (0, one.num_rows)) for one in (today, anchor)])
        self.rounds = 0

    def refined(self, colour: Indices) -> Indices | None:
        """The stable colours, or None if the instances come to differ in how many nodes have each."""
        while self.rounds < MOST_ROUNDS:
            self.rounds += 1
            every = np.arange(colour.max() + 1)
            seen = self.signs @ mixed(every)[colour]
            finer = numbered(mixed(every, 1 << 40)[colour] + seen) if _varies(seen, colour).any() else colour
            if not np.array_equal(np.bincount(finer[: self.size]), np.bincount(finer[self.size :])):
                return None
            if finer is colour:
                return finer
            colour = finer
        return None

    def split_by_shared_data(self, colour: Indices) -> Indices:
        """Where a colour has the same values of a datum on both days, those values stay put, and tell nodes apart."""
        values = [mixed(np.rint(datum * 1e7).astype(np.int64), kind << 40) for kind, datum in enumerate(self.data.T)]
        while colour.max() + 1 < self.size:
            before = colour.max()
            for value in values:
                if not (varies := _varies(value, colour)).any():
                    continue
                balance = np.zeros(colour.max() + 1, np.uint64)
                np.add.at(balance, colour[: self.size], value[: self.size])
                np.subtract.at(balance, colour[self.size :], value[self.size :])
                if not (varies & (shared := (balance == 0)[colour])).any():
                    continue
                if (finer := self.refined(numbered(mixed(colour) + value * shared))) is not None:
                    colour = finer
            if colour.max() == before:
                break
        return colour

    def split_by_near_data(self, colour: Indices, clear: list[bool]) -> Indices | None:
        """In each connected part that is still open, pair the nodes of one colour. The others follow by refinement."""
        from scipy.sparse.csgraph import connected_components

        sizes = np.bincount(colour)[colour]
        nodes = np.flatnonzero(sizes > 2)
        edges = self.edges[nodes][:, nodes]
        # Edges go both ways, so the strong components are the same, and are found without a transpose.
        count, part = connected_components(edges, connection="strong")
        rarity = sizes[nodes] * len(colour) + colour[nodes]
        rarest = np.full(count, rarity.max())
        np.minimum.at(rarest, part, rarity)
        chosen = np.flatnonzero(rarity == rarest[part])
        points = self._surroundings(nodes, edges, colour[nodes], part, chosen)
        candidates = nodes[chosen]
        every, surest = colour.copy(), colour.copy()
        fresh = colour.max() + 1
        for left, right in groups(colour[candidates], self.of_today[candidates], np.ones(len(chosen), bool)):
            pairs = pair_up_learning_noise(points[left], points[right])
            ends = candidates[np.array([left[pairs.left], right[pairs.right]])]
            every[ends] = fresh + np.arange(ends.shape[1])
            surest[ends[:, np.argmin(pairs.distance)]] = fresh
            fresh += ends.shape[1]
            clear += (4 * pairs.distance < pairs.rival)[pairs.rival + pairs.distance > 1e-10].tolist()
        # Nodes of one part may depend on each other, as on a ring. Then only one pair can be chosen freely.
        for choice in (every, surest):
            # A part's nodes learn of its pairs at once. Refinement would take a pass for each step along a chain.
            marks = np.zeros(count, np.uint64)
            np.add.at(marks, part[chosen], mixed(choice[candidates], 1 << 40))
            hashes = mixed(choice)
            hashes[nodes] += marks[part]
            if (finer := self.refined(numbered(hashes))) is not None:
                return finer
        return None

    def _surroundings(
        self, nodes: Indices, edges: csr_array, colour: Indices, part: Indices, chosen: Indices
    ) -> Floats:
        """The data of a chosen node, its neighbours and its whole part, each colour's in directions of its own."""
        rng, colour = np.random.default_rng(0), numbered(colour)
        sizes, today = np.bincount(colour), self.of_today[nodes]
        around = edges[chosen]
        degree = np.maximum(np.diff(around.indptr), 1)[:, None]
        points = np.zeros((len(chosen), WIDTH))
        for datum in (*self.data.T, self.relative):
            datum = datum[nodes]
            centred = datum - (np.bincount(colour, datum) / sizes)[colour]
            spread = np.bincount(colour, np.abs(centred)) / sizes
            if not len(live := np.flatnonzero((spread > 1e-10)[colour])):
                continue
            # A datum whose sorted values are nearly the same on both days is steady, and counts for more.
            order = live[np.lexsort((datum[live], colour[live]))]
            new, old = order[today[order]], order[~today[order]]
            noise = np.bincount(colour[new], np.abs(datum[new] - datum[old]), len(sizes)) / sizes
            weight = centred[live] / (noise + 0.01 * spread + 1e-4)[colour[live]]
            varying = numbered(colour[live])
            directions = rng.standard_normal((varying.max() + 1, WIDTH))
            own = csr_array((weight, (live, varying)), (len(nodes), len(directions)))
            whole = csr_array((weight, (part[live], varying)), (part.max() + 1, len(directions)))
            points += own[chosen] @ directions + around @ own @ directions / np.sqrt(degree)
            points += (whole @ directions)[part[chosen]]
        return points


def _varies(values: Hashes, colour: Indices) -> Mask:
    """The nodes whose value differs from that of one node that stands for their colour."""
    sample = np.empty(colour.max() + 1, values.dtype)
    sample[colour] = values
    return np.asarray(values != sample[colour])
