"""Phase III from end to end: completion, adaptive large neighbourhood search (ALNS), and the full model.

ALNS follows Ropke and Pisinger (2006), with sub-MIPs as neighbourhoods and a bandit over them as in Hendel (2022).
"""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bipc.correction.bandit import Bandit
from bipc.correction.completion import complete, in_order
from bipc.correction.first_plan import ANY_PLAN
from bipc.correction.incumbent import Incumbent
from bipc.correction.restriction import would_stall
from bipc.correction.rewards import of_rounds
from bipc.correction.rounds import Rounds
from bipc.correction.schedule import Schedule
from bipc.correction.starts import StartHeuristic
from bipc.correction.team import round_workers, team
from bipc.correction.time_share import TimeShare
from bipc.dataset.operator_stats import NO_STATS, OperatorStats, Stats
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import Predictor
from bipc.solvers import FULL_MODEL, Search, Status
from bipc.solvers.relaxing import bound_roughly
from bipc.solvers.submip import quick_relaxation

_WAIT = 0.005
"""Seconds between a worker's looks for a first plan."""


def predict_and_correct(search: Search, predictor: Predictor, schedule: Schedule, priors: Stats = NO_STATS) -> None:
    """The online step. `priors` says how each operator fared on earlier instances."""
    with search.step("prediction"):
        prediction = predictor.predict(search.instance)
    if predictor.relaxation_share:
        # The gap is 1 until there is a plan, so the LP has to wait for one.
        complete(search, prediction, schedule, priors)
        with search.step("prediction"):
            relaxation = search.relax(predictor.relaxation_share * search.time_limit)
            prediction = predictor.predict(search.instance, relaxation)
    correct(search, prediction, schedule, priors)


def correct(
    search: Search,
    prediction: Prediction,
    schedule: Schedule,
    priors: Stats = NO_STATS,
    explore: np.random.Generator | None = None,
) -> None:
    """With several threads, the lead does what one thread would, and the others run start heuristics and rounds."""
    sharing, starts, visits = schedule.params.sharing, iter(in_order(search, schedule, priors)), Counter[str]()

    solving = threading.Event()

    def for_lead() -> Iterator[StartHeuristic]:
        """The heuristics without a solver hold Python's interpreter lock, so a second thread would only slow them."""
        for start in starts:
            if start.uses_solver:
                solving.set()
            yield start
        solving.set()

    def lead(own: Search, schedule: Schedule) -> None:
        complete(own, prediction, schedule, priors, starts=for_lead())
        own.mark("completion")
        if own is not search and own.incumbent is not None and not own.done:
            with own.step("bound"):
                bound_roughly(own, schedule.params.rounds, sharing.lead_share * own.time_limit)
        improve(own, prediction, schedule, priors, explore, visits)
        finish(own)

    def work(own: Search) -> None:
        while not solving.wait(_WAIT) and not own.done:
            pass
        # Any plan will do for rounds, and the lead goes on with the heuristics while that plan is poor.
        until_a_plan = iter(lambda: next(starts, None) if search.incumbent is None else None, None)
        complete(own, prediction, schedule, priors, starts=until_a_plan)
        while own.incumbent is None and not own.done:
            time.sleep(_WAIT)
            own.catch_up()
        if not own.done:
            _only_rounds(own, prediction, schedule, priors, visits)

    if not round_workers(search.solver.threads, sharing) or not schedule.neighbourhoods:
        lead(search, schedule)
        return
    with team(search, work, sharing) as own:
        share = 1.0 if own.solver.threads > 1 else min(max(2 * schedule.full_share, sharing.lead_share), 1.0)
        lead(own, replace(schedule, slice_share=min(share - schedule.full_share + schedule.slice_share, 1.0)))


def improve(
    search: Search,
    prediction: Prediction,
    schedule: Schedule,
    priors: Stats = NO_STATS,
    explore: np.random.Generator | None = None,
    visits: Counter[str] | None = None,
) -> Stats:
    """The ALNS, in turns with the full model. Returns how each fared. With `explore`, every neighbourhood is tried."""
    search.catch_up()
    if schedule.neighbourhoods and search.incumbent is None and not search.done:
        search.solve(target=search.instance.sense * ANY_PLAN)
        search.mark(FULL_MODEL)
    if search.incumbent is None or search.done or not schedule.neighbourhoods:
        return {}
    incumbent = Incumbent(search, prediction, schedule.params.rounds, visits)
    bandit, rounds = Bandit(schedule, incumbent, priors, explore), Rounds(search, incumbent, schedule)
    if would_stall(search):
        # The LP stands in for the full model's bound. It waits, because the rounds gain most early on.
        _run_rounds(search, bandit, rounds, until=search.time_limit / 2)
        if not search.done:
            with search.step("bound"):
                quick_relaxation(search, params := schedule.params.rounds)
                bound_roughly(search, params, params.lp_share * search.time_limit)
        _run_rounds(search, bandit, rounds, until=math.inf)
        return of_rounds(bandit.outcomes, search.trace[-1][1], schedule.params.rewards)
    share = TimeShare(search, schedule, rounds, priors)

    def take_turn() -> None:
        while bandit and not search.done and search.elapsed < share.end and not share.full_is_due():
            arm = bandit.select()
            bandit.update(arm, outcome := rounds.run(arm, share.end))
            share.note(outcome)

    take_turn()
    full = {}
    if bandit and not search.done and search.elapsed < share.end:
        share.solve_full(take_turn)
        full[FULL_MODEL] = OperatorStats(1, share.full_seconds, float(search.status is Status.OPTIMAL))
    return {**of_rounds(bandit.outcomes, search.trace[-1][1], schedule.params.rewards), **full}


def _only_rounds(
    search: Search, prediction: Prediction, schedule: Schedule, priors: Stats, visits: Counter[str]
) -> None:
    incumbent = Incumbent(search, prediction, schedule.params.rounds, visits)
    bandit, rounds = Bandit(schedule, incumbent, priors, None), Rounds(search, incumbent, schedule)
    _run_rounds(search, bandit, rounds, until=math.inf)


def _run_rounds(search: Search, bandit: Bandit, rounds: Rounds, until: float) -> None:
    """No round starts after `until`."""
    while bandit and not search.done and search.elapsed < until:
        arm = bandit.select()
        bandit.update(arm, rounds.run(arm, search.time_limit))


def finish(search: Search) -> Stats:
    """Give what time is left to the full model, which alone can prove a plan optimal or the instance infeasible."""
    if search.done:
        return {}
    began = search.elapsed
    search.solve()
    search.mark(FULL_MODEL)
    return {FULL_MODEL: OperatorStats(1, search.elapsed - began, float(search.status is Status.OPTIMAL))}
