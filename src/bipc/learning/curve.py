"""The settings and the points of a learning curve."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bipc.errors import InputError, require_number
from bipc.racing.runs import Run

_FEWEST = 3


@dataclass(frozen=True)
class CurveParams:
    sizes: Sequence[int] = ()
    """Numbers of training instances. The whole training set is added as the last. With none, there is no curve."""

    def __post_init__(self) -> None:
        if not isinstance(self.sizes, list | tuple):
            raise InputError(f"curve.sizes must be a list, such as [16, 100], not {self.sizes!r}.")
        for size in self.sizes:
            require_number("Each of curve.sizes", size, least=_FEWEST, whole=True)
        object.__setattr__(self, "sizes", tuple(sorted(set(self.sizes))))


@dataclass(frozen=True)
class Point:
    training_instances: int
    val_loss: float
    frequency_loss: float
    runs: tuple[Run, ...]
    """Of `bipc` and `frequency`, on the test instances."""

    @classmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> Point:
        return cls(**{**facts, "runs": tuple(Run(**run) for run in facts["runs"])})
