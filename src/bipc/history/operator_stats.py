"""How each operator of Phase III fared on earlier instances, so that a new solve need not find out again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType


@dataclass(frozen=True)
class OperatorStats:
    """Sums over the rounds of one operator."""

    rounds: float = 0.0
    seconds: float = 0.0
    reward: float = 0.0
    log_size: float = 0.0
    """Weighted by the reward."""

    def __add__(self, other: OperatorStats) -> OperatorStats:
        return OperatorStats(
            self.rounds + other.rounds,
            self.seconds + other.seconds,
            self.reward + other.reward,
            self.log_size + other.log_size,
        )

    @property
    def size(self) -> float | None:
        """The size at which a neighbourhood has paid."""
        return math.exp(self.log_size / self.reward) if self.reward else None


Stats = Mapping[str, OperatorStats]
"""By the operator's name."""

PROOFS = "proofs"
"""The entry that has a round for each solve, and a reward for each that ended with a proof."""

NO_STATS: Stats = MappingProxyType({})


def pooled(many: Iterable[Stats]) -> dict[str, OperatorStats]:
    total: dict[str, OperatorStats] = {}
    for stats in many:
        for name, found in stats.items():
            total[name] = total.get(name, OperatorStats()) + found
    return total
