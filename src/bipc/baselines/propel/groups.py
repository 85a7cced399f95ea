"""The fixed columns of one instance in groups, as the agent sees them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bipc.errors import InputError, some_of
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.solvers import Relaxation

_GROWTH = 1.6
"""Each band of scores is this much larger than the last, since mistakes crowd near the threshold."""


def period_groups(reference: Instance, period: str, count: int) -> Indices:
    """The group of each integer column: runs of periods, then those with no period. Empty without a pattern."""
    if not period:
        return np.zeros(0, dtype=np.int64)
    names = [reference.column_names[column] for column in np.flatnonzero(reference.integer)]
    found = [match[1] if match else None for match in map(re.compile(period).search, names)]
    periods = sorted({text for text in found if text}, key=lambda text: (len(text), text))
    if not periods:
        raise InputError(
            f"propel.period {period!r} finds no period in the integer columns of {reference.name} "
            f"({some_of(names[:4])}). Write it for such names, or leave it empty."
        )
    runs = count if all(found) else max(count - 1, 1)
    group: dict[str | None, int] = {text: rank * runs // len(periods) for rank, text in enumerate(periods)}
    return np.array([group.get(text, count - 1) for text in found])


@dataclass(frozen=True, eq=False)
class Groups:
    columns: Indices
    """The fixed columns."""
    group: Indices
    """The group of each."""
    sizes: Indices
    features: Floats
    """A row per group: what the classifier and the LP say of it, which group it is, and the instance's demands."""

    @classmethod
    def of(
        cls,
        instance: Instance,
        logits: Floats,
        score: Floats,
        tau: float,
        relaxation: Relaxation | None,
        summary: Floats,
        periods: Indices,
        count: int,
    ) -> Groups:
        fixed = np.flatnonzero(score >= tau)
        if len(periods):
            group = periods[fixed]
        else:
            fixed = fixed[np.argsort(score[fixed], kind="stable")]
            ends = np.cumsum(_GROWTH ** np.arange(count))
            group = np.searchsorted(ends / ends[-1], np.arange(len(fixed)) / max(len(fixed), 1), side="right")
        columns = np.flatnonzero(instance.integer)[fixed]
        sizes = np.bincount(group, minlength=count)
        expected = np.bincount(group, expit(logits[fixed]), count)
        in_lp = np.zeros(len(fixed)) if relaxation is None else np.minimum(np.abs(relaxation.values[columns]), 1)
        own = [
            sizes / max(len(fixed), 1),
            np.bincount(group, score[fixed] - tau, count) / np.maximum(sizes, 1),
            np.log1p(expected),
            np.log1p(np.bincount(group, in_lp, count)),
        ]
        common = np.append(summary, [len(fixed) / len(score), np.log1p(expected.sum()), relaxation is not None])
        features = np.column_stack([*own, np.eye(count), np.tile(common, (count, 1))])
        return cls(columns, group, sizes, features.astype(np.float32))

    def fixed(self, freed: Mask) -> Indices:
        return self.columns[~freed[self.group]]

    def state(self, freed: Mask, ruled_out: Mask, has_plan: bool) -> Floats:
        """The Q-network's input: a row per group."""
        common = np.concatenate([freed, ruled_out, [has_plan]]).astype(np.float32)
        return np.hstack([self.features, np.tile(common, (len(freed), 1))])
