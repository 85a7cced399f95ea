"""Race a bundle against the plain solver, so that `fit` can say what it gains."""

from __future__ import annotations

from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.racing.race import Entrant, race
from bipc.racing.tuning import TuneParams, Tuning, costs, ranked
from bipc.solvers import Solver
from bipc.tasks import Runner

_HEAT = 3
_PROGRESS = "Checking the gain"


def validate(
    ours: Entrant,
    plain: Entrant,
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
) -> Tuning:
    """Both run on a few instances. Unless ours has won on each, they go on while the instances and the budget last."""
    members, limit, both = instances.split("validation"), params.time_limit, [ours, plain]
    size = min(params.heat_size(len(members)), _HEAT)
    runs = race(both, instances, members[:size], solver, limit, runner, _PROGRESS)
    cost, more = costs(runs, labels, limit), members[size : params.solves // 2]
    if more and any(mine >= other for mine, other in zip(cost[ours.name], cost[plain.name], strict=True)):
        runs += race(both, instances, more, solver, limit, runner, f"{_PROGRESS} on more instances")
    scores = ranked(both, runs, labels, limit)
    return Tuning(scores[0].name, tuple(scores), solver.threads * sum(run.seconds for run in runs))
