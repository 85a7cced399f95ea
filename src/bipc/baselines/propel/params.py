"""The settings of PROPEL that tuning does not choose."""

import re
from dataclasses import dataclass

from bipc.errors import InputError, require_number


@dataclass(frozen=True)
class PropelParams:
    epochs: int = 30
    seed: int = 0
    batch_size: int = 16
    learning_rate: float = 0.005
    weight_decay: float = 0.1
    width: int = 32
    links: int = 24
    """The most demands that a column sees."""
    miss_weight: float = 2.0
    """What a missed non-zero weighs in the loss, against 1 for a missed zero."""
    lp_share: float = 0.25
    """The share of the time limit after which the LP is given up."""
    round_share: float = 0.6
    """The share of the remaining time that a reduced model gets."""
    gap_target: float = 0.0005
    """A relative gap at which nothing more is freed."""
    rounds: int = 4
    """The most rounds of freeing in one solve."""
    groups: int = 6
    period: str = ""
    """A regular expression whose one group finds the period in a column's name. Without it, groups go by score."""
    agent_instances: int = 32
    """Training instances that are solved to find those that the classifier serves badly."""
    agent_epochs: int = 4
    """Each plays one episode on every such instance, then learns from all episodes so far."""
    reward_share: float = 0.08
    """The share of the time limit that the re-solve behind a reward gets."""

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "width", "links", "agent_instances", "agent_epochs"):
            require_number(f"propel.{name}", getattr(self, name), least=1, whole=True)
        require_number("propel.seed", self.seed, most=2_000_000_000, whole=True)
        require_number("propel.rounds", self.rounds, whole=True)
        require_number("propel.groups", self.groups, least=1, most=64, whole=True)
        require_number("propel.miss_weight", self.miss_weight, least=1)
        for name in ("learning_rate", "lp_share", "round_share", "reward_share"):
            require_number(f"propel.{name}", getattr(self, name), above=True, most=1)
        for name in ("weight_decay", "gap_target"):
            require_number(f"propel.{name}", getattr(self, name), most=1)
        try:
            usable = isinstance(self.period, str) and (not self.period or re.compile(self.period).groups == 1)
        except re.error:
            usable = False
        if not usable:
            raise InputError(
                f"propel.period must be empty or a regular expression with one group, such as '(\\d+)\\]$' for the "
                f"last index, not {self.period!r}."
            )
