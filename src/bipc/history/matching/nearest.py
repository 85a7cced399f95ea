"""Pairing two sets of points one to one, by nearness."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask

MOST_DENSE = 250_000
"""Beyond this many possible pairs, each point considers only its nearest few."""
CANDIDATES = 8
MOST_AXES = 10
"""A search tree slows down with each axis, so candidates are sought along the main ones."""
SLACK = 2.0
"""The search skips a branch unless it could be 1 + SLACK times nearer. A true partner is usually much nearer."""


@dataclass(frozen=True, eq=False)
class Pairs:
    left: Indices
    right: Indices
    distance: Floats
    rival: Floats
    """The distance from the left point to the nearest right point but its own."""


def quantile(values: Floats, share: float) -> Floats:
    """Along the first axis. `np.quantile` takes ten times as long on the many small arrays that come here."""
    ordered = np.sort(values, axis=0)
    at, rest = divmod(share * (len(values) - 1), 1)
    below, above = ordered[int(at)], ordered[int(at) + (rest > 0)]
    return np.asarray(below + rest * (above - below))


def pair_up(left: Floats, right: Floats) -> Pairs:
    """Pair by squared distance. A point without a counterpart pushes no others apart, and ties keep their order."""
    # SciPy's optimisers are slow to import, and most series never get here.
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    if len(left) * len(right) > MOST_DENSE:
        return _pair_many(left, right)
    distance = cdist(left, right, "sqeuclidean")
    order = np.subtract.outer(np.arange(len(left)) / len(left), np.arange(len(right)) / len(right))
    usual = quantile(distance.min(axis=1), 0.5) + 1e-9
    first, second = linear_sum_assignment(np.log1p(distance / (4 * usual)) + 1e-6 * order**2)
    own = distance[first, second]
    distance[first, second] = np.inf
    return Pairs(first, second, own, distance.min(axis=1)[first])


def pair_up_learning_noise(left: Floats, right: Floats) -> Pairs:
    """Pair points whose noise is correlated, as when one demand scales all of a customer's costs."""
    if len(left) < 8:
        return pair_up(left, right)
    both = np.vstack([left, right])
    _, sizes, axes = np.linalg.svd(both - both.mean(axis=0), full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    if not 0 < 3 * kept.sum() <= len(left):
        return pair_up(left, right)
    left, right = (points @ axes[kept].T / np.sqrt(sizes[kept] * sizes[0]) for points in (left, right))
    pairs = pair_up(left, right)
    for _ in range(3):
        near = pairs.distance <= quantile(pairs.distance, 0.8)
        errors = left[pairs.left[near]] - right[pairs.right[near]]
        noise, turn = np.linalg.eigh(errors.T @ errors)
        if noise[-1] <= 1e-18:
            break
        whiten = turn / np.sqrt(noise + 0.02 * noise[-1])
        earlier, pairs = pairs, pair_up(left @ whiten, right @ whiten)
        if np.array_equal(earlier.right, pairs.right):
            break
    return pairs


def pair_up_despite_outliers(left: Floats, right: Floats, views: Sequence[Mask], earlier: Indices) -> Pairs:
    """Pair points that agree in most features, however far off the others are. The distance is a sum of logarithms.

    A point's candidates are its nearest few in each view, which is a choice of features, and its partner in
    `earlier`, where that is not -1.
    """
    if len(right) <= 2 * CANDIDATES * len(views):
        candidates = np.broadcast_to(np.arange(len(right)), (len(left), len(right)))
    else:
        nearest = [_nearest(left[:, view], right[:, view]) for view in views]
        candidates = np.sort(np.column_stack([*nearest, np.where(earlier < 0, nearest[0][:, 0], earlier)]), axis=1)
    centre = right.mean(axis=0)
    left, right = ((side - centre).astype(np.float32, order="C") for side in (left, right))
    distance, ones = np.empty(candidates.shape), np.ones(left.shape[1], np.float32)
    for at, one in enumerate(candidates.T):
        gaps = right.take(one, axis=0)
        gaps -= left
        gaps *= gaps
        gaps += 1
        distance[:, at] = np.log(gaps, out=gaps) @ ones
    distance[:, 1:][candidates[:, 1:] == candidates[:, :-1]] = np.inf
    return _nearest_first(candidates, distance, len(right))


def _nearest(left: Floats, right: Floats) -> Indices:
    """For each left point, the nearest few on the right."""
    from scipy.spatial import KDTree

    centre = right.mean(axis=0)
    # Equal points would all ask for the same few neighbours, so their order sets them slightly apart.
    left, right = (np.column_stack([side - centre, np.linspace(0, 0.01, len(side))]) for side in (left, right))
    if left.shape[1] > MOST_AXES:
        axes = np.linalg.eigh(right.T @ right)[1][:, -MOST_AXES:]
        left, right = left @ axes, right @ axes
    tree = KDTree(right, leafsize=16, balanced_tree=False)
    return np.asarray(tree.query(left, k=list(range(1, min(CANDIDATES, len(right)) + 1)), eps=SLACK)[1])


def _nearest_first(candidates: Indices, distance: Floats, count: int) -> Pairs:
    """Take the nearest pair of free points, again and again."""
    # Most pairs are each other's nearest, and need not wait for their turn.
    best = distance.argmin(axis=1)
    wanted, least = candidates[np.arange(len(best)), best], distance.min(axis=1)
    offers = np.full(count, np.inf)
    np.minimum.at(offers, candidates.ravel(), distance.ravel())
    ties = np.bincount(candidates[distance == offers[candidates]], minlength=count)
    mutual = (least == offers[wanted]) & (ties[wanted] == 1) & np.isfinite(least)
    gone = np.bincount(wanted[mutual], minlength=count) > 0
    free = np.flatnonzero(~mutual[:, None] & ~gone[candidates] & np.isfinite(distance))
    firsts, columns = np.divmod(free[np.argsort(distance.ravel()[free], kind="stable")], distance.shape[1])
    taken, chosen = gone.tolist(), np.where(mutual, best, -1).tolist()
    for first, column, second in zip(
        firsts.tolist(), columns.tolist(), candidates[firsts, columns].tolist(), strict=True
    ):
        if chosen[first] < 0 and not taken[second]:
            chosen[first], taken[second] = column, True
    left = np.flatnonzero(np.array(chosen) >= 0)
    at = left, np.array(chosen)[left]
    own = distance[at]
    distance[at] = np.inf
    return Pairs(left, candidates[at], own, distance[left].min(axis=1))


def _pair_many(left: Floats, right: Floats) -> Pairs:
    candidates = _nearest(left, right)
    return _nearest_first(candidates, ((right[candidates] - left[:, None]) ** 2).sum(axis=2), len(right))
