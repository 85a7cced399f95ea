"""Which columns are fixed to zero, and the thresholds worth trying."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bipc.baselines.zeros import can_be_zero
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.solvers import Relaxation

_NEVER = 2.0
"""A threshold that no score reaches."""

_LOWEST = 0.5
"""Where the classifier is sharp, even a low threshold cuts off little. A likely non-zero is still never fixed."""

_SCALES = (0.0, 100.0, 10.0, 1.0)

_WISHES = (
    (0.04, None),
    (0.015, None),
    (0.07, None),
    (0.04, 0.0),
    (0.04, 10.0),
    (0.004, None),
    (0.15, None),
    *((loss, scale) for loss in (0.04, 0.015, 0.09, 0.0) for scale in _SCALES),
    (0.3, None),
    (0.5, None),
)
"""The share of the labelled non-zeros that may be fixed, and a scale (None: the best)."""

_PLAIN_PLACE = 5
"""The last that the default budget reaches."""


@dataclass(frozen=True)
class Fixing:
    tau: float
    """A column is fixed where its score is at least this."""
    scale: float
    """The s that squashes reduced costs, in median reduced costs. 0 does without the LP."""

    @property
    def is_plain(self) -> bool:
        return self.tau >= _NEVER

    @property
    def name(self) -> str:
        return "no fixing" if self.is_plain else f"tau={self.tau:.10g} scale={self.scale:g}"


def scores(instance: Instance, logits: Floats, relaxation: Relaxation | None, scale: float) -> Floats:
    """P(zero) - r for each integer column, and minus infinity for one that cannot be fixed to zero."""
    integers = np.flatnonzero(instance.integer)
    score = expit(-logits.astype(float))
    if scale and relaxation is not None:
        # This is the reduced cost when minimising over x >= 0, and means the same in any other sense or domain:
        # positive where the LP keeps the column at zero, and negative where it keeps it elsewhere.
        size = np.abs(relaxation.reduced_costs[integers])
        pressure = np.where(np.abs(relaxation.values[integers]) < 1e-6, size, -size)
        if len(priced := size[size > 1e-7]):
            score += np.arctan(pressure / (scale * np.median(priced))) / np.pi
    return np.where(can_be_zero(instance, integers), score, -np.inf)


def _with_tie(fixing: Fixing, all_scores: list[Floats]) -> Fixing:
    """Lowered to take in the columns that tie just below it, if they outnumber those that it fixes.

    Columns that training never used share one score, at or near the top. A threshold above them fixes next to nothing.
    """
    bar = max(float(score.max(initial=-np.inf, where=score < fixing.tau)) for score in all_scores)
    tied = sum(int((score == bar).sum()) for score in all_scores)
    fixed = sum(int((score >= fixing.tau).sum()) for score in all_scores)
    return Fixing(float(np.floor(bar * 1e9) / 1e9), fixing.scale) if bar >= _LOWEST and tied > fixed else fixing


def thresholds(
    predictions: Iterable[tuple[Instance, Floats, Relaxation | None, Floats]], with_lp: bool
) -> list[Fixing]:
    """Thresholds set by how much of the labelled plans they cut off. Takes instances, logits, LPs and targets."""
    scales = _SCALES if with_lp else _SCALES[:1]
    of_all: dict[float, list[Floats]] = {scale: [] for scale in scales}
    of_nonzeros: dict[float, list[Floats]] = {scale: [] for scale in scales}
    for instance, logits, relaxation, target in predictions:
        for scale in scales:
            score = scores(instance, logits, relaxation, scale)
            of_all[scale].append(score)
            of_nonzeros[scale].append(score[target > 0.5])

    def fixing(loss: float, scale: float) -> Fixing:
        missed = np.sort(np.concatenate(of_nonzeros[scale]))[::-1]
        bar = missed[int(loss * len(missed))] if len(missed) else -np.inf
        return Fixing(max(float(np.ceil(bar * 1e9 + 1) / 1e9), _LOWEST), scale)

    def worth(option: Fixing) -> float:
        """Less is better: the columns left free, and a little more for the time that the LP takes."""
        free = sum(int((score < option.tau).sum()) for score in of_all[option.scale])
        return free * (1.02 if option.scale else 1.0)

    wished = (
        min((fixing(loss, option) for option in scales if scale in (None, option)), key=worth)
        for loss, scale in _WISHES
        if scale is None or scale in scales
    )
    found = list(dict.fromkeys(_with_tie(option, of_all[option.scale]) for option in wished))
    found.insert(_PLAIN_PLACE, Fixing(_NEVER, 0.0))
    return found
