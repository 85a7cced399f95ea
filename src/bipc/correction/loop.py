"""Phase III from end to end: completion, adaptive large neighbourhood search (ALNS), and the full model.

ALNS follows Ropke and Pisinger (2006), with sub-MIPs as neighbourhoods and a bandit over them as in Hendel (2022).
"""

from __future__ import annotations

import numpy as np

from bipc.correction.bandit import Bandit
from bipc.correction.completion import complete
from bipc.correction.first_plan import ANY_PLAN
from bipc.correction.handover import Handover
from bipc.correction.incumbent import Incumbent
from bipc.correction.rewards import of_rounds
from bipc.correction.rounds import Rounds
from bipc.correction.schedule import Schedule
from bipc.dataset.operator_stats import NO_STATS, OperatorStats, Stats
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import Predictor
from bipc.solvers import FULL_MODEL, Search, Status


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


def correct(search: Search, prediction: Prediction, schedule: Schedule, priors: Stats = NO_STATS) -> None:
    complete(search, prediction, schedule, priors)
    search.mark("completion")
    improve(search, prediction, schedule, priors)
    finish(search)


def improve(
    search: Search,
    prediction: Prediction,
    schedule: Schedule,
    priors: Stats = NO_STATS,
    explore: np.random.Generator | None = None,
) -> Stats:
    """The ALNS. Returns how each neighbourhood fared. With `explore`, every one of them gets tried."""
    if schedule.neighbourhoods and search.incumbent is None and not search.done:
        search.solve(target=search.instance.sense * ANY_PLAN)
        search.mark(FULL_MODEL)
    if search.incumbent is None or search.done or not schedule.neighbourhoods:
        return {}
    incumbent = Incumbent(search, prediction, schedule.params.rounds)
    bandit = Bandit(schedule, incumbent, priors, explore)
    handover = Handover(search, schedule, priors)
    rounds = Rounds(search, incumbent, schedule, handover)
    while bandit and not handover.due():
        if handover.slice_due():
            handover.give_slice()
        else:
            arm = bandit.select()
            bandit.update(arm, rounds.run(arm))
    return of_rounds(bandit.outcomes, search.incumbent.objective, schedule.params.rewards)


def finish(search: Search) -> Stats:
    """Give what time is left to the full model, which alone can prove a plan optimal or the instance infeasible."""
    if search.done:
        return {}
    began = search.elapsed
    search.solve()
    search.mark(FULL_MODEL)
    return {FULL_MODEL: OperatorStats(1, search.elapsed - began, float(search.status is Status.OPTIMAL))}
