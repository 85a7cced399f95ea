"""Column bounds that fix some integer columns and free the rest."""

from __future__ import annotations

import numpy as np

from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.prediction.domains import Domains
from bipc.solvers import Search
from bipc.solvers.relaxing import is_small
from bipc.solvers.submip import Bounds

_REACH, _MANY = 8, 1000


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


def wide_integers(instance: Instance, large: Indices) -> Indices:
    """The integers with a wide range and small values, if there are enough of them to slow a solver down.

    HiGHS notes for each value in each range when reduced costs will rule it out, and ignores its limit meanwhile.
    """
    wide = instance.integer & (instance.upper - instance.lower > 4 * _REACH)
    wide[large] = False
    return np.flatnonzero(wide) if np.count_nonzero(wide) >= _MANY else np.zeros(0, dtype=np.intp)


def would_stall(search: Search) -> bool:
    """Whether the wide integers of a large model would hold the solver for longer than the whole limit."""
    wide = wide_integers(search.instance, np.zeros(0, dtype=np.intp))
    seconds = search.solver.backend.seconds_per_wide_integer * len(wide)
    return seconds > search.time_limit and not is_small(search.instance)


def keep_near(bounds: Bounds, columns: Indices, values: Floats) -> Bounds:
    """Narrow the bounds of these columns, in place, so that each can move from its value by a few units or double."""
    (lower, upper), reach = bounds, np.maximum(np.abs(values), _REACH)
    centre = np.clip(values, lower[columns], upper[columns])
    lower[columns], upper[columns] = (
        np.maximum(lower[columns], centre - reach),
        np.minimum(upper[columns], centre + reach),
    )
    return bounds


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
