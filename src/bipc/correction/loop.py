"""The anytime loop: complete, correct for as long as it pays, and end on the full model."""

from __future__ import annotations

import numpy as np

from bipc.correction.arms import Arm, Arms
from bipc.correction.completion import ANY_PLAN, complete
from bipc.correction.experience import FULL_MODEL, Experience, Round, Yield, from_rounds, seconds_to_proof
from bipc.correction.moves import Moves
from bipc.correction.prediction import Prediction
from bipc.correction.restriction import Bounds
from bipc.correction.rounds import least_seconds, set_up_seconds, solve_round
from bipc.correction.schedule import EARLY, Schedule
from bipc.mip.gaps import gap
from bipc.mip.propagate import narrowed
from bipc.solvers import Effort, Search, Status

_STALL_SHARE = 0.3
"""A round may take this share of the time since the last better plan, even beyond the schedule's limit."""
_SHORTEST_SHARE = 0.01


def correct(search: Search, prediction: Prediction, schedule: Schedule, experience: Experience | None = None) -> None:
    """Phase III."""
    complete(search, prediction, schedule, experience or {})
    search.mark("completion")
    improve(search, prediction, schedule, experience)
    finish(search)


def finish(search: Search) -> Experience:
    """Give what time is left to the full model, which alone can prove a plan optimal or the instance infeasible."""
    if search.done:
        return {}
    began = search.elapsed
    search.solve()
    search.mark(FULL_MODEL)
    return {FULL_MODEL: Yield(1, search.elapsed - began, float(search.status is Status.OPTIMAL))}


def improve(
    search: Search,
    prediction: Prediction,
    schedule: Schedule,
    experience: Experience | None = None,
    explore: np.random.Generator | None = None,
) -> Experience:
    """Solve restrictions around the incumbent, giving most of the time to the moves that pay."""
    if schedule.moves and search.incumbent is None and not search.done:
        search.solve(target=search.instance.sense * ANY_PLAN)
        search.mark(FULL_MODEL)
    if search.incumbent is None or search.done or not schedule.moves:
        return {}
    limit, started, experience = search.time_limit, search.elapsed, experience or {}
    moves = Moves(search, prediction)
    moves.around(search.incumbent)
    arms = Arms(prediction.classes, moves.doubt, schedule, experience, explore)
    set_up = set_up_seconds(search.instance)
    end = limit if schedule.full_share * limit < set_up else (1 - schedule.full_share) * limit
    patience = min(schedule.patience * limit, seconds_to_proof(experience) / 2)
    turn = schedule.turn_share * limit
    first, quickest = search.incumbent.objective, 0.0
    rounds: list[Round] = []

    while arms.usable and not search.done:
        before, began = search.incumbent, search.elapsed
        stall = began - max(before.seconds, started)
        surprised = gap(first, before.objective) > schedule.surprise
        if began >= end or ((stall >= patience or surprised) and search.remaining >= set_up):
            break
        if turn > set_up and began >= EARLY * limit:
            if began + turn >= end:  # No round would follow, and a second solve would start from scratch.
                break
            search.solve(seconds=turn)
            search.mark(FULL_MODEL)
            turn = 0.0
            continue
        arm = arms.next()
        moves.around(before)
        bounds = getattr(moves, arm.move)(arm.held, int(arm.size))
        if bounds is None:
            rounds.append(Round(arm.name, search.elapsed - began, arm.size, before.objective, before.objective))
            arms.usable.remove(arm)
            continue
        status, allowed = Status.INFEASIBLE, limit
        if (implied := narrowed(search.instance, search.by_column, *bounds)) is not None:
            allowed = max(_allowance(search, schedule, arm, implied, stall), 3 * quickest)
            effort = Effort.FIRST if arm.move == "leap" else Effort.LIGHT
            status = solve_round(search, prediction.classes.bulk, implied, min(allowed, end - search.elapsed), effort)
        search.mark(arm.name)
        spent, after = search.elapsed - began, search.incumbent.objective
        if implied is not None:
            quickest, arm.seconds = min(quickest or spent, spent), spent
        rounds.append(Round(arm.name, spent, arm.size, before.objective, after))
        arms.charge(arm, spent, gap(after, before.objective))
        # On a large model, most of a small round's time goes to setting it up.
        quick = spent < max(0.25 * allowed, min(3 * quickest, 0.5 * schedule.round_share * limit))
        arm.resize(status in (Status.OPTIMAL, Status.INFEASIBLE), after != before.objective, quick)
    return from_rounds(rounds, search.incumbent.objective)


def _allowance(search: Search, schedule: Schedule, arm: Arm, bounds: Bounds, stall: float) -> float:
    """Early rounds are short, because the gap is at its widest while they run. A leap has no start, and needs more."""
    longest = max(schedule.round_share * search.time_limit, _STALL_SHARE * stall)
    if arm.move == "leap":
        return longest
    wanted = min(0.5 * search.elapsed, 4 * arm.seconds or longest)
    return min(max(wanted, _SHORTEST_SHARE * search.time_limit, 2 * least_seconds(search.instance, bounds)), longest)
