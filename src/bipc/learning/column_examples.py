"""The shared network's examples: the integer columns that each day had, with the history of other days."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet, Member
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.prediction.column_inputs import ColumnInputs, column_inputs
from bipc.prediction.memory import Memory
from bipc.prediction.targets import choose_one_groups
from bipc.storage import Arrays, nest, unnest

_MOST_COLUMNS = 120_000
"""Of all days of a split together. A few thousand shared weights need no more."""


@dataclass(frozen=True, eq=False)
class Day:
    inputs: ColumnInputs
    columns: Indices
    """In the padded instance."""
    used: Mask
    """Whether the best plan has the column at a value other than zero."""


@dataclass(frozen=True, eq=False)
class ColumnExamples:
    train: tuple[Day, ...]
    validation: tuple[Day, ...]
    keys: tuple[str, ...]
    """Of the padded instances' columns."""

    @classmethod
    def build(
        cls, instances: InstanceSet, labels: Labels, memory: Memory, train: Sequence[Member], held: Sequence[Member]
    ) -> ColumnExamples:
        """`memory` has a day for each of `train`."""
        located, rng = memory.locate(memory.keys), np.random.default_rng(0)

        def days(members: Sequence[Member], weights: Sequence[Floats]) -> tuple[Day, ...]:
            found = []
            for member, instance, own in zip(members, instances.instances(members), weights, strict=True):
                group = choose_one_groups(instance, np.arange(instance.num_columns))
                recall = memory.recall(*located, own)
                present, inputs = column_inputs(instance, recall, memory.sizes(recall, own), group)
                kept = _sample(inputs.group, _MOST_COLUMNS // len(members), rng)
                inputs = ColumnInputs(**{name: part[kept] for name, part in vars(inputs).items()})
                columns = np.flatnonzero(present)[kept]
                found.append(Day(inputs, columns, np.rint(labels[member.name].plan()[columns]) != 0))
            return tuple(found)

        training = days(train, [other_days(day, len(train)) for day in range(len(train))])
        return cls(training, days(held, [np.ones(len(train))] * len(held)) or training, memory.keys)

    def arrays(self) -> Arrays:
        arrays: Arrays = {"keys": np.frombuffer(json.dumps(self.keys).encode(), np.uint8)}
        for split, days in (("train", self.train), ("validation", self.validation)):
            for at, day in enumerate(days):
                arrays |= nest(split, nest(str(at), vars(day.inputs) | {"columns": day.columns, "used": day.used}))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> ColumnExamples:
        def days(split: Arrays) -> tuple[Day, ...]:
            found: list[Day] = []
            while one := unnest(str(len(found)), split):
                inputs = ColumnInputs(one["table"], one["rate"], one["family"], one["group"])
                found.append(Day(inputs, one["columns"], one["used"]))
            return tuple(found)

        keys = tuple(json.loads(arrays["keys"].tobytes()))
        return cls(days(unnest("train", arrays)), days(unnest("validation", arrays)), keys)


def other_days(day: int, count: int) -> Floats:
    """The history that a training day sees: the days before it, or those after it if they are more.

    With both sides, a column that lives for a few days would hardly ever look new, as it does on a day to come.
    """
    days = np.arange(count)
    return (days < day if 2 * day >= count - 1 else days > day).astype(float)


def _sample(group: Indices, count: int, rng: np.random.Generator) -> Mask:
    """About `count` columns. A "choose exactly one" row is taken whole or not at all."""
    draws = np.where(group >= 0, rng.random(group.max(initial=0) + 1)[group], rng.random(len(group)))
    return draws <= max(count / max(len(group), 1), draws.min(initial=1.0))
