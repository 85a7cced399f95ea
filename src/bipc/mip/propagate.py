"""Bound propagation: what some fixed columns imply for the others, with no solver."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csc_array, csr_array

from bipc.mip.arrays import Floats, Indices
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance
from bipc.mip.reduce import activity_of, entries

_HUGE = 1e12
"""Stands in for an infinite term of a row, so that sums need no special cases."""
_MANY = 20_000
"""With more free columns than this, and a fifth of all, it pays to look for forcing rows first."""

_by_sign: WeakKeyDictionary[Instance, tuple[csr_array, csr_array]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Implied:
    lower: Floats
    upper: Floats
    violated: Indices
    """Rows that cannot be met within the bounds. Where there are any, the bounds mean nothing."""


def propagate(instance: Instance, by_column: csc_array, lower: Floats, upper: Floats, rounds: int = 6) -> Implied:
    """Tighten column bounds from the rows' least and greatest activities."""
    if np.count_nonzero(lower != upper) > max(_MANY, len(lower) / 5):
        lower, upper = without_forced(instance, lower, upper)
    else:
        lower, upper = lower.copy(), upper.copy()
    count, is_free = instance.num_rows, lower != upper
    free, fixed = np.flatnonzero(is_free), activity_of(instance, by_column, np.where(is_free, 0.0, lower))
    for _ in range(rounds):
        at, counts = entries(by_column.indptr, free)
        rows, values = by_column.indices[at].astype(np.intp), by_column.data[at]
        places, was_low, was_high = np.repeat(np.arange(len(free)), counts), lower[free], upper[free]
        ends = values * was_low[places], values * was_high[places]
        slack = TOLERANCE * np.maximum(1, np.abs(fixed))
        low, high = was_low.copy(), was_high.copy()
        broken, width = np.zeros(count, dtype=bool), np.abs(ends[1] - ends[0])
        # The lower side is the upper side of the negated row.
        for sign, least, room in (
            (1.0, np.minimum(*ends), instance.row_upper - fixed),
            (-1.0, -np.maximum(*ends), fixed - instance.row_lower),
        ):
            endless = np.flatnonzero(least < -_HUGE)
            least[endless] = 0.0
            room = room - np.bincount(rows, least, count)
            open_terms = np.bincount(rows[endless], minlength=count)
            broken |= (room < -slack) & (open_terms == 0)
            # A term is tightened only where it can use up the room, or is the row's one term without an end.
            usable = np.flatnonzero(width > np.where(open_terms == 0, room, np.inf)[rows])
            usable = np.concatenate([usable, endless[((open_terms == 1) & np.isfinite(room))[rows[endless]]]])
            weight, place = sign * values[usable], places[usable]
            limit = (room[rows[usable]] + least[usable]) / weight
            np.minimum.at(high, place[weight > 0], limit[weight > 0])
            np.maximum.at(low, place[weight < 0], limit[weight < 0])
        if broken.any():
            return Implied(lower, upper, np.flatnonzero(broken))
        whole = instance.integer[free]
        low, high = np.where(whole, np.ceil(low - TOLERANCE), low), np.where(whole, np.floor(high + TOLERANCE), high)
        if len(crossed := free[low > high + TOLERANCE]):
            return Implied(lower, upper, np.unique(by_column.indices[entries(by_column.indptr, crossed)[0]]))
        moved = np.any((low > was_low + TOLERANCE) | (high < was_high - TOLERANCE))
        high = np.maximum(high, was_low)
        lower[free], upper[free] = (low := np.minimum(low, high)), high
        if not moved:
            break
        fixed += np.bincount(rows, values * np.where(low == high, low, 0.0)[places], count)
        free = free[low != high]
    return Implied(lower, upper, np.zeros(0, dtype=np.int64))


def without_forced(instance: Instance, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds with the columns of forcing rows fixed: rows that are met only with each column at one of its ends.

    It takes a few products with the matrix, and so a small part of the time of a round of `propagate`.
    """
    if instance not in _by_sign:
        _by_sign[instance] = _signed_part(instance.matrix, 1), _signed_part(instance.matrix, -1)
    positive, negative = _by_sign[instance]
    at_least = (positive @ lower + negative @ upper == instance.row_upper) & np.isfinite(instance.row_upper)
    at_most = (positive @ upper + negative @ lower == instance.row_lower) & np.isfinite(instance.row_lower)
    down, up = np.zeros((2, len(lower)), dtype=bool)
    for rows, falling, rising in ((at_least, positive, negative), (at_most, negative, positive)):
        down[falling[np.flatnonzero(rows)].indices] = up[rising[np.flatnonzero(rows)].indices] = True
    # A column that is forced both ways ends up at one end, and so breaks the other row.
    lower = np.where(up & ~down, upper, lower)
    return lower, np.where(down, lower, upper)


def _signed_part(matrix: csr_array, sign: int) -> csr_array:
    """With no stored zeros, which would make NaN of an infinite bound."""
    data = np.maximum(matrix.data, 0) if sign > 0 else np.minimum(matrix.data, 0)
    part = csr_array((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)
    part.eliminate_zeros()
    return part


def narrowed(instance: Instance, by_column: csc_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
    """The bounds with the columns that they force to one of their ends fixed there. None if they break a row."""
    implied = propagate(instance, by_column, lower, upper, rounds=2)
    if len(implied.violated):
        return None
    forced = (implied.lower == implied.upper) & ((implied.lower == lower) | (implied.upper == upper))
    return np.where(forced, implied.lower, lower), np.where(forced, implied.upper, upper)


def cheapest_point(instance: Instance, lower: Floats, upper: Floats) -> Floats:
    """Each column at the bound that the objective prefers, or nearest zero where it has none."""
    cost = instance.sense * instance.cost
    point = np.where(cost > 0, lower, np.where(cost < 0, upper, np.inf))
    return np.where(np.isfinite(point), point, np.clip(0.0, lower, upper))
