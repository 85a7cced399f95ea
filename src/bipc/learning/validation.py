"""The races on validation instances: among a bundle's candidates, and then against the plain solver.

Together they take at most `TuneParams.solves`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.racing.race import Entrant, race
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams, Tuning, costs, ranked
from bipc.solvers import Solver
from bipc.tasks import Runner

_HEAT = 3
"""Nothing is decided on fewer instances, if there are that many."""
_MARGIN, _CONFIDENCE = 1.1, 0.9
"""A challenger wins if it is this many times better, with this confidence."""
_SHIFT = 0.001
"""This share of the time limit is added to each cost, or ratios of tiny costs would turn on milliseconds."""
_CHOOSING, _CHECKING = "Choosing the network", "Checking the gain"


def choose(
    candidates: Sequence[Entrant],
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
) -> tuple[Entrant, list[Run]]:
    """The first candidate, unless another is clearly better, and the runs. A quarter of the solves is left over.

    As many as the solves pay for run in a heat. The best challenger then meets the first in a final.
    """
    members, limit, first = instances.split("validation"), params.time_limit, candidates[0]
    solves = params.solves - max(_HEAT, params.solves // 4)
    size = max(min(params.heat_size(len(members)), solves // len(candidates)), _HEAT)
    entrants = candidates[: max(solves // size, 1)]
    if len(entrants) < 2 or len(members) < size:
        return first, []
    runs = race(entrants, instances, members[:size], solver, limit, runner, f"{_CHOOSING} (all candidates)")
    heat = costs(runs, labels, limit)
    challenger = min(entrants[1:], key=lambda one: sum(heat[one.name]))
    if more := members[size : size + (solves - len(runs)) // 2]:
        runs += race([first, challenger], instances, more, solver, limit, runner, f"{_CHOOSING} (the final)")
    cost = costs(runs, labels, limit)
    return challenger if _clearly_lower(cost[challenger.name], cost[first.name], limit) else first, runs


def _clearly_lower(ours: Sequence[float], theirs: Sequence[float], limit: float) -> bool:
    """mean(log(theirs / ours)) - t * standard_error > log(margin), with Student's t for so few instances."""
    gains = np.log(np.add(theirs, _SHIFT * limit) / np.add(ours, _SHIFT * limit))
    doubt = stdtrit(len(gains) - 1, _CONFIDENCE) * gains.std(ddof=1) / math.sqrt(len(gains))
    return bool(gains.mean() - doubt > math.log(_MARGIN))


def validate(
    ours: Entrant,
    plain: Entrant,
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
    earlier: Sequence[Run] = (),
) -> tuple[Tuning, list[Run]]:
    """Both run on a few instances. Unless ours has won on each, they go on while the instances and the budget last.

    `earlier` holds the runs of `choose`. They count against the budget, are not repeated, and are among those returned.
    """
    members, limit, runs = instances.split("validation"), params.time_limit, list(earlier)
    done, left = sum(run.method == ours.name for run in runs), params.solves - len(runs)

    def extended(start: int, stop: int, description: str) -> list[Run]:
        """Race on these instances. Returns all runs on the instances that the plain solver has had."""
        seen, new = members[start : min(done, stop)], members[max(done, start) : stop]
        for entrants, part in (([plain], seen), ([ours, plain], new)):
            if part:
                runs.extend(race(entrants, instances, part, solver, limit, runner, description))
        shared = {run.instance for run in runs if run.method == plain.name}
        return [run for run in runs if run.instance in shared]

    size = min(params.heat_size(len(members)), _HEAT)
    cost = costs(compared := extended(0, size, _CHECKING), labels, limit)
    if any(mine >= other for mine, other in zip(cost[ours.name], cost[plain.name], strict=True)):
        compared = extended(size, min(left, (left + done) // 2), f"{_CHECKING} on more instances")
    scores = ranked([ours, plain], compared, labels, limit)
    return Tuning(scores[0].name, tuple(scores), solver.threads * sum(run.seconds for run in runs)), runs
