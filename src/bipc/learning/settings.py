"""The networks' settings, and the paper's taxonomy. Neither needs torch."""

from __future__ import annotations

import re
from dataclasses import dataclass

from bipc.errors import InputError, require_choice, require_number
from bipc.mip.arrays import Mask
from bipc.prediction.domains import Domains
from bipc.prediction.history import History
from bipc.prediction.memory import Memory

LARGE_BACKDOOR = 100_000
"""From this many backdoor columns on, a problem is P2."""
MANY_NEW = 0.1
"""From this share of new columns a day on, a problem is P3."""


@dataclass(frozen=True)
class NetworkParams:
    learning_rate: float = 0.001
    layers: int = 3
    width: int = 64
    epochs: int = 100
    batch_size: int = 32
    weight_decay: float = 15.0
    """Divided by the number of training instances."""
    seed: int = 0
    architecture: str = "auto"
    """P1 is one global network, P2 one per column, and P3 one that a family's columns share. Auto decides by the
    share of new columns a day, and then by the backdoor's size."""
    chunk_megabytes: float = 64
    """About how much memory one chunk of variable-wise networks may take in training."""
    paper: bool = False
    """The paper's MLP to the letter: no start at the frequencies, no weight decay, and the last epoch."""

    def __post_init__(self) -> None:
        require_number("learning_rate", self.learning_rate, above=True, most=1)
        for name in ("layers", "width", "epochs", "batch_size"):
            require_number(name, getattr(self, name), least=1, whole=True)
        require_number("weight_decay", self.weight_decay)
        require_number("seed", self.seed, most=2_000_000_000, whole=True)
        require_choice("taxonomy.architecture", self.architecture, ("auto", "P1", "P2", "P3"))
        require_number("chunk_megabytes", self.chunk_megabytes, above=True)
        require_choice("paper", self.paper, (False, True))

    @property
    def column_width(self) -> int:
        """A network with one output gets a quarter of the width, or a large backdoor's weights would take gigabytes."""
        return max(self.width // 4, 4)

    @property
    def shared_width(self) -> int:
        """The shared network runs once for every column, on the clock, so it gets half of the width."""
        return max(self.width // 2, 4)

    def shared(self, memory: Memory | None) -> bool:
        """Whether this is P3. The paper has no such network."""
        many_new = self.architecture == "auto" and memory is not None and memory.new_share >= MANY_NEW
        return not self.paper and (many_new or self.architecture == "P3")

    def counted(self, domains: Domains) -> Mask:
        """Which of the varying columns are learned. The paper learns the backdoor alone."""
        return domains.backdoor[domains.active] | (not self.paper)

    def architecture_for(self, history: History) -> str:
        """P1, P2 or P3."""
        if self.shared(history.memory):
            return "P3"
        large = self.architecture == "auto" and history.domains.backdoor.sum() >= LARGE_BACKDOOR
        return "P2" if large or self.architecture == "P2" else "P1"


def taxonomy_code(architecture: str, domains: Domains, domain_features: bool) -> str:
    """Such as P2V2F1. The shared network takes no domain features."""
    wide = bool((domains.wide & domains.backdoor).any())
    return f"{architecture}V{1 + wide}F{1 + (domain_features and architecture != 'P3')}"


def taxonomy_choices(code: str) -> tuple[str, str, str]:
    """The architecture, variable type and feature type in a whole or partial code. What it leaves out is "auto"."""
    if not isinstance(code, str) or not (found := re.fullmatch("(P[123])?(V[12])?(F[12])?", code.upper())):
        raise InputError(f"The taxonomy must be a code such as P2V2F1, or a part of one such as V1, not {code!r}.")
    architecture, variables, features = found.groups("auto")
    return architecture, variables, features
