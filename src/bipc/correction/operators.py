"""The one kind of thing that Phase III's loop runs, and what all of them work on."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np

from bipc.correction.rewards import Outcome
from bipc.history.operator_stats import Stats
from bipc.prediction.prediction import Prediction
from bipc.solvers import Search

if TYPE_CHECKING:
    from bipc.correction.schedule import Schedule


class Engine(Enum):
    """The bandit shares the time among these first, and then among each one's operators."""

    KERNEL = auto()
    SUB_MIP = auto()
    FULL_MODEL = auto()


class Operator(ABC):
    """A start heuristic, the kernel, a neighbourhood or the full model, for one thread of one solve."""

    name: str
    engine: Engine
    seconds = 0.0
    """About how long its next turn needs."""
    saves_up = -math.inf
    """The credit without which it gets no turn, while any other can take one."""
    opens = False
    """It is a start heuristic, and is judged by the plan that it leaves."""
    retired = False
    """It has nothing more to try in this solve."""

    @abstractmethod
    def ready(self) -> bool:
        """Whether it can take a turn now."""

    def urgent(self) -> bool:
        """Whether it goes before the bandit's choice, as a start heuristic does while there is no fair plan."""
        return False

    def promise(self) -> float:
        """A weight that it has in this solve, whatever it has gained so far."""
        return 0.0

    @abstractmethod
    def run(self, share: float) -> Outcome | None:
        """Take one turn, with this share of the time ahead in view. None has the loop measure the outcome."""

    def stats(self) -> Stats:
        """What it has learned for later solves, beyond what its outcomes say."""
        return {}

    def close(self) -> None:  # noqa: B027
        """The solve has ended."""


@dataclass(eq=False)
class Guide:
    """What all threads of one solve know."""

    prediction: Prediction
    schedule: Schedule
    priors: Stats
    """How each operator fared on earlier instances."""
    explore: np.random.Generator | None = None
    """Set in labelling, where operators that seldom paid are tried more often."""
    better: Callable[[Search], Prediction] | None = None
    """A prediction that needs the LP relaxation, and so waits until a solver is needed anyway."""
    solver_ends_ahead: bool = False
    """On validation, the solver alone ended with better plans than this search."""
    visits: Counter[str] = field(default_factory=Counter)
    """How often each start heuristic has run, and what neighbourhoods want to count."""
    annealed: bool = False
    """Whether the kernel has had a turn."""

    def refine(self, search: Search) -> None:
        better, self.better = self.better, None
        if better is not None:
            with search.step("prediction"):
                self.prediction = better(search)
