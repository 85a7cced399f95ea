"""The kernel as operators: one that makes a first plan, and one whose every turn is a cycle of annealing."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bipc.correction.first_plan import Completion
from bipc.correction.kernel.annealing import NAME, Annealer
from bipc.correction.kernel.compiler import kernel
from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.rewards import Outcome
from bipc.correction.starts import Start, StartHeuristic, known_points
from bipc.history.operator_stats import Stats
from bipc.mip.roles.roles import Roles
from bipc.prediction.targets import UNSEEN
from bipc.solvers import Search


def kernel_operators(search: Search, guide: Guide) -> tuple[list[StartHeuristic], list[Operator]]:
    if guide.schedule.kernel is None:
        return [], []
    annealing = Annealing(search, guide)
    return [KernelStart(annealing)], [annealing]


class Annealing(Operator):
    """Each cycle starts at the incumbent, and is longer than the one before."""

    name, engine = NAME, Engine.KERNEL

    def __init__(self, search: Search, guide: Guide) -> None:
        assert guide.schedule.kernel is not None
        self._search, self._guide, self._params = search, guide, guide.schedule.kernel
        self._annealer: Annealer | None = None
        self.seconds = min(self._params.first_cycle, self._params.first_share * search.horizon)

    @cached_property
    def _roles(self) -> Roles | None:
        """None where the kernel does not suit the model."""
        with self._search.step("structure"):
            roles = self._params.roles(self._search.instance)
        return roles if roles is not None and roles.suit_kernel else None

    def ready(self) -> bool:
        self.retired = self._roles is None
        return not self.retired and (self._annealer is not None or kernel() is not None)

    def urgent(self) -> bool:
        """Any engine gains much on a first plan, so the first cycle is part of the opening, and earns no credit."""
        return not self._guide.annealed and self._search.incumbent is not None

    @property
    def annealer(self) -> Annealer:
        if self._annealer is None:
            entry, roles = kernel(), self._roles
            assert entry is not None and roles is not None
            self._annealer = Annealer(self._search, entry, roles, self._params, self._guide.priors)
        return self._annealer

    def run(self, share: float) -> Outcome:
        search, params, prediction = self._search, self._params, self._guide.prediction
        began, before = search.elapsed, search.objective
        self._guide.annealed = True
        point = search.incumbent.values if search.incumbent else next(known_points(search.instance, prediction))
        doubt = np.zeros(search.instance.num_columns)
        if solved := len(prediction.similar):  # A value that none of them had may still be tomorrow's.
            doubt[prediction.columns] = np.maximum(prediction.doubt(point[prediction.columns]), UNSEEN / solved)
        # A last cycle that takes all that is left ends better than two that halve it.
        ahead = max(share * search.remaining, params.first_cycle)
        wanted = max(self.seconds, params.seconds_per_decision * self.annealer.machine.roles.decisions.sum())
        seconds = ahead if ahead < params.stretch * wanted else wanted
        hot = self.annealer.cycle(point, doubt, seconds)
        self.seconds = min(params.growth * seconds, share * search.remaining)
        return Outcome(self.name, search.elapsed - began, before, search.objective, hot)

    def first_plan(self, completion: Completion) -> None:
        if self.ready():
            self.annealer.first_plan(
                next(known_points(self._search.instance, completion.prediction)), completion.seconds
            )

    def stats(self) -> Stats:
        return {} if self._annealer is None else self._annealer.stats()


class KernelStart(Start):
    """From the most similar solution, or from nothing: fill the choices, mend the broken rows, and descend."""

    name, uses_solver, uses_history = f"{NAME} start", False, False

    def __init__(self, annealing: Annealing) -> None:
        self._annealing = annealing

    def run(self, completion: Completion) -> None:
        self._annealing.first_plan(completion)
