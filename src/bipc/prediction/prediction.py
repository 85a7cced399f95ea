"""What Phase II hands to Phase III: a value or an interval for each integer column, and how sure it is.

The families outside the backdoor are predicted too, so that Phase III can fix them where the backdoor leaves a hard
problem behind.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.prediction.domains import Domains
from bipc.prediction.similar import NO_SOLUTIONS, SimilarSolutions

_CERTAIN = 0.9999
"""The confidence in a column that never changed in training. No history proves that it cannot."""


@dataclass(frozen=True, eq=False)
class Prediction:
    domains: Domains
    probability: Floats
    """Per active column and class."""
    choice: Indices
    lower: Floats
    upper: Floats
    confidence: Floats
    similar: SimilarSolutions = NO_SOLUTIONS

    @property
    def columns(self) -> Indices:
        return self.domains.columns

    @classmethod
    def decode(
        cls,
        instance: Instance,
        domains: Domains,
        probability: Floats,
        *,
        choose_one: bool = True,
    ) -> Prediction:
        """Take the most likely class among those that the instance's bounds allow."""
        floor, ceiling = np.ceil(instance.lower[domains.columns]), np.floor(instance.upper[domains.columns])
        active, rows = domains.active, np.arange(len(domains.active))
        allowed = domains.valid & (domains.low <= ceiling[active, None]) & (domains.high >= floor[active, None])
        probability = np.where(allowed, probability + 1e-12, 0.0)
        probability /= np.maximum(probability.sum(axis=1, keepdims=True), 1e-30)  # Not zero in float32 either.

        score = probability
        if domains.wide.any():
            # First zero or not, then the interval: the buckets compete with zero together.
            is_zero = (domains.low == 0) & (domains.high == 0)
            score = np.where(domains.wide[active, None] & is_zero & (probability < 0.5), 0.0, probability)
        choice = np.argmax(score, axis=1) if len(active) else np.zeros(0, dtype=np.int64)
        if choose_one and len(domains.grouped[0]):
            choice = _one_per_group(domains, probability, choice)

        lower, upper = domains.constant.copy(), domains.constant.copy()
        lower[active], upper[active] = domains.low[rows, choice], domains.high[rows, choice]
        confidence = np.full(len(lower), _CERTAIN)
        confidence[active] = np.minimum(probability[rows, choice], _CERTAIN)
        # Where the bounds exclude every class, history has nothing to say and the column stays free.
        excluded = (lower > ceiling) | (upper < floor)
        confidence[excluded] = 0.0
        lower = np.where(excluded, floor, np.maximum(lower, floor))
        upper = np.where(excluded, ceiling, np.minimum(upper, ceiling))
        return cls(domains, probability, choice, lower, upper, confidence)

    def doubt(self, values: Floats) -> Floats:
        """For each column, the probability that its best value is not in the class of this one."""
        domains = self.domains
        doubt = np.where(values == domains.constant, 1 - _CERTAIN, 1.0)
        value = values[domains.active, None]
        inside = (domains.low <= value) & (value <= domains.high)
        doubt[domains.active] = np.maximum(1 - (self.probability * inside).sum(axis=1), 1 - _CERTAIN)
        doubt[self.confidence == 0] = 1.0
        return doubt

    def widened(self, steps: int) -> tuple[Floats, Floats]:
        """Bound adjustment: each predicted interval joined with `steps` adjacent buckets on either side.

        Past the last bucket the bound is dropped. Zeros and predicted values stay as they are.
        """
        domains, lower, upper = self.domains, self.lower.copy(), self.upper.copy()
        is_interval = domains.wide & ((lower != 0) | (upper != 0))
        if steps and is_interval.any():
            low, high = np.full(len(lower), -np.inf), np.full(len(lower), np.inf)
            rows, last = np.arange(len(domains.active)), domains.valid.sum(axis=1) - 1
            below, above = self.choice - steps, self.choice + steps
            low[domains.active] = np.where(below < 0, -np.inf, domains.low[rows, np.maximum(below, 0)])
            high[domains.active] = np.where(above > last, np.inf, domains.high[rows, np.minimum(above, last)])
            lower = np.where(is_interval, np.minimum(lower, low), lower)
            upper = np.where(is_interval, np.maximum(upper, high), upper)
        return lower, upper


def _one_per_group(domains: Domains, probability: Floats, choice: Indices) -> Indices:
    """Set the likeliest column of each "choose exactly one" row to one, and the others to zero."""
    members, starts = domains.grouped
    chance = domains.constant.copy()
    chance[domains.active] = (probability * (domains.low == 1)).sum(axis=1)
    winner = np.zeros(len(chance), dtype=bool)
    winner[members[np.lexsort((-chance[members], domains.group[members]))[starts]]] = True
    wanted = domains.of(winner[domains.active].astype(float))
    possible = probability[np.arange(len(choice)), wanted] > 0
    return np.where((domains.group[domains.active] >= 0) & possible, wanted, choice)
