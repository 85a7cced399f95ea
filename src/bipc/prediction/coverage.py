"""The range of the training data, to tell when a new instance lies far outside it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bipc.errors import some_of
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.prediction.features import finite

_PARTS = ("the cost", "the lower bound", "the upper bound", "the coefficients", "the lower side", "the upper side")
_COLUMN_PARTS = 4
_SHARE = 0.3
"""A kind of data has moved if this share of its varying entries are far out. Chance gives about 1 / training days."""
_LEAST_VARYING = 0.1
"""At least this share of a kind's entries in use count as varying, so that a few changed constants are no news."""
_FEWEST = 3


@dataclass(frozen=True, eq=False)
class Coverage:
    least: Floats
    most: Floats

    @classmethod
    def fit(cls, instances: Iterable[Instance]) -> Coverage:
        summaries = map(_summary, instances)
        least = most = next(summaries)
        for summary in summaries:
            least, most = np.minimum(least, summary), np.maximum(most, summary)
        return cls(least, most)

    def warning(self, instance: Instance) -> str | None:
        """Where much of one kind of data, such as the costs, is far out. Ordinary days have some such entries.

        Far is beyond the range by more than its width and half its size, and for bounds by more than 1.
        """
        values, columns = _summary(instance), instance.num_columns
        margin = np.maximum(self.most - self.least, 0.5 * np.maximum(np.abs(self.least), np.abs(self.most))) + 1e-6
        margin[columns : 3 * columns] = np.maximum(margin[columns : 3 * columns], 1)
        outside = (values < self.least - margin) | (values > self.most + margin)
        varying = outside | (self.most > self.least)
        in_use = varying | ((self.most != 0) & (np.abs(self.most) < finite(np.array(np.inf))))
        kind = np.repeat(np.arange(len(_PARTS)), [columns] * _COLUMN_PARTS + [instance.num_rows] * 2)
        out, vary, used = (np.bincount(kind[mask], minlength=len(_PARTS)) for mask in (outside, varying, in_use))
        moved = out >= np.maximum(_SHARE * np.maximum(vary, _LEAST_VARYING * used), np.minimum(_FEWEST, used))
        far = np.flatnonzero(outside & moved[kind])
        if not len(far):
            return None
        places = []
        for at in far[:4]:
            part, index = divmod(at, columns)
            names = instance.column_names
            if part >= _COLUMN_PARTS:
                part, index = divmod(at - _COLUMN_PARTS * columns, instance.num_rows)
                part, names = part + _COLUMN_PARTS, instance.row_names
            places.append(f"{_PARTS[part]} of {names[index]}")
        return (
            f"{instance.name} has data far outside the training range in {len(far):,} places ({some_of(places)}). "
            "The plan is still checked, but may take longer. Fit again with files like this one included."
        )


def _summary(instance: Instance) -> Floats:
    sizes = np.bincount(instance.matrix.indices, np.abs(instance.matrix.data), instance.num_columns)
    parts = instance.cost, instance.lower, instance.upper, sizes, instance.row_lower, instance.row_upper
    return finite(np.concatenate(parts)).astype(np.float32)
