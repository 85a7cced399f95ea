"""What the shared network reads of a column: its own data and history, its rows, and its rivals in them.

Every input is a ratio within the instance, so it means the same on another day and for another column. With each row
written as a @ x <= b, a column with a positive entry *uses* the row, and one with a negative entry *supplies* it, as a
truck supplies the capacity that routes use.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.history.matching.union import present_columns
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.prediction.memory import Recall, shared_out
from bipc.prediction.odds import logit

_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class ColumnInputs:
    """For some integer columns of one instance."""

    table: Floats
    """Columns by inputs."""
    rate: Floats
    """The chance of a non-zero by history alone."""
    family: Indices
    group: Indices
    """The column's "choose exactly one" row, or -1."""


def column_inputs(instance: Instance, recall: Recall, size: Floats, group: Indices) -> tuple[Mask, ColumnInputs]:
    """The integer columns that are present, and their inputs. The arguments cover all of the instance's columns.

    `size` is a column's usual value where it is not zero.
    """
    present = present_columns(instance)
    live = np.flatnonzero(present)
    family, group, size, seen = recall.family[live], group[live], size[live], recall.seen[live]
    cost = instance.cost[live] * (-1 if instance.maximize else 1)
    lower, upper = instance.lower[live], instance.upper[live]
    rate = shared_out(np.where(lower == upper, lower != 0, recall.rate[live]), group)
    rows = _Rows.of(instance, np.cumsum(present) - 1, len(live))
    kin = _Peers(family + 1)
    # Without a "choose exactly one" row, a column's rivals are its family.
    rivals = _Peers(np.where(group >= 0, group + family.max(initial=0) + 2, family + 1))

    supplied = rows.chance_of_supply(rate)
    all_supplied = rows.users.per_column(np.log(supplied)[rows.users.row])
    likely = shared_out(rate * np.exp(all_supplied * (seen < 1)), group)
    charges, fits = rows.charges(cost, supplied, likely * size, rate * size)

    inputs = [logit(rate) / 4, logit(likely) / 4, logit(recall.family_rate[live]) / 4, 1 / (1 + seen), group >= 0]
    inputs += [upper > 1, all_supplied / 4, (all_supplied - rivals.mean(all_supplied)) / 4, *fits]
    inputs += [kin.relative(cost), *rows.cost_per_unit(cost)]
    for side in (rows.users, rows.suppliers):
        inputs += [np.log1p(side.per_column(None)), kin.relative(side.per_column(side.amount))]
    for total in (cost, *(cost + charge for charge in charges)):
        scale, excess = rivals.mean(np.abs(total)) + _TINY, total - rivals.least(total)
        inputs += [(total - rivals.mean(total)) / scale, np.sqrt(excess / scale), kin.relative(excess)]
    whole = instance.integer[live]
    table = np.arcsinh(np.array(inputs, dtype=np.float32)[:, whole].T)
    return present & instance.integer, ColumnInputs(table, rate[whole], family[whole], group[whole])


class _Peers:
    """Statistics over the items that have the same code, given back for each item."""

    def __init__(self, code: Indices) -> None:
        self._code, self._count = code, np.bincount(code)

    def mean(self, values: Floats) -> Floats:
        return (np.bincount(self._code, values) / np.maximum(self._count, 1))[self._code]

    def least(self, values: Floats) -> Floats:
        least = np.full(len(self._count), np.inf)
        np.minimum.at(least, self._code, values)
        return least[self._code]

    def relative(self, values: Floats) -> Floats:
        return values / (self.mean(np.abs(values)) + _TINY)


@dataclass(frozen=True, eq=False)
class _Entries:
    row: Indices
    column: Indices
    amount: Floats
    """Above zero."""
    shape: tuple[int, int]

    def per_row(self, values: Floats | None) -> Floats:
        return np.bincount(self.row, values, self.shape[0]).astype(float, copy=False)

    def per_column(self, values: Floats | None) -> Floats:
        return np.bincount(self.column, values, self.shape[1]).astype(float, copy=False)

    def column_mean(self, values: Floats) -> Floats:
        return self.per_column(values) / np.maximum(self.per_column(None), 1)

    def row_mean(self, values: Floats) -> Floats:
        return self.per_row(values) / np.maximum(self.per_row(None), 1)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Each finite side of a row, as a @ x <= limit."""

    users: _Entries
    suppliers: _Entries
    limit: Floats

    @classmethod
    def of(cls, instance: Instance, renumbered: Indices, count: int) -> _Rows:
        # Rows that say "= 1" are covered by the comparison with rivals.
        other = (instance.row_lower != 1) | (instance.row_upper != 1)
        above, below = (np.flatnonzero(np.isfinite(side) & other) for side in (instance.row_upper, instance.row_lower))
        limit = np.append(instance.row_upper[above], -instance.row_lower[below])
        entries = instance.matrix[np.append(above, below)].tocoo()
        row, column = entries.row.astype(np.intp), renumbered[entries.col]
        amount = np.where(row < len(above), entries.data, -entries.data)
        sides = (
            _Entries(row[at], column[at], np.abs(amount[at]), (len(limit), count)) for at in (amount > 0, amount < 0)
        )
        return cls(next(sides), next(sides), limit)

    def chance_of_supply(self, rate: Floats) -> Floats:
        """For each row, the chance that it has anything to use."""
        none = np.exp(self.suppliers.per_row(np.log1p(-rate)[self.suppliers.column]))
        return np.where(self.limit > 0, 1.0, np.maximum(1 - none, 1e-3))

    def charges(self, cost: Floats, supplied: Floats, use: Floats, supply: Floats) -> tuple[list[Floats], list[Floats]]:
        """Estimates of what a column's suppliers cost, and measures of how well it fits its rows.

        `use` and `supply` are the columns' expected values as users and as suppliers.
        """
        users, suppliers, row, amount = self.users, self.suppliers, self.users.row, self.users.amount
        unit, price = suppliers.row_mean(suppliers.amount), suppliers.row_mean(cost[suppliers.column])
        own = amount * use[users.column]
        load = users.per_row(own)
        capacity = self.limit + suppliers.per_row(suppliers.amount * supply[suppliers.column])
        with_it = np.maximum(load[row] - own, 0) + amount
        full = np.where(unit > 0, unit, np.inf)[row]
        overflow = np.clip((with_it - capacity[row]) / amount, 0, 1)
        # The column pays for its part of a full unit, for its part of the expected load, for opening, or for overflow.
        shares = amount / full, amount / np.minimum(with_it, full), 1 - supplied[row], overflow
        charges = [users.per_column(share * price[row]) for share in shares]

        room = (capacity[row] - with_it) / (np.abs(capacity[row]) + with_it)
        tightest = np.ones(len(cost))
        np.minimum.at(tightest, users.column, room)
        needed, short = ((part[suppliers.row] / suppliers.amount) for part in (load - self.limit, load - capacity))
        fits = [users.column_mean(room), tightest, users.column_mean(amount / with_it), users.column_mean(shares[0])]
        return charges, [*fits, 3 * suppliers.column_mean(needed), 3 * suppliers.column_mean(short)]

    def cost_per_unit(self, cost: Floats) -> list[Floats]:
        """Against the mean and the best of those on the same side of each row."""
        inputs = []
        for side in (self.users, self.suppliers):
            peers = _Peers(side.row)
            ratio = peers.relative(cost[side.column] / side.amount)
            inputs += [side.column_mean(ratio - peers.mean(ratio)), side.column_mean(ratio - peers.least(ratio))]
        return inputs
