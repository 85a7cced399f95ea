"""Pairing two sets of points one to one, by nearness."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.mip.instance import Floats, Indices

MOST_DENSE = 2_000_000
"""Beyond this many possible pairs, each point considers only its nearest few."""


@dataclass(frozen=True, eq=False)
class Pairs:
    left: Indices
    right: Indices
    distance: Floats
    """Squared."""
    rival: Floats
    """The squared distance from the left point to the nearest right point but its own."""


def pair_up(left: Floats, right: Floats) -> Pairs:
    """Pair near points. A point without a counterpart does not push the others apart, and ties keep their order."""
    # SciPy's optimisers are slow to import, and most series never get here.
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    if len(left) * len(right) > MOST_DENSE:
        return _greedy(left, right)
    distance = cdist(left, right, "sqeuclidean")
    order = np.subtract.outer(np.arange(len(left)) / len(left), np.arange(len(right)) / len(right))
    usual = np.median(distance.min(axis=1)) + 1e-9
    first, second = linear_sum_assignment(np.log1p(distance / (4 * usual)) + 1e-6 * order**2)
    own = distance[first, second]
    distance[first, second] = np.inf
    return Pairs(first, second, own, distance.min(axis=1)[first])


def pair_up_learning_noise(left: Floats, right: Floats) -> Pairs:
    """Pair points whose noise is correlated, as when one demand scales all of a customer's costs."""
    both = np.vstack([left, right])
    if len(left) < 8:
        return pair_up(left, right)
    _, sizes, axes = np.linalg.svd(both - both.mean(axis=0), full_matrices=False)
    kept = sizes > 1e-6 * sizes[0]
    if not 0 < 3 * kept.sum() <= len(left):
        return pair_up(left, right)
    left, right = (points @ axes[kept].T / np.sqrt(sizes[kept] * sizes[0]) for points in (left, right))
    pairs = pair_up(left, right)
    for _ in range(3):
        near = pairs.distance <= np.quantile(pairs.distance, 0.8)
        errors = left[pairs.left[near]] - right[pairs.right[near]]
        noise, turn = np.linalg.eigh(errors.T @ errors)
        if noise[-1] <= 1e-18:
            break
        whiten = turn / np.sqrt(noise + 0.02 * noise[-1])
        pairs = pair_up(left @ whiten, right @ whiten)
    return pairs


def _greedy(left: Floats, right: Floats) -> Pairs:
    from scipy.spatial import KDTree

    # Equal points would all ask for the same few neighbours, so their order sets them slightly apart.
    left, right = (np.column_stack([points, np.linspace(0, 1e-6, len(points))]) for points in (left, right))
    open_left, open_right = np.arange(len(left)), np.arange(len(right))
    found = []
    for _ in range(8):
        if not (len(open_left) and len(open_right)):
            break
        distance, nearest = KDTree(right[open_right]).query(left[open_left], k=2, eps=1)
        order = np.argsort(distance[:, 0], kind="stable")
        taken, first = np.unique(nearest[order, 0], return_index=True)
        won = order[first]
        found.append((open_left[won], open_right[taken], *(distance[won] ** 2).T))
        open_left, open_right = np.delete(open_left, won), np.delete(open_right, taken)
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))
