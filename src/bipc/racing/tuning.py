"""Choose among a method's settings on validation instances. Every method gets the same number of solves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from bipc.errors import InputError, require_number
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.mip.gaps import gap, primal_gap, primal_integral
from bipc.racing.metrics import references
from bipc.racing.race import Entrant, race
from bipc.racing.runs import Known, Run
from bipc.solvers import Solver
from bipc.tasks import Runner

EARLY = 0.15

_FINALISTS = 3
_LEAST_PLACES = 6
"""The final gets no solves until the heat has had this many candidates."""
_FIRST_PLACES = 4
"""Of a heat in two turns, the first gets this many places, or two in five if that is more, but at most half."""


@dataclass(frozen=True)
class TuneParams:
    time_limit: float = 10.0
    """The online budget to tune for."""
    solves: int = 48
    """Validation solves per method. Tuning never takes more."""
    least_heat: int = 4
    """No heat runs on fewer instances, if there are that many and `solves` pays for two candidates on them."""

    def __post_init__(self) -> None:
        require_number("time_limit", self.time_limit, above=True)
        require_number("tune.solves", self.solves, least=2, whole=True)
        require_number("tune.least_heat", self.least_heat, least=1, whole=True)

    def heat_size(self, available: int) -> int:
        """On how many of the available validation instances every candidate runs."""
        if not available:
            raise InputError("There are no validation instances to tune on. Use more instances.")
        size = min(available, max(self.least_heat, min(self.solves // 16, 10)))
        return size if 2 * size <= self.solves else 1


@dataclass(frozen=True)
class Score:
    name: str
    instances: int
    pg: float
    """Mean, in percent."""
    pi: float
    first_gap: float = 0.0
    """The largest gap of a completed prediction, before any correction, in percent."""
    early_gap: float = 0.0
    """The mean gap after the share `EARLY` of the limit, in percent."""


@dataclass(frozen=True)
class Tuning:
    winner: str
    scores: tuple[Score, ...]
    """The finalists, best first and on the same instances, then those that dropped out."""
    seconds: float
    """Core-seconds spent."""

    def score(self, name: str) -> Score:
        return next(score for score in self.scores if score.name == name)


def known_from(labels: Labels) -> dict[str, Known]:
    return {name: Known(label.objective, label.bound) for name, label in labels.items()}


def tune(
    candidates: Sequence[Entrant],
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
    *,
    description: str = "Tuning",
    then: Callable[[str], Sequence[Entrant]] | None = None,
) -> Tuning:
    """Up to three quarters of the solves go to a heat of many candidates, and the rest to a final of the best.

    List the candidates most promising first: a small budget tries only the first few. The first always reaches the
    final.

    With `then`, the heat has two turns. It gets the name of the best of `candidates`, and gives those for the second.
    """
    members = instances.split("validation")
    heat_size = params.heat_size(len(members))
    heat_solves = max(
        3 * params.solves // 4,
        min(params.solves, _LEAST_PLACES * heat_size),
        params.solves - _FINALISTS * (len(members) - heat_size),
    )
    places = max(1, heat_solves // heat_size)
    first = max(min(_FIRST_PLACES, (places + 1) // 2), 2 * places // 5) if then else places
    entrants = list(candidates[:first])
    step = f"{description} (all candidates)"
    runs = race(entrants, instances, members[:heat_size], solver, params.time_limit, runner, step)
    if then:
        leader, names = ranked(entrants, runs, labels, params.time_limit)[0].name, {one.name for one in entrants}
        if second := [one for one in then(leader) if one.name not in names][: places - len(entrants)]:
            step = f"{description} (more candidates)"
            runs += race(second, instances, members[:heat_size], solver, params.time_limit, runner, step)
            entrants += second
    heat = ranked(entrants, runs, labels, params.time_limit)

    best = [score.name for score in heat]
    # A few instances in the heat are too little to drop the most promising candidate on.
    through = list(dict.fromkeys([candidates[0].name, *best]))[:_FINALISTS]
    finalists = [entrant for entrant in entrants if entrant.name in through]
    more = members[heat_size : heat_size + (params.solves - len(runs)) // len(finalists)]
    if more and len(finalists) > 1:
        runs += race(finalists, instances, more, solver, params.time_limit, runner, f"{description} (the best few)")
    final = ranked(finalists, runs, labels, params.time_limit)
    dropped = [score for score in heat if score.name not in {entrant.name for entrant in finalists}]
    return Tuning(final[0].name, (*final, *dropped), solver.threads * sum(run.seconds for run in runs))


def costs(runs: Sequence[Run], labels: Labels, limit: float) -> dict[str, list[float]]:
    """By method, each run's primal integral, plus its final gap as if that lasted for one more time limit."""
    best, found = references(runs, known_from(labels)), defaultdict(list)
    for run in runs:
        scored = run.trace, best[run.instance].objective, limit
        found[run.method].append(primal_integral(*scored) + limit * primal_gap(*scored))
    return found


def ranked(entrants: Sequence[Entrant], runs: Sequence[Run], labels: Labels, limit: float) -> list[Score]:
    """Best first."""
    best = references(runs, known_from(labels))
    scores, cost = {}, costs(runs, labels, limit)
    for entrant in entrants:
        own = [(run, best[run.instance].objective) for run in runs if run.method == entrant.name]
        final = [100 * primal_gap(run.trace, reference, limit) for run, reference in own]
        integrals = [primal_integral(run.trace, reference, limit) for run, reference in own]
        first = max((100 * gap(run.stages[0][2], reference) for run, reference in own if run.stages), default=0.0)
        early = fmean(100 * primal_gap(run.trace, reference, EARLY * limit) for run, reference in own)
        scores[entrant.name] = Score(entrant.name, len(own), fmean(final), fmean(integrals), first, early)
    return sorted(scores.values(), key=lambda score: fmean(cost[score.name]))
