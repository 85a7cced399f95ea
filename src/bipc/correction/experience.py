"""How each kind of correction fared on earlier instances, so that a new solve need not find out again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bipc.mip.gaps import Trace, gap, primal_gap, primal_integral

FULL_MODEL = "full model"
OPENING = "opening "

_CLOSE = 1e-3
"""Within about this gap, further progress counts for less and less."""
_EARLY_PACE = 3
"""The first moves of a solve are about this much more effective than the average."""
_USELESS = 0.5
"""A first plan with this gap earns no reward."""


@dataclass(frozen=True)
class Yield:
    """Sums over the rounds of one kind of correction."""

    rounds: float = 0.0
    seconds: float = 0.0
    reward: float = 0.0
    log_size: float = 0.0
    """Weighted by the reward."""

    def __add__(self, other: Yield) -> Yield:
        return Yield(
            self.rounds + other.rounds,
            self.seconds + other.seconds,
            self.reward + other.reward,
            self.log_size + other.log_size,
        )

    @property
    def size(self) -> float | None:
        """The size at which the move has paid."""
        return math.exp(self.log_size / self.reward) if self.reward else None


Experience = Mapping[str, Yield]
"""By "scope move", such as "backdoor graph", by "opening name", and under FULL_MODEL, whose reward counts proofs."""


@dataclass(frozen=True)
class Round:
    name: str
    seconds: float
    size: float
    before: float
    after: float
    """The incumbent's objective."""


def from_rounds(rounds: Iterable[Round], best: float) -> Experience:
    """A round's reward is how far it brought down the logarithm of the gap, so going first is no advantage."""

    def rewarded(one: Round) -> Experience:
        reward = max(math.log((gap(one.before, best) + _CLOSE) / (gap(one.after, best) + _CLOSE)), 0.0)
        return {one.name: Yield(1, one.seconds, reward, reward * math.log(one.size))}

    return pooled(map(rewarded, rounds))


def of_opening(trace: Trace, seconds: float, best: float, settling: float) -> Yield:
    """An opening's seconds are its share of the primal integral: while it ran, and for `settling` seconds after it."""
    if (left := primal_gap(trace, best, math.inf)) >= _USELESS:
        return Yield(1, seconds)
    return Yield(1, primal_integral(trace, best, seconds + settling), 1 - left / _USELESS)


def settling_seconds(experience: Experience, limit: float) -> float:
    """About how long the moves take to bring a first gap down by the factor e."""
    total = sum((found for name, found in experience.items() if found.log_size), Yield())
    return min(total.seconds / total.reward / _EARLY_PACE, limit) if total.reward else 0.05 * limit


def seconds_to_proof(experience: Experience) -> float:
    """How long the full model has run for each plan that it proved optimal."""
    found = experience.get(FULL_MODEL, Yield())
    return found.seconds / found.reward if found.reward else math.inf


def pooled(experiences: Iterable[Experience]) -> dict[str, Yield]:
    total: dict[str, Yield] = {}
    for experience in experiences:
        for name, found in experience.items():
            total[name] = total.get(name, Yield()) + found
    return total


def merits(
    experience: Experience, names: Iterable[str], explore: np.random.Generator | None = None
) -> dict[str, float]:
    """Each move's reward per second beside the best one's. One that was seldom tried counts as about average."""
    found = {name: experience.get(name, Yield()) for name in names}
    total = sum(found.values(), Yield())
    if not total.reward:
        return dict.fromkeys(found, 1.0)
    credit = min(total.reward / len(found), 1.0)
    cost = credit * total.seconds / total.reward
    rates = {}
    for name, own in found.items():
        reward = own.reward + credit
        # The second factor keeps a move that started badly from being written off for good.
        drawn = explore.gamma(reward / credit, credit) * explore.lognormal(0, 0.5) if explore else reward
        rates[name] = drawn / (own.seconds + cost)
    return {name: rate / max(rates.values()) for name, rate in rates.items()}
