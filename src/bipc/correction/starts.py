"""The start heuristics: ways from a prediction to a first plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from bipc.correction.core import core, ever_looser
from bipc.correction.first_plan import Completion
from bipc.correction.restriction import Bounds, highest, in_groups_of
from bipc.mip.check import TOLERANCE, most_broken
from bipc.mip.graph import ConstraintGraph
from bipc.mip.instance import Floats, Instance, dense_row
from bipc.mip.propagate import cheapest_point, narrowed, propagate
from bipc.prediction.domains import Scope
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort, Status
from bipc.solvers.relaxing import guiding_relaxation


@runtime_checkable
class StartHeuristic(Protocol):
    @property
    def name(self) -> str:
        """Results and operator statistics show it."""

    @property
    def uses_solver(self) -> bool: ...

    @property
    def uses_history(self) -> bool:
        """Where there is none, or it has left the plan poor, the others go first."""

    def run(self, completion: Completion) -> None:
        """Leave any plan in `completion.search`."""


class Start:
    uses_solver: ClassVar[bool] = True
    uses_history: ClassVar[bool] = True


@dataclass(frozen=True)
class StoredSolution(Start):
    """The stored solution that is cheapest under the new costs and feasible as it is (as in SCIP's reoptimisation)."""

    name, uses_solver = "stored solution", False
    most_checks: int = 12
    slack: float = 1e-5

    def run(self, completion: Completion) -> None:
        search, similar = completion.search, completion.prediction.similar
        if not similar:
            return
        instance, plans = search.instance, similar.plans
        costs = instance.sense * (plans @ instance.cost + instance.offset)
        for _ in range(self.most_checks):
            row = int(np.argmin(costs))
            if costs[row] == np.inf or not search.improves(instance.sense * costs[row]):
                return
            weights, lower, upper = most_broken(instance, values := dense_row(plans, row), self.slack)
            if lower - self.slack <= weights @ values <= upper + self.slack and search.offer(values):
                return
            # What one solution breaks rules out, at once, all others that break it too.
            activity = plans @ weights
            costs[(activity < lower - self.slack) | (activity > upper + self.slack)] = costs[row] = np.inf


@dataclass(frozen=True)
class FixAndPropagate(Start):
    """Fix the backdoor, and put the other columns at their cheapest implied bounds (Gamrath et al., 2019)."""

    name, uses_solver = "fix and propagate", False
    seconds: float = 0.002
    """For trying the backdoors of similar solutions once there is a plan."""

    def run(self, completion: Completion) -> None:
        search, prediction = completion.search, completion.prediction
        instance, end = search.instance, search.elapsed + self.seconds
        nearest = ((values, values) for values in prediction.similar.nearest())
        for tried, bounds in enumerate(chain([(prediction.lower, prediction.upper)], nearest)):
            implied = propagate(instance, search.by_column, *completion.fixing(*bounds, ~prediction.domains.backdoor))
            if not len(implied.violated):
                search.offer(cheapest_point(instance, implied.lower, implied.upper))
            if search.elapsed > end if search.incumbent else tried >= 1:
                return


@dataclass(frozen=True)
class GreedyRepair(Start):
    """Mend the rows that the most similar solution breaks, and drop what it no longer needs (see `greedy`)."""

    name, uses_solver = "greedy repair", False
    seconds: float = 0.01
    """For repairing further solutions."""
    most_solutions: int = 4
    most_large: int = 50_000
    """More large integers than this are a flow of amounts, which takes an LP, and each step on them is slow."""

    def run(self, completion: Completion) -> None:
        search, prediction = completion.search, completion.prediction
        if len(prediction.domains.large) > self.most_large:
            return
        end = search.elapsed + self.seconds
        for point in islice(known_points(search.instance, prediction), self.most_solutions):
            completion.repair(point, completion.seconds)
            if search.elapsed > end:
                return


@dataclass(frozen=True)
class DiveNearSimilar(Start):
    """Fix what the prediction and the most similar solutions agree on, and dive on the LP of the rest."""

    name = "dive near similar solutions"
    counts: tuple[int, ...] = (4, 16)
    """How many solutions must agree, in one try after the other. A last try fixes only their zeros."""
    many_columns: int = 100_000
    """On a larger model, the first try fixes the zeros of the most similar solution alone."""

    def run(self, completion: Completion) -> None:
        search = completion.search
        if not completion.prediction.similar:
            return
        end = search.elapsed + completion.ample_seconds
        for bounds in self._looser(completion):
            implied = narrowed(search.instance, search.by_column, *bounds)
            if implied is not None and completion.dive(implied, end - search.elapsed) is not Status.INFEASIBLE:
                return
            if search.elapsed >= end or completion.over():
                return
        if search.incumbent is None:
            self._keep_non_zeros(completion)

    def _keep_non_zeros(self, completion: Completion) -> None:
        """The instance needs columns that none of them used. That is a much larger LP, so it may take all the time."""
        search, nearest = completion.search, completion.prediction.similar[0]
        kept = completion.prediction.domains.backdoor & (nearest != 0) & ~completion.large
        bounds = narrowed(search.instance, search.by_column, *completion.fixing(nearest, nearest, ~kept))
        if bounds is not None and kept.any():
            completion.dive(bounds, completion.deadline - search.elapsed)

    def _looser(self, completion: Completion) -> Iterator[Bounds]:
        prediction, similar = completion.prediction, completion.prediction.similar
        zero, lower, upper = np.zeros(len(prediction.columns)), prediction.lower, prediction.upper
        if similar and completion.search.instance.num_columns > self.many_columns:
            yield completion.fixing(zero, zero, similar[0] != 0)
        for count in sorted({min(count, len(similar)) for count in self.counts}):
            for values in similar.nearest(count):
                lower, upper = np.minimum(lower, values), np.maximum(upper, values)
            yield completion.fixing(lower, upper, completion.large & ((lower != 0) | (upper != 0)))
        yield completion.fixing(zero, zero, (lower != 0) | (upper != 0))


@dataclass(frozen=True)
class RoundRelaxation(Start):
    """Repair the rounded LP relaxation greedily, then dive on the columns that it uses. A rough LP will do."""

    name, uses_history = "round the LP", False
    least_reward: float = 0.1
    """While its mean reward on earlier instances is at least this, it also runs after a plan that is not poor."""

    def run(self, completion: Completion) -> None:
        search, params = completion.search, completion.params.rounds
        start = next(known_points(search.instance, completion.prediction))
        if (relaxation := guiding_relaxation(search, params, start)) is None:
            return
        end = search.elapsed + (seconds := completion.ample_seconds)
        completion.repair(relaxation.values, min(completion.seconds, seconds / 8))
        for point in ever_looser(search.instance, relaxation):
            if search.done or search.elapsed >= end:
                return
            bounds = core(search, point, seconds / 3)
            if bounds is not None and completion.dive(bounds, end - search.elapsed) is not Status.INFEASIBLE:
                return
            if not completion.is_poor():
                return


@dataclass(frozen=True)
class FixPrediction(Start):
    """Fix the backdoor at the prediction, then repair by bound adjustment and selective relaxation (the BIPC paper).

    It ends near the full model, so it may use all the time of the completion.
    """

    name = "fix prediction"
    spare: int = 4
    """The first repair frees this many columns more than are expected to be wrong. Each later one doubles that."""
    most_steps: int = 4
    """How far from the violated rows, in the constraint graph, columns are freed."""

    def run(self, completion: Completion) -> None:
        completion.solve(self._looser(completion), to_deadline=True)

    def _looser(self, completion: Completion) -> Iterator[Bounds]:
        search, prediction, domains = completion.search, completion.prediction, completion.prediction.domains
        freed, columns = ~domains.backdoor, prediction.columns
        yield (predicted := completion.fixing(prediction.lower, prediction.upper, freed))
        violated = propagate(search.instance, search.by_column, *predicted).violated
        if np.any(domains.wide & domains.backdoor & (prediction.lower != prediction.upper)):
            yield completion.fixing(*prediction.widened(1), freed)
        graph = ConstraintGraph(search.instance, search.by_column)
        doubt = (1 - prediction.confidence) * domains.backdoor
        for step in range(len(columns)):
            count = (int(doubt.sum()) + self.spare) * 2**step
            near = graph.around_rows(violated, min(step, self.most_steps))[columns]
            freed |= highest(near * doubt, 2 * count) & (near > 0)
            if step or not len(violated):
                freed |= highest(doubt, count)
            freed |= in_groups_of(domains, freed) & (prediction.upper != 0)
            if freed.all() or count > 2 * len(columns):
                return
            yield completion.fixing(*prediction.widened(2 ** (step + 1)), freed)


@dataclass(frozen=True)
class FixZeros(Start):
    """Fix only the predicted zeros that the most similar solutions share (after PROPEL)."""

    name = "fix zeros"
    counts: tuple[int, ...] = (1, 3)
    """How many solutions must agree, in one try after the other."""
    chance: float = 0.02
    """The last try also frees what is at least this likely to be non-zero."""

    def run(self, completion: Completion) -> None:
        completion.solve(self._looser(completion))

    def _looser(self, completion: Completion) -> Iterator[Bounds]:
        prediction = completion.prediction
        zero, used = np.zeros(len(prediction.columns)), (prediction.lower != 0) | (prediction.upper != 0)
        for count in self.counts:
            for values in prediction.similar.nearest(count):
                used |= values != 0
            yield completion.fixing(zero, zero, used)
        if np.any((likely := prediction.doubt(zero) > self.chance) & ~used):
            yield completion.fixing(zero, zero, used | likely)


@dataclass(frozen=True)
class FixSimilar(Start):
    """Fix a scope at one similar solution after another, then within the range of several (Xavier et al., 2021)."""

    scope: Scope = Scope.ALL
    agreeing: tuple[int, ...] = (2, 4, 16)

    @property
    def name(self) -> str:
        return f"fix similar solution ({self.scope})"

    def run(self, completion: Completion) -> None:
        similar, fixed = completion.prediction.similar, completion.prediction.domains.scope(self.scope)
        if similar and fixed.any():
            singly = (completion.fixing(values, values, ~fixed) for values in similar.nearest())
            groups: Iterable[Floats] = (np.array(list(similar.nearest(count))) for count in self.agreeing)
            freed = ~fixed | completion.large
            ranges = (completion.fixing(group.min(axis=0), group.max(axis=0), freed) for group in groups)
            completion.solve(chain(singly, ranges))


@dataclass(frozen=True)
class Rens(Start):
    """Round the LP relaxation either way, then allow the prediction too (RENS; Berthold, 2014)."""

    name, uses_history, uses_full_model = "RENS", False, True

    def run(self, completion: Completion) -> None:
        prediction = completion.prediction
        if (relaxation := guiding_relaxation(completion.search, completion.params.rounds)) is not None:
            below, above = nearest_whole(relaxation.values[prediction.columns])
            ranges = (below, above), (np.minimum(below, prediction.lower), np.maximum(above, prediction.upper))
            completion.solve(completion.fixing(low, high, completion.large) for low, high in ranges)


@dataclass(frozen=True)
class SolverHeuristics(Start):
    """The full model with the solver's quick settings, until it has a plan that is not poor."""

    name, uses_history, uses_full_model = "solver heuristics", False, True

    def run(self, completion: Completion) -> None:
        seconds = min(completion.seconds, completion.deadline - completion.search.elapsed)
        completion.search.solve(seconds=seconds, effort=Effort.FIRST, target=completion.enough())


@dataclass(frozen=True)
class RepairIdlePlan(Start):
    """Do nothing if that is a plan. Otherwise free ever more integers around the rows that it breaks."""

    name, uses_history = "repair doing nothing", False
    most_steps: int = 3

    def run(self, completion: Completion) -> None:
        search, instance = completion.search, completion.search.instance
        if search.incumbent is not None or search.offer(idle := instance.idle_plan()):
            return
        activity, graph = instance.matrix @ idle, ConstraintGraph(instance, search.by_column)
        violated = np.flatnonzero(np.maximum(instance.row_lower - activity, activity - instance.row_upper) > TOLERANCE)
        columns = completion.prediction.columns
        freed = (graph.around_rows(violated, steps)[columns] > 0 for steps in range(self.most_steps))
        completion.solve(completion.fixing(idle[columns], idle[columns], one) for one in freed)


def known_points(instance: Instance, prediction: Prediction) -> Iterator[Floats]:
    """Values for all columns: the similar solutions, nearest first, and then the prediction."""
    yield from (dense_row(prediction.similar.plans, row) for row in prediction.similar.order)
    point = instance.idle_plan()
    point[prediction.columns] = np.clip(0, prediction.lower, prediction.upper)
    yield point


def nearest_whole(point: Floats) -> Bounds:
    return np.floor(point + 1e-6), np.ceil(point - 1e-6)


STARTS: tuple[StartHeuristic, ...] = (
    StoredSolution(),
    FixAndPropagate(),
    GreedyRepair(),
    DiveNearSimilar(),
    FixZeros(),
    FixSimilar(Scope.ALL),
    FixSimilar(Scope.LINKING),
    RoundRelaxation(),
    Rens(),
    SolverHeuristics(),
    RepairIdlePlan(),
    FixPrediction(),
)
