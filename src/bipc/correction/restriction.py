"""Column bounds that fix some integer columns and free the rest."""

from __future__ import annotations

import numpy as np

from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.prediction.domains import Domains
from bipc.solvers.submip import Bounds


def restriction(
    instance: Instance, columns: Indices, lower: Floats, upper: Floats, freed: Mask | None = None
) -> Bounds:
    """The model's bounds, with these columns kept within `lower` and `upper` unless they are freed."""
    low, high = instance.lower.copy(), instance.upper.copy()
    if freed is not None:
        fixed = ~freed
        columns, lower, upper = columns[fixed], lower[fixed], upper[fixed]
    low[columns] = np.clip(lower, low[columns], high[columns])
    high[columns] = np.clip(upper, low[columns], high[columns])
    return low, high


def highest(score: Floats, count: int) -> Mask:
    if not 0 < count < len(score):
        return np.full(len(score), count > 0)
    # A full sort, because partitioning is many times slower where most scores are equal.
    threshold = np.sort(score)[-count]
    chosen = score > threshold
    chosen[np.flatnonzero(score == threshold)[: count - np.count_nonzero(chosen)]] = True
    return chosen


def in_groups_of(domains: Domains, chosen: Mask) -> Mask:
    """The columns that share a "choose exactly one" row with a chosen one."""
    # The spare last entry stands for group -1.
    hit = np.zeros(len(domains.grouped[1]) + 1, dtype=bool)
    hit[domains.group[chosen]] = True
    hit[-1] = False
    return hit[domains.group]
