"""Bounds that hold in every plan, from the rows and the special constraints together. The big-Ms are made of them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate
from bipc.mip.reformulation.chains import Chains
from bipc.mip.special.curves import pieces_of, within
from bipc.mip.special.table import Entry, Kind, Table

LARGEST_BOUND = 1e12
"""A larger bound counts as missing: no solver can work with a big-M of that size."""
_LEAST_PASSES = 3
"""Passes go on after these only while they find bounds that were missing."""
_PLAIN_PASSES = 10
"""Bounds that are still being found after these passes lie along a chain."""
_GRID = 1024.0
"""Implied bounds are widened to multiples of 1/1024, so that neither rounding nor a tiny bound ends up in a big-M."""


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats


def implied_bounds(stated: Instance, table: Table) -> Bounds:
    """If the model turns out to have no plan, any bounds will do, and all are finite."""
    by_column = stated.matrix.tocsc()
    now = Bounds(_usable(stated.lower, -np.inf), _usable(stated.upper, np.inf))
    involved = np.union1d(table.head, table.columns)
    others = np.flatnonzero(~np.isin(table.kind, (Kind.INDICATOR, Kind.SOS1, Kind.SOS2, Kind.COST)))
    member, owner = table.members(others)
    seen = Bounds(np.full(stated.num_columns, np.nan), np.full(stated.num_columns, np.nan))
    feasible, passes = True, 0
    while feasible:
        before = now
        implied = propagate(stated, by_column, now.lower, now.upper, rounds=3)
        new = Bounds(implied.lower, implied.upper)
        moved: Mask = (new.lower != seen.lower) | (new.upper != seen.upper)
        seen = Bounds(new.lower.copy(), new.upper.copy())
        due = moved[table.head[others]] | (np.bincount(owner, moved[table.columns[member]], len(others)) > 0)
        _through_indicators(table, new)
        feasible = all(_through(table[at], new) for at in others[due].tolist())
        crossed = new.lower - new.upper > TOLERANCE * np.maximum(1, np.abs(new.upper))
        feasible = feasible and not len(implied.violated) and not crossed.any()
        if feasible:
            low, high = np.minimum(new.lower, new.upper), np.maximum(new.lower, new.upper)
            now = Bounds(_usable(low, -np.inf), _usable(high, np.inf))
        passes += 1
        complete = np.isfinite(now.lower[involved]).all() and np.isfinite(now.upper[involved]).all()
        gained = (np.isinf(before.lower) > np.isinf(now.lower)) | (np.isinf(before.upper) > np.isinf(now.upper))
        if passes >= _LEAST_PASSES and (complete or not gained.any()):
            break
        if passes >= _PLAIN_PASSES:
            feasible = _along_chains(stated, table, now, gained)
    lower = np.maximum(np.floor(now.lower * _GRID + 1e-6) / _GRID, stated.lower)
    upper = np.minimum(np.ceil(now.upper * _GRID - 1e-6) / _GRID, stated.upper)
    lower, upper = _usable(lower, -np.inf), _usable(upper, np.inf)
    if not feasible:
        lower = np.where(np.isfinite(lower), lower, np.minimum(upper, 0))
        upper = np.where(np.isfinite(upper), upper, np.maximum(lower, 0))
    return Bounds(lower, upper)


def _usable(bounds: Floats, missing: float) -> Floats:
    return np.where(np.abs(bounds) > LARGEST_BOUND, missing, bounds)


def _along_chains(stated: Instance, table: Table, bounds: Bounds, gained: Mask) -> bool:
    """Tighten in place. False if the model has no plan."""
    chains = Chains(stated, table, bounds.lower, bounds.upper, lambda at: _through(table[at], bounds), LARGEST_BOUND)
    return chains.follow(gained)


def _through_indicators(table: Table, bounds: Bounds) -> None:
    """A column is bounded if it is under each value that a switch can take."""
    chosen = table.where(Kind.INDICATOR)
    member, owner = table.members(chosen)
    columns, count = table.columns[member], len(bounds.lower)
    pairs, pair = np.unique(table.head[chosen][owner] * count + columns, return_inverse=True)
    switch, column = np.divmod(pairs, count)
    value = table.value[chosen][owner]
    # For either value of the switch: an upper bound of the column, and one of its negative.
    limits = np.full((2, 2, len(pairs)), np.inf)
    for sign, side in ((1.0, table.upper[chosen]), (-1.0, -table.lower[chosen])):
        weights = sign * table.numbers[member]
        least = weights * np.where(weights > 0, bounds.lower[columns], bounds.upper[columns])
        room = side[owner] - _sum_of_others(least, owner)
        np.minimum.at(limits, (value, (weights < 0).astype(int), pair), room / np.abs(weights))
    possible = np.stack([bounds.lower[switch] < 0.5, bounds.upper[switch] > 0.5])
    upper, negated_lower = np.where(possible[:, None], limits, -np.inf).max(axis=0)
    known = possible.any(axis=0)
    np.minimum.at(bounds.upper, column[known], upper[known])
    np.maximum.at(bounds.lower, column[known], -negated_lower[known])


def _sum_of_others(terms: Floats, owner: Indices) -> Floats:
    """For each term, the sum of the other terms of its row. Terms may be minus infinity."""
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    return np.where(np.bincount(owner, endless)[owner] > endless, -np.inf, np.bincount(owner, finite)[owner] - finite)


def _through(entry: Entry, bounds: Bounds) -> bool:
    """Tighten in place. False if the constraint cannot be met."""
    lower, upper, head = bounds.lower, bounds.upper, entry.head

    def narrow(column: int, low: float, high: float) -> None:
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)

    if entry.kind is Kind.SEMI:
        if lower[head] > TOLERANCE or upper[head] < -TOLERANCE:
            narrow(head, entry.lower, entry.upper)
    elif entry.kind is Kind.PIECEWISE:
        (column,) = entry.columns
        box = within(pieces_of(entry.x, entry.y), (lower[column], upper[column]), (lower[head], upper[head]))
        if box is None:
            return False
        narrow(column, *box[0])
        narrow(head, *box[1])
    elif entry.kind is Kind.ABS:
        (column,) = entry.columns
        narrow(head, max(0.0, lower[column], -upper[column]), max(-lower[column], upper[column]))
        narrow(column, -upper[head], upper[head])
    elif entry.kind in (Kind.MAX, Kind.OR):
        constant = 0.0 if entry.kind is Kind.OR else entry.lower
        narrow(head, lower[entry.columns].max(initial=constant), upper[entry.columns].max(initial=constant))
        for column in entry.columns:
            narrow(column, -math.inf, upper[head])
    else:
        constant = 1.0 if entry.kind is Kind.AND else entry.upper
        narrow(head, lower[entry.columns].min(initial=constant), upper[entry.columns].min(initial=constant))
        for column in entry.columns:
            narrow(column, lower[head], math.inf)
    return True
