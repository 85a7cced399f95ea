"""Followers: columns whose cheapest value follows from their rows, once the other columns have theirs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.mip.instance import Floats, Indices, Instance, Mask

_LONGEST_CHAIN = 16
"""Of followers of followers. A change would take too long to pass down a longer one, such as a year's stock."""


@dataclass(frozen=True, eq=False)
class Slacks:
    """Followers with a single entry: a penalty, a counter, a leg's trucks. A row has at most one for each side."""

    columns: Indices
    rows: Indices
    way: Floats
    """1 where the column rises from its cheapest bound to mend its row, and -1 where it falls."""
    step: Floats
    """What one unit that way adds to the row. It is negative where the column mends the upper side."""


def slacks(model: Instance, candidates: Mask) -> Slacks:
    entries = model.matrix.tocoo()
    single = (candidates & (np.bincount(entries.col, minlength=model.num_columns) == 1))[entries.col]
    columns, rows, entry = entries.col[single], entries.row[single], entries.data[single]
    cost, row_lower, row_upper = model.sense * model.cost[columns], model.row_lower[rows], model.row_upper[rows]
    rise_mends = np.isfinite(np.where(entry > 0, row_lower, row_upper))
    way = np.where(cost != 0, np.sign(cost), np.where(rise_mends, 1.0, -1.0))
    side, reach = 2 * rows + (way * entry > 0), np.abs(entry) * (model.upper - model.lower)[columns]
    endless = np.isinf(np.where(way > 0, model.lower[columns], model.upper[columns]))
    # Among several binaries, such as the items of a knapsack, none follows from the others.
    fits = ~model.binary[columns] | (np.bincount(side)[side] == 1)
    fits &= ~endless | (np.isfinite(np.where(way * entry > 0, row_lower, row_upper)) & (np.bincount(rows)[rows] == 1))
    order = np.lexsort((np.abs(cost / entry), -reach, side))
    order = order[fits[order]]
    best = order[np.unique(side[order], return_index=True)[1]]
    return Slacks(columns[best], rows[best], way[best], (way * entry)[best])


def owners(model: Instance, candidates: Mask, hard: Mask, slack: Slacks, given: Indices) -> tuple[Indices, Floats]:
    """For each row the follower that it decides, or -1, and for each column the way that it is pushed from its bound.

    A follower is decided by one equality, or else by all the `hard` rows that keep it from getting cheaper. No other
    column may have as good a claim to those rows. `given` holds the owners that are known already.
    """
    slope = np.bincount(slack.rows, -model.sense * model.cost[slack.columns] * slack.way / slack.step, model.num_rows)
    cost = model.sense * model.cost + (slope * (np.bincount(slack.rows, minlength=model.num_rows) == 1)) @ model.matrix
    way = np.where((cost >= 0) | (given_columns := np.isin(np.arange(model.num_columns), given)), 1.0, -1.0)
    entries = model.matrix.tocoo()
    kept = (candidates & ~given_columns)[entries.col] & (hard & (given < 0))[entries.row]
    rows, columns, rising = entries.row[kept], entries.col[kept], (way[entries.col] * entries.data > 0)[kept]
    equality = (model.row_lower == model.row_upper)[rows]
    in_equality = np.bincount(columns[equality], minlength=model.num_columns) > 0
    claims = np.where(
        in_equality[columns], equality, np.isfinite(np.where(rising, model.row_lower[rows], model.row_upper[rows]))
    )
    rows, columns = rows[claims], columns[claims]

    # A continuous column has a better claim than an integer, that than a binary, and then the one with fewer claims.
    count = np.bincount(columns, minlength=model.num_columns)
    strength = ((2.0 - model.integer - model.binary) * (model.num_rows + 1) - count)[columns]
    best = np.full(model.num_rows, -np.inf)
    np.maximum.at(best, rows, strength)
    wins = (strength == best[rows]) & (np.bincount(rows[strength == best[rows]], minlength=model.num_rows)[rows] == 1)
    first_win = np.full(model.num_columns, model.num_rows)
    np.minimum.at(first_win, columns[wins], rows[wins])
    wins_all = np.bincount(columns[wins], minlength=model.num_columns) == count
    decides = np.where(in_equality[columns], rows == first_win[columns], wins_all[columns])
    owner = given.copy()
    owner[rows[decides]] = columns[decides]
    # Where followers wait for each other in a circle, an integer first stops waiting for a binary.
    circling = _unordered(model, owner)
    owner[(abs(model.matrix) @ (circling & model.binary) > 0) & (circling & ~model.binary)[owner]] = -1
    for dropped in (model.binary & ~given_columns, ~given_columns):
        owner[(_unordered(model, owner) & dropped)[owner]] = -1
    return owner, way


def _unordered(model: Instance, owner: Indices) -> Mask:
    """The followers that lie on or after a circle, or too far down a chain."""
    entries = model.matrix[np.flatnonzero(owner >= 0)].tocoo()
    waiting, awaited = owner[owner >= 0][entries.row], entries.col
    waiting, awaited = waiting[waiting != awaited], awaited[waiting != awaited]
    left = np.bincount(owner[owner >= 0], minlength=model.num_columns) > 0
    for _ in range(_LONGEST_CHAIN):
        waiting, awaited = waiting[left[awaited]], awaited[left[awaited]]
        left = np.bincount(waiting, minlength=model.num_columns) > 0
    return left
