"""Time every opening by itself on validation instances, where plans were given and labelling could not rank them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from bipc.baselines.controls import OUR_CODE
from bipc.correction.completion import try_opening
from bipc.correction.experience import OPENING, Experience, of_opening, pooled, settling_seconds
from bipc.correction.schedule import NO_SOLVER, OPENINGS
from bipc.evaluation.metrics import references
from bipc.evaluation.race import Entrant, race
from bipc.evaluation.runs import Run
from bipc.evaluation.tuning import known_from
from bipc.learning.bundle import Bundle
from bipc.learning.labels import Labels
from bipc.mip.sets import InstanceSet
from bipc.solvers import Search, Solver
from bipc.storage import digest
from bipc.tasks import Runner

_HEAT, _FINAL, _FINALISTS = 3, 12, 4
_LONGEST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Opening:
    bundle: Bundle
    name: str

    def __call__(self, search: Search) -> None:
        seconds = self.bundle.schedule.round_share * search.time_limit
        prediction = self.bundle.predict(search.instance)
        search.mark("prediction")
        try_opening(search, prediction, self.name, seconds, _LONGEST_SHARE * search.time_limit)


def survey(
    bundle: Bundle, instances: InstanceSet, labels: Labels, solver: Solver, time_limit: float, runner: Runner
) -> tuple[Bundle, float]:
    """The bundle with a view of its openings, and the seconds that it took to get one."""
    members, known = instances.split("validation"), bundle.history.experience
    if sum(found.rounds for name, found in known.items() if name.startswith(OPENING)) >= len(OPENINGS):
        return bundle, 0.0
    settling = settling_seconds(known, time_limit)
    entrants = [Entrant(name, Opening(bundle, name), digest(name, bundle.key), OUR_CODE) for name in OPENINGS]
    runs = race(entrants, instances, members[:_HEAT], solver, time_limit, runner, "openings, heat")
    heat = _fared(runs, labels, settling)
    entrants.sort(key=lambda one: -heat[OPENING + one.name].reward / heat[OPENING + one.name].seconds)
    finalists = [one for place, one in enumerate(entrants) if place < _FINALISTS or one.name in NO_SOLVER]
    runs += race(finalists, instances, members[_HEAT:_FINAL], solver, time_limit, runner, "openings, final")
    history = replace(bundle.history, experience={**known, **_fared(runs, labels, settling)})
    return replace(bundle, history=history), sum(run.seconds for run in runs)


def _fared(runs: list[Run], labels: Labels, settling: float) -> Experience:
    best = references(runs, known_from(labels))

    def one(run: Run) -> Experience:
        began = run.stages[0][1] if run.stages else 0.0
        trace = [(seconds - began, objective) for seconds, objective in run.trace]
        found = of_opening(trace, run.seconds - began, best[run.instance].objective or 0.0, settling)
        return {OPENING + run.method: found}

    return pooled(map(one, runs))
