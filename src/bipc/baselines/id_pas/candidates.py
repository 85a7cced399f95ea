"""Rank the grid of trust regions by what the validation plans say, at no cost in solves."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from bipc.baselines.id_pas.region import Region, budget_of, rankings, share_of
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance

_SHARES = np.r_[0:900:10, 900:1000] / 10
"""In percent. Where plans are sparse, half a percent can lie between a quick solve and one that finds no plan."""

_WISHES = (
    (0, 0.04),
    (0, 0.01),
    (0, 0.12),
    (1, 0.02),
    (1, 0.1),
    (3, 0.01),
    *((delta, loss) for loss in (0.002, 0.04, 0.2) for delta in (0, 1, 3, 5)),
)
"""A delta, and the share of a labelled plan's non-zeros that the region may cut off.

A delta of 0 goes first, because only then does the solver get a smaller model."""

_PLAIN_PLACE = 5
"""The last that the default budget reaches."""


def regions(predictions: Iterable[tuple[Instance, Floats, Floats]]) -> list[Region]:
    """For each wish, the region with the most predicted zeros that meets it. Takes instances, logits and plans."""
    sizes, misses, nonzeros = [], [], []
    for instance, logits, plan in predictions:
        used, counts, wrong = np.abs(plan) > 0.5, [], []
        for order in rankings(instance, logits):
            counts.append(share_of(len(order), _SHARES))
            wrong.append(np.append(0, np.cumsum(used[order]))[counts[-1]])
        sizes.append(np.add.outer(*counts))
        misses.append(np.add.outer(*wrong))
        nonzeros.append(max(int(used[instance.integer].sum()), 1))
    size, missed = np.array(sizes), np.array(misses)

    found = []
    for delta, most_loss in _WISHES:
        loss = np.maximum(missed - budget_of(size, delta), 0).sum(axis=0) / sum(nonzeros)
        kb, ki = np.unravel_index(np.argmax(np.where(loss <= most_loss, size.sum(axis=0), -1)), loss.shape)
        if kb or ki:
            found.append(Region(float(_SHARES[kb]), float(_SHARES[ki]), delta))
    found = list(dict.fromkeys(found))
    found.insert(_PLAIN_PLACE, Region(0, 0, 0))
    return found
