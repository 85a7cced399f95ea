"""Re-planning as a change to the model: changes from a published plan are counted, priced, capped or forbidden."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.planning.extension import Room, row_each, with_binaries, with_rows


class Change(NamedTuple):
    """An integer column that differs from the published plan."""

    column: str
    old: int
    new: int


@dataclass(frozen=True, eq=False)
class Replan:
    """Its arrays run over all columns of the model."""

    published: Floats
    """NaN where the published plan has no value. Such a column is free, and is never a change."""
    counted: Mask
    """The model's own integer columns that have a published value."""
    frozen: Mask
    change_cost: float | None = None
    max_changes: int | None = None

    @property
    def fewest_first(self) -> bool:
        return self.change_cost is None and self.max_changes is None

    def reordered(self, order: Indices) -> Replan:
        return replace(self, published=self.published[order], counted=self.counted[order], frozen=self.frozen[order])

    def changed(self, values: Floats) -> Indices:
        """`values` may go on with helper columns."""
        return np.flatnonzero(self.counted & (values[: len(self.counted)] != self.published))

    def changes(self, instance: Instance, values: Floats) -> tuple[Change, ...]:
        names = instance.column_names
        return tuple(Change(names[at], int(self.published[at]), int(values[at])) for at in self.changed(values))

    def penalty(self, values: Floats) -> float:
        return (self.change_cost or 0.0) * len(self.changed(values))

    def rank(self, values: Floats, cost: float) -> tuple[int, float]:
        """Lower is better. `cost` is the model's own objective, times its sense."""
        return len(self.changed(values)) * self.fewest_first, cost + self.penalty(values)

    def problem(self, instance: Instance) -> str:
        """What a bound and a verdict are about."""
        parts = ["the fewest changes and then the best objective" if self.fewest_first else "the best objective"]
        if self.change_cost:
            parts[0] += f" {'less' if instance.maximize else 'plus'} {self.change_cost:.10g} for each change"
        if self.max_changes is not None:
            parts.append(f"at most {self.max_changes:,} change{'s' * (self.max_changes != 1)}")
        if frozen := int(self.frozen.sum()):
            parts.append(f"{frozen:,} column{'s' * (frozen != 1)} frozen")
        if self.counts and (reach := Room.of(instance, *self.columns_and_values()).reach):
            parts.append(f"no unbounded integer moved by more than {reach:,.0f}")
        return parts[0] + (f", with {' and '.join(parts[1:])}" if parts[1:] else "")

    @property
    def counts(self) -> bool:
        """Whether the number of changes matters."""
        return self.change_cost != 0 or self.max_changes is not None

    def columns_and_values(self) -> tuple[Indices, Floats]:
        return np.flatnonzero(self.counted), self.published[self.counted]


class Counting:
    """The model with its frozen columns held, in which `weights @ x + constant` is the number of changes.

    A column with two values counts by itself. Any other gets a helper binary, without which it cannot move.
    """

    def __init__(self, instance: Instance, replan: Replan) -> None:
        self.replan = replan
        columns, values = replan.columns_and_values()
        moves = (instance.lower[columns] != values) | (instance.upper[columns] != values)
        columns, values = columns[moves & replan.counts], values[moves & replan.counts]
        room = Room.of(instance, columns, values)
        way = room.way
        wide = (way == 0) & ((room.up > 0) | (room.down > 0))
        self._wide, helpers = columns[wide], instance.num_columns + np.arange(wide.sum())
        model = with_binaries(instance, len(helpers))
        for sign, far in ((1, room.up[wide]), (-1, room.down[wide])):
            if (has := far > 0).any():
                links = row_each(model, self._wide[has], sign) - row_each(model, helpers[has], far[has])
                model = with_rows(model, links, -np.inf, sign * values[wide][has])
        self.weights, self.constant = np.zeros(model.num_columns), -float(way @ values)
        self.weights[columns], self.weights[helpers] = way, 1
        self.forced = int(((room.up < 0) | (room.down < 0)).sum())
        """No plan has fewer changes."""
        self.model = frozen(model, replan)

    def extended(self, values: Floats) -> Floats:
        """A plan of the model, with its helpers."""
        own = values[: len(self.replan.published)]
        return np.append(own, (own != self.replan.published)[self._wide])

    def fewest(self) -> Instance:
        return replace(self.model, cost=self.model.sense * self.weights, offset=self.model.sense * self.constant)

    def best(self, most: int | None) -> Instance:
        """With the change cost in the objective, and with the cap as the last row."""
        model, price = self.model, self.model.sense * (self.replan.change_cost or 0.0)
        model = replace(model, cost=model.cost + price * self.weights, offset=model.offset + price * self.constant)
        return model if most is None else with_rows(model, csr_array(self.weights[None]), -np.inf, most - self.constant)


def frozen(model: Instance, replan: Replan) -> Instance:
    """A frozen value that lies outside its column's bounds becomes a row, so that no bounds cross."""
    columns, outside = np.flatnonzero(replan.frozen), frozen_outside(model, replan)
    lower, upper, inside = model.lower.copy(), model.upper.copy(), np.setdiff1d(columns, outside)
    lower[inside] = upper[inside] = replan.published[inside]
    model, values = replace(model, lower=lower, upper=upper), replan.published[outside]
    return with_rows(model, row_each(model, outside), values, values) if len(outside) else model


def frozen_outside(model: Instance, replan: Replan) -> Indices:
    count = len(replan.published)
    return np.flatnonzero(
        replan.frozen & ((replan.published < model.lower[:count]) | (replan.published > model.upper[:count]))
    )
