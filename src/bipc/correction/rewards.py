"""Score what an operator did, so that later solves can start with what worked."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bipc.correction.params import RewardParams
from bipc.dataset.operator_stats import OperatorStats, Stats, pooled
from bipc.mip.gaps import Trace, gap, primal_gap, primal_integral


@dataclass(frozen=True)
class Outcome:
    """One round. `before` and `after` are the incumbent's objective."""

    name: str
    seconds: float
    size: float
    before: float
    after: float
    finished: bool = True
    quick: bool = True
    applies: bool = True


def of_rounds(outcomes: Iterable[Outcome], best: float, params: RewardParams) -> Stats:
    """A round's reward is how far it brought down the logarithm of the gap, so going first is no advantage."""

    def rewarded(one: Outcome) -> Stats:
        reward = max(math.log((gap(one.before, best) + params.close) / (gap(one.after, best) + params.close)), 0.0)
        return {one.name: OperatorStats(1, one.seconds, reward, reward * math.log(one.size))}

    return pooled(map(rewarded, outcomes))


def of_start(trace: Trace, seconds: float, best: float, settling: float, params: RewardParams) -> OperatorStats:
    """A start heuristic is charged its part of the primal integral: while it ran, and for `settling` seconds after."""
    if (left := primal_gap(trace, best, math.inf)) >= params.useless:
        return OperatorStats(1, seconds)
    return OperatorStats(1, primal_integral(trace, best, seconds + settling), 1 - left / params.useless)


def settling_seconds(stats: Stats, limit: float, params: RewardParams) -> float:
    """About how long the rounds take to bring a first gap down by the factor e."""
    total = sum((found for found in stats.values() if found.log_size), OperatorStats())
    if not total.reward:
        return params.settling_share * limit
    return min(total.seconds / total.reward / params.early_pace, limit)


def merits(stats: Stats, params: RewardParams, explore: np.random.Generator | None = None) -> dict[str, float]:
    """Each operator's reward per second beside the best one's. One that was seldom tried counts as about average."""
    total = sum(stats.values(), OperatorStats())
    if not total.reward:
        return dict.fromkeys(stats, 1.0)
    credit = min(total.reward / len(stats), 1.0)
    cost = credit * total.seconds / total.reward
    rates = {}
    for name, own in stats.items():
        reward = own.reward + credit
        drawn = explore.gamma(reward / credit, credit) * explore.lognormal(0, params.noise) if explore else reward
        rates[name] = drawn / (own.seconds + cost)
    return {name: rate / max(rates.values()) for name, rate in rates.items()}
