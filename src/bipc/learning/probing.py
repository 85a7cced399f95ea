"""Time each start heuristic on validation instances, where plans were given and labelling could not rank them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from bipc.bundle.bundle import Bundle
from bipc.correction.first_plan import Completion
from bipc.correction.params import RewardParams
from bipc.correction.rewards import of_start, settling_seconds
from bipc.correction.schedule import Schedule
from bipc.correction.starts import StartHeuristic
from bipc.history.labels import Labels
from bipc.history.operator_stats import Stats, pooled
from bipc.history.sets import InstanceSet
from bipc.racing.metrics import references
from bipc.racing.race import Entrant, race
from bipc.racing.runs import Run
from bipc.racing.tuning import known_from
from bipc.solvers import Search, Solver
from bipc.storage import digest
from bipc.tasks import Runner

_HEAT, _FINAL, _FINALISTS = 3, 12, 4
"""All heuristics run on the first few instances, and the best few on the rest."""
_LONGEST_SHARE = 0.1
"""More than a heuristic gets at first in a solve, where one that has proved itself gets the time that it needs."""
_PROGRESS = "Timing the ways to a first plan"


@dataclass(frozen=True, eq=False)
class StartAlone:
    bundle: Bundle
    start: StartHeuristic

    def __call__(self, search: Search) -> None:
        seconds = _LONGEST_SHARE * search.time_limit
        prediction = self.bundle.predict(search.instance)
        search.mark("prediction")
        self.start.run(Completion(search, prediction, seconds, seconds, self.bundle.schedule.params))


def probe_starts(
    bundle: Bundle, instances: InstanceSet, labels: Labels, solver: Solver, time_limit: float, runner: Runner
) -> tuple[Bundle, float]:
    """The bundle with statistics for its start heuristics, and the seconds that it took to get them."""
    members, known, starts = instances.split("validation"), bundle.history.operator_stats, bundle.schedule.starts
    if sum(known[one.name].rounds for one in starts if one.name in known) >= len(starts):
        return bundle, 0.0
    rewards = bundle.schedule.params.rewards
    settling = settling_seconds(known, time_limit, rewards)
    entrants = {one: Entrant(one.name, StartAlone(bundle, one), digest(one.name, bundle.key)) for one in starts}
    runs = race(list(entrants.values()), instances, members[:_HEAT], solver, time_limit, runner, f"{_PROGRESS} (all)")
    if not any(run.trace for run in runs):
        # The statistics would put first whichever gives up soonest. The schedule's own order is a better guess.
        return bundle, sum(run.seconds for run in runs)
    heat = _fared(runs, labels, settling, rewards)
    ranked = sorted(starts, key=lambda one: -heat[one.name].reward / heat[one.name].seconds)
    finalists = [entrants[one] for place, one in enumerate(ranked) if place < _FINALISTS or not one.uses_solver]
    runs += race(finalists, instances, members[_HEAT:_FINAL], solver, time_limit, runner, f"{_PROGRESS} (the best few)")
    history = replace(bundle.history, operator_stats={**known, **_fared(runs, labels, settling, rewards)})
    return replace(bundle, history=history), sum(run.seconds for run in runs)


def probing_solves(schedule: Schedule, instances: int, time_limit: float) -> tuple[int, float]:
    """The most solves that `probe_starts` runs on this many validation instances, and the seconds of each."""
    finalists = _FINALISTS + sum(not one.uses_solver for one in schedule.starts)
    heat, final = min(instances, _HEAT), max(min(instances, _FINAL) - _HEAT, 0)
    return heat * len(schedule.starts) + final * finalists, _LONGEST_SHARE * time_limit


def _fared(runs: list[Run], labels: Labels, settling: float, rewards: RewardParams) -> Stats:
    best = references(runs, known_from(labels))

    def one(run: Run) -> Stats:
        began = run.stages[0][1] if run.stages else 0.0
        trace = [(seconds - began, objective) for seconds, objective in run.trace]
        return {
            run.method: of_start(trace, run.seconds - began, best[run.instance].objective or 0.0, settling, rewards)
        }

    return pooled(map(one, runs))
