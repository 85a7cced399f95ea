"""Pairing two instances that have the same pattern in another order, by colour refinement.

Columns and rows are the nodes of one graph that holds both instances. Nodes keep the same colour for as long as their
neighbours' colours agree. Data that both instances share splits colours further, and nearness of data settles the rest.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, block_diag, csr_array

from bipc.matching.nearest import pair_up_learning_noise
from bipc.matching.pairing import (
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
from bipc.mip.instance import Floats, Indices, Instance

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


class _Graph:
    def __init__(self, today: Instance, anchor: Instance) -> None:
        self.size = today.num_columns + today.num_rows
        self.of_today = np.arange(2 * self.size) < self.size
        halves = [block_array([[None, one.matrix.T], [one.matrix, None]]) for one in (today, anchor)]
        edges = csr_array(block_diag(halves))
        self.signs = with_data(edges, mixed(edges.data > 0) | np.uint64(1))
        self.edges = with_data(edges, np.ones(edges.nnz))
        self.data = np.vstack([data(one) for one in (today, anchor) for data in (column_data, row_data)])
        self.relative = np.concatenate([np.pad(relative_costs(one), (0, one.num_rows)) for one in (today, anchor)])
        self.rounds = 0

    def refined(self, colour: Indices) -> Indices | None:
        """The stable colours, or None if the instances come to differ in how many nodes have each."""
        while self.rounds < MOST_ROUNDS:
            self.rounds += 1
            finer = numbered(mixed(colour, 1 << 40) + self.signs @ mixed(colour))
            if np.bincount(finer, np.where(self.of_today, 1, -1)).any():
                return None
            if finer.max() == colour.max():
                return finer
            colour = finer
        return None

    def split_by_shared_data(self, colour: Indices) -> Indices:
        """Where a colour has the same values of a datum on both days, those values stay put, and tell nodes apart."""
        values = [mixed(np.rint(datum * 1e7).astype(np.int64), kind << 40) for kind, datum in enumerate(self.data.T)]
        while colour.max() + 1 < self.size:
            before = colour.max()
            for value in values:
                balance = np.zeros(colour.max() + 1, np.uint64)
                np.add.at(balance, colour, np.where(self.of_today, value, -value))
                split = numbered(mixed(colour) + value * (balance[colour] == 0))
                if split.max() > colour.max() and (finer := self.refined(split)) is not None:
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
        count, part = connected_components(edges, directed=False)
        rarity = sizes[nodes] * len(colour) + colour[nodes]
        rarest = np.full(count, rarity.max())
        np.minimum.at(rarest, part, rarity)
        points = self._surroundings(nodes, edges, colour[nodes], part)
        every, surest = colour.copy(), colour.copy()
        fresh = colour.max() + 1
        for left, right in groups(colour[nodes], self.of_today[nodes], rarity == rarest[part]):
            pairs = pair_up_learning_noise(points[left], points[right])
            ends = nodes[np.array([left[pairs.left], right[pairs.right]])]
            every[ends] = fresh + np.arange(ends.shape[1])
            surest[ends[:, np.argmin(pairs.distance)]] = fresh
            fresh += ends.shape[1]
            clear += (4 * pairs.distance < pairs.rival)[pairs.rival + pairs.distance > 1e-10].tolist()
        # Nodes of one part may depend on each other, as on a ring. Then only one pair can be chosen freely.
        finer = self.refined(numbered(every))
        return self.refined(numbered(surest)) if finer is None else finer

    def _surroundings(self, nodes: Indices, edges: csr_array, colour: Indices, part: Indices) -> Floats:
        """The data of a node, of its neighbours and of its whole part, each colour's in directions of its own."""
        rng, colour = np.random.default_rng(0), numbered(colour)
        own = np.zeros((len(nodes), WIDTH))
        sizes, today = np.bincount(colour), self.of_today[nodes]
        for datum in (*self.data[nodes].T, self.relative[nodes]):
            centred = datum - (np.bincount(colour, datum) / sizes)[colour]
            if np.abs(centred).max() > 1e-9:
                # A datum whose sorted values are nearly the same on both days is steady, and counts for more.
                order = np.lexsort((datum, colour))
                new, old = order[today[order]], order[~today[order]]
                noise = np.bincount(colour[new], np.abs(datum[new] - datum[old])) / sizes
                centred /= (noise + 0.01 * np.bincount(colour, np.abs(centred)) / sizes + 1e-4)[colour]
                own += centred[:, None] * rng.standard_normal((colour.max() + 1, WIDTH))[colour]
        degree = np.maximum(np.diff(edges.indptr), 1)[:, None]
        near = edges @ own / np.sqrt(degree)
        whole = csr_array((np.ones(len(part)), (part, np.arange(len(part))))) @ own
        return np.asarray(own + near + whole[part])
