"""Phase III: one loop over operators, with or without history, for a solve, for a label and for each thread."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack, closing

import numpy as np

from bipc.correction.bandit import Bandit
from bipc.correction.completion import start_operators
from bipc.correction.full_model import FullModel, RoughBound
from bipc.correction.kernel.compiler import kernel
from bipc.correction.kernel.operators import kernel_operators
from bipc.correction.operators import Guide, Operator
from bipc.correction.rewards import Outcome
from bipc.correction.rounds import round_operators
from bipc.correction.schedule import Schedule
from bipc.correction.team import team
from bipc.history.operator_stats import NO_STATS, Stats
from bipc.prediction.guess import guess
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import Predictor
from bipc.solvers import Search
from bipc.solvers.relaxing import guiding_relaxation
from bipc.tasks.deadlines import deadline

_COMPILING = 300.0
_WAIT = 0.005
"""Seconds between a further thread's looks for a first plan."""


def correct(search: Search, guide: Guide) -> Stats:
    """Search until the limit or a proof. Returns how each operator fared in the leading thread."""
    with team(search, lambda own: _loop(own, guide, lead=False), guide.schedule.params.bandit.most_workers) as own:
        return _loop(own, guide, lead=True)


def _loop(search: Search, guide: Guide, *, lead: bool) -> Stats:
    with ExitStack() as stack:
        operators = [stack.enter_context(closing(one)) for one in _operators(search, guide, lead)]
        bandit = Bandit(search, guide, operators)
        while not search.done:
            search.catch_up()
            if (operator := bandit.select()) is None:
                if lead:
                    break
                time.sleep(_WAIT)
                continue
            began, before = search.elapsed, search.objective
            with search.step(operator.name):
                outcome = operator.run(bandit.share(operator))
            bandit.update(operator, outcome or Outcome(operator.name, search.elapsed - began, before, search.objective))
            if isinstance(operator, FullModel) and operator.retired:
                break  # The solver has stopped at a limit of its own, such as one on nodes.
        return bandit.stats()


def _operators(search: Search, guide: Guide, lead: bool) -> list[Operator]:
    first_plan, annealing = kernel_operators(search, guide)
    operators = [*start_operators(search, guide, first_plan, lead), *annealing, *round_operators(search, guide)]
    return [*operators, RoughBound(search, guide), FullModel(search, guide)] if lead else operators


def prepare() -> None:
    """Wait until the kernel is compiled. Offline work calls this before its clock starts, and a user's solve never."""
    with deadline(_COMPILING):
        kernel(wait=True)


def predict_and_correct(
    search: Search, predictor: Predictor, schedule: Schedule, priors: Stats = NO_STATS, solver_ends_ahead: bool = False
) -> None:
    """The online step. `priors` says how each operator fared on earlier instances."""

    def with_lp(own: Search) -> Prediction:
        return predictor.predict(own.instance, own.relax(predictor.relaxation_share * own.horizon))

    with search.step("prediction"):
        prediction = predictor.predict(search.instance)
    better = with_lp if predictor.relaxation_share else None
    correct(search, Guide(prediction, schedule, priors, better=better, solver_ends_ahead=solver_ends_ahead))


def solve_without_history(
    search: Search, schedule: Schedule = Schedule(), explore: np.random.Generator | None = None
) -> Stats:
    """The LP relaxation stands in for the prediction, and the plan of doing nothing until that is solved."""
    if not search.instance.integer.any():
        search.solve()
        return {}
    with search.step("prediction"):
        prediction = guess(search.instance, None)
    return correct(search, Guide(prediction, schedule, NO_STATS, explore, from_lp(schedule)))


def from_lp(schedule: Schedule) -> Callable[[Search], Prediction]:
    return lambda search: guess(search.instance, guiding_relaxation(search, schedule.params.rounds))
