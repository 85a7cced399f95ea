"""Score what an operator did, so that later solves can start with what worked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bipc.correction.params import RewardParams
from bipc.history.operator_stats import PROOFS, OperatorStats, Stats, pooled
from bipc.mip.gaps import Trace, gap, primal_gap, primal_integral
from bipc.mip.instance import Floats


@dataclass(frozen=True)
class Outcome:
    """One turn. `before` and `after` are the incumbent's objective, if there is one."""

    name: str
    seconds: float
    before: float | None
    after: float | None
    size: float = 1.0
    """A neighbourhood's size, or the kernel's first temperature."""
    proving: float = 0.0
    """What the turn did for a proof, counted as a gain in the objective."""

    def gain(self, constant: float) -> float:
        if self.before is None or self.after is None:
            return self.proving + (self.after is not None)
        return self.proving + gap(self.after - constant, self.before - constant)


def rewards(steps: Sequence[tuple[float, float]], best: float | None, params: RewardParams) -> Floats:
    """How far each step of the objective brought down the logarithm of the gap, so going first is no advantage."""
    objectives = np.reshape(steps, (-1, 2))
    gaps = np.minimum(np.abs(objectives - (best or 0.0)) / np.maximum(np.abs(objectives), 1e-9), 1) + params.close
    return np.maximum(np.log(gaps[:, 0] / gaps[:, 1]), 0.0)


def of_turns(outcomes: Sequence[Outcome], best: float | None, params: RewardParams) -> Stats:
    steps = [(0.0, 0.0) if one.before is None or one.after is None else (one.before, one.after) for one in outcomes]
    return pooled(
        {one.name: OperatorStats(1, one.seconds, reward, reward * math.log(one.size))}
        for one, reward in zip(outcomes, rewards(steps, best, params).tolist(), strict=True)
    )


def of_start(trace: Trace, seconds: float, best: float, settling: float, params: RewardParams) -> OperatorStats:
    """A start heuristic is charged its part of the primal integral: while it ran, and for `settling` seconds after."""
    if (left := primal_gap(trace, best, math.inf)) >= params.useless:
        return OperatorStats(1, seconds)
    return OperatorStats(1, primal_integral(trace, best, seconds + settling), 1 - left / params.useless)


def proved_share(stats: Stats) -> float:
    """About which part of earlier solves ended with a proof. It is 1 where there were none, and never 0."""
    proofs, doubt = stats.get(PROOFS, OperatorStats()), 0.2
    return (proofs.reward + doubt) / (proofs.rounds + doubt)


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
