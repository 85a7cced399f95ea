"""From a prediction to a first plan. Openings are tried in the order that served earlier instances best."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from bipc.correction.experience import OPENING, Experience, Yield
from bipc.correction.openings import restrictions
from bipc.correction.prediction import Prediction
from bipc.correction.recall import recall
from bipc.correction.restriction import restriction
from bipc.correction.rounds import solve_round, too_large
from bipc.correction.schedule import NO_SOLVER, Schedule
from bipc.mip.propagate import cheapest_point, narrowed, propagate
from bipc.solvers import Effort, Search, Status

ANY_PLAN = 1e19
"""Times the sense, a target that every plan reaches."""

_NEIGHBOUR_SECONDS = 0.002
"""For completing the plans of similar instances once there is a plan."""
_ON_THE_FULL_MODEL = ("relaxation", "solver")
_GAP = 0.01
_TRIALS, _FAILURES = 2, 10
_CREDIT, _UNTRIED_SHARE = 0.1, 0.02
_POOR = 0.25
"""A plan that is this much worse than those of similar instances, such as doing nothing, does not end the search."""
_POOR_PLANS = 3
"""After this many openings with poor plans, history does not suit the instance. Only those that ignore it go on."""


@dataclass(frozen=True)
class Attempt:
    opening: str
    seconds: float
    trace: list[tuple[float, float]]
    """Its better plans, timed from its own start."""


def complete(
    search: Search,
    prediction: Prediction,
    schedule: Schedule,
    experience: Experience,
    explore: np.random.Generator | None = None,
) -> list[Attempt]:
    """Look for a first plan, which may fail. With `explore`, an opening that has seldom been tried may go first."""
    deadline = search.elapsed + schedule.repair_share * search.time_limit
    attempts: list[Attempt] = []
    openings = tuple(name for name in schedule.openings if not (too_large(search) and name in _ON_THE_FULL_MODEL))
    ranked = _ranked(openings, experience, explore, search.time_limit)
    # Those that need no solver go first: in the time that a better opening takes, the moves get as far.
    quick = [name for name in ranked if name in NO_SOLVER and _may_serve(name, experience)]
    for opening in dict.fromkeys(quick + ranked):
        if search.done or search.elapsed >= deadline or not _is_poor(search, prediction):
            break
        if sum(bool(attempt.trace) for attempt in attempts) >= _POOR_PLANS and opening not in _ON_THE_FULL_MODEL:
            continue
        began, known = search.elapsed, len(search.trace)
        try_opening(search, prediction, opening, schedule.round_share * search.time_limit, deadline)
        trace = [(seconds - began, objective) for seconds, objective in search.trace[known:]]
        attempts.append(Attempt(opening, search.elapsed - began, trace))
    if search.incumbent is None:
        search.offer(search.instance.idle_plan())  # Doing nothing is often a plan.
    return attempts


def try_opening(search: Search, prediction: Prediction, opening: str, seconds: float, deadline: float) -> None:
    """Each gets `seconds`, but `repair`, which ends near the full model, may go on until the deadline."""
    if opening == "recall":
        recall(search, prediction.neighbours)
    elif opening == "propagation":
        _propagate_only(search, prediction)
    elif opening == "solver":
        search.solve(seconds=min(seconds, deadline - search.elapsed), target=_enough(search, prediction))
    else:
        end = deadline if opening == "repair" else min(search.elapsed + seconds, deadline)
        _solve_restrictions(search, prediction, opening, seconds, end)


def _may_serve(opening: str, experience: Experience) -> bool:
    found = experience.get(OPENING + opening, Yield())
    return found.reward > 0 or found.rounds < _FAILURES


def _ranked(
    openings: tuple[str, ...], experience: Experience, explore: np.random.Generator | None, limit: float
) -> list[str]:
    """By reward per second. Each has a little credit, so a quick one gets many tries before it falls behind."""
    known = {opening: experience.get(OPENING + opening, Yield()) for opening in openings}

    credit = _CREDIT if explore else _CREDIT / 10

    def rank(opening: str) -> float:
        found = known[opening]
        return -(found.reward + credit) / (found.seconds + 1e-3 if found.rounds else _UNTRIED_SHARE * limit)

    order = sorted(openings, key=rank)
    seldom = [opening for opening in order[1:] if known[opening].rounds < _TRIALS]
    if explore and seldom and any(found.reward for found in known.values()):
        order.insert(0, order.pop(order.index(seldom[explore.integers(len(seldom))])))
    return order


def _worst_usual(search: Search, prediction: Prediction) -> float | None:
    """The worst objective among the most similar instances, or this instance's bound if that is worse still."""
    if not (usual := prediction.neighbours.usual_objectives):
        return None
    bounds = [] if search.bound is None else [search.bound]
    return max(usual + bounds, key=lambda objective: search.instance.sense * objective)


def _enough(search: Search, prediction: Prediction) -> float:
    """An objective that is not poor."""
    worst, sense = _worst_usual(search, prediction), search.instance.sense
    return worst + sense * _POOR / 3 * abs(worst) if worst else sense * ANY_PLAN


def _is_poor(search: Search, prediction: Prediction) -> bool:
    if search.incumbent is None:
        return True
    objective, worst = search.incumbent.objective, _worst_usual(search, prediction)
    if not worst:
        return False
    # Higher demand raises the cost of every plan, so a dear plan counts by its own size, as in the primal gap.
    return search.instance.sense * (objective - worst) >= _POOR * max(abs(worst), 2 * abs(objective))


def _propagate_only(search: Search, prediction: Prediction) -> None:
    """Complete the backdoor with no solver, where each column left can sit at its cheapest implied bound."""
    instance, rest = search.instance, ~prediction.classes.backdoor
    end = search.elapsed + _NEIGHBOUR_SECONDS
    nearest = ((values, values) for values in prediction.neighbours.nearest())
    for tried, (lower, upper) in enumerate(chain([(prediction.lower, prediction.upper)], nearest)):
        implied = propagate(instance, search.by_column, *restriction(instance, prediction.columns, lower, upper, rest))
        if not len(implied.violated):
            search.offer(cheapest_point(instance, implied.lower, implied.upper))
        if search.elapsed > end if search.incumbent else tried >= 1:
            return


def _solve_restrictions(search: Search, prediction: Prediction, opening: str, seconds: float, end: float) -> None:
    enough = _enough(search, prediction)
    # Solving for bulk columns directly gives a rougher plan, but can give it sooner. One opening tries that.
    bulk = prediction.classes.bulk[:0] if opening == "unlikely" else prediction.classes.bulk
    for bounds in restrictions(search, prediction, opening):
        if (implied := narrowed(search.instance, search.by_column, *bounds)) is not None:
            allowed = min(seconds, end - search.elapsed)
            status = solve_round(search, bulk, implied, allowed, Effort.FIRST, _GAP, enough)
            if status is Status.NO_PLAN:
                seconds *= 2
        if search.done or search.elapsed >= end or not _is_poor(search, prediction):
            return
