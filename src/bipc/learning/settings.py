"""The networks' settings, and the paper's taxonomy. Neither needs torch."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bipc.errors import InputError, require_choice, require_number
from bipc.mip.arrays import Mask
from bipc.prediction.domains import Domains
from bipc.prediction.history import History
from bipc.prediction.memory import Memory
from bipc.prediction.plugin import plugin
from bipc.prediction.registry import NETWORK, is_name, register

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
    """The paper's task: the backdoor alone, each instance's best plan as its target, and P2 at the full width."""
    paper_megabytes: float = 256
    """The most that the weights of the paper's P2 may take. The columns that vary most get the networks."""
    predictor: str = NETWORK
    """Or a plug-in, which heeds only `seed` and `options`. One that is given as `file.py:Class` or `module:Class` is
    registered, and its name takes that place."""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The plug-in's own."""

    def __post_init__(self) -> None:
        require_number("learning_rate", self.learning_rate, above=True, most=1)
        for name in ("layers", "width", "epochs", "batch_size"):
            require_number(name, getattr(self, name), least=1, whole=True)
        require_number("weight_decay", self.weight_decay)
        require_number("seed", self.seed, most=2_000_000_000, whole=True)
        require_choice("taxonomy.architecture", self.architecture, ("auto", "P1", "P2", "P3"))
        require_number("chunk_megabytes", self.chunk_megabytes, above=True)
        require_choice("paper", self.paper, (False, True))
        require_number("paper_megabytes", self.paper_megabytes, above=True)
        if not isinstance(self.options, Mapping):
            raise InputError(f"train.options must map names to values, not {self.options!r}.")
        for name, value in self.options.items():
            if not isinstance(value, str | int | float | None):
                raise InputError(f"The predictor's option {name} must be a number, text or a switch, not {value!r}.")
        if not isinstance(self.predictor, str):
            raise InputError(f"train.predictor must be a name or path/to/file.py:Class, not {self.predictor!r}.")
        if not is_name(self.predictor):
            object.__setattr__(self, "predictor", register(self.predictor))

    @property
    def is_plugin(self) -> bool:
        return self.predictor != NETWORK

    def heeded(self) -> NetworkParams:
        """With the defaults for all that its predictor passes over. A plug-in must be known, and take its options."""
        if not self.is_plugin:
            return replace(self, options={})
        plugin(self.predictor, self.options)
        return NetworkParams(seed=self.seed, predictor=self.predictor, options=self.options)

    @property
    def column_width(self) -> int:
        """A network with one output gets a quarter of the width, or a large backdoor's weights would take gigabytes."""
        return self.width if self.paper else max(self.width // 4, 4)

    @property
    def shared_width(self) -> int:
        """The shared network runs once for every column, on the clock, so it gets half of the width."""
        return max(self.width // 2, 4)

    def shared(self, memory: Memory | None) -> bool:
        """Whether this is P3. The paper has no such network."""
        many_new = self.architecture == "auto" and memory is not None and memory.new_share >= MANY_NEW
        return not (self.paper or self.is_plugin) and (many_new or self.architecture == "P3")

    def counted(self, domains: Domains) -> Mask:
        """Which of the varying columns are learned. The paper learns the backdoor alone."""
        return domains.backdoor[domains.active] | (not self.paper)

    def architecture_for(self, history: History) -> str:
        """P1, P2 or P3, and nothing for a plug-in."""
        if self.is_plugin:
            return ""
        if self.shared(history.memory):
            return "P3"
        large = self.architecture == "auto" and history.domains.backdoor.sum() >= LARGE_BACKDOOR
        return "P2" if large or self.architecture == "P2" else "P1"


def combinations(values: Mapping[str, Any], section: str = "train") -> list[dict[str, Any]]:
    """Every combination of the values that are lists, also within `options`."""
    axes = {}
    for name, value in values.items():
        axis = combinations(value, f"{section}.{name}") if isinstance(value, Mapping) else value
        axis = axes[name] = axis if isinstance(axis, list) else [axis]
        if not axis or any(axis.count(one) > 1 for one in axis):
            where = "taxonomy" if name == "architecture" else section
            raise InputError(f"{where}.{name} must be a value or a list of different values, not {value!r}.")
    return [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]


def distinct(points: Iterable[NetworkParams]) -> tuple[NetworkParams, ...]:
    """A grid without the points that differ only in what their predictor passes over."""
    return tuple(dict.fromkeys(point.heeded() for point in points))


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
