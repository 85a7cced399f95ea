"""The incumbent as a neighbourhood sees it. Every array here runs over the integer columns."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bipc.correction.axes import Axis, axes
from bipc.correction.idle_columns import idle_columns, without_idle
from bipc.correction.params import RoundParams
from bipc.correction.restriction import highest, in_groups_of, keep_near, restriction, wide_integers
from bipc.mip.gaps import gap
from bipc.mip.graph import ConstraintGraph
from bipc.mip.instance import Floats, Mask
from bipc.mip.propagate import narrowed
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort, Plan, Search
from bipc.solvers.relaxing import guiding_relaxation


@dataclass(frozen=True, eq=False)
class SubMip:
    """Bounds for all columns of the model. The effort is `FIRST` where they exclude the incumbent."""

    lower: Floats
    upper: Floats
    effort: Effort = Effort.LIGHT


class Incumbent:
    values: Floats
    doubt: Floats
    """The predicted probability that a column's best value is not this one."""
    log_doubt: Floats

    def __init__(
        self, search: Search, prediction: Prediction, params: RoundParams, visits: Counter[str] | None = None
    ) -> None:
        self.instance, self.prediction = search.instance, prediction
        self.visits: Counter[str] = Counter() if visits is None else visits
        """What neighbourhoods want to count during one solve, under keys of their own. All threads share it."""
        self._search, self._params, self._columns = search, params, prediction.columns
        self._movable = self.instance.lower[self._columns] < self.instance.upper[self._columns]
        self._wide = wide_integers(self.instance, prediction.domains.large)
        self._rng = np.random.default_rng(search.solver.seed)
        self._plan: Plan | None = None
        self.refresh()

    def refresh(self) -> float:
        """Move on to the search's best plan, and return its objective."""
        self._search.catch_up()
        plan = self._search.incumbent
        assert plan is not None
        if plan is not self._plan:
            self._plan, self.values = plan, plan.values[self._columns]
            self.doubt = self.prediction.doubt(self.values)
            self.log_doubt = np.log(self.doubt, dtype=np.float32)
            self._idle = idle_columns(self.instance, plan.values, self.prediction.similar)
        return plan.objective

    @property
    def distance(self) -> float:
        """The gap to the best objective of a similar instance, or to this one's bound if that is nearer."""
        sense, objective, bound = self.instance.sense, self._search.trace[-1][1], self._search.bound
        usual = min((sense * one for one in self.prediction.similar.usual_objectives), default=-np.inf)
        best = max(usual, -np.inf if bound is None else sense * bound)
        return gap(objective, sense * best) if -np.inf < best < sense * objective else 0.0

    def top(self, score: Floats, among: Mask, count: int) -> Mask:
        """The columns with the highest scores, leaving out those that the model itself fixes."""
        return highest(np.where(self._movable & among, score, -np.inf), count) & among

    def left_open(self, kept: Mask) -> Mask:
        """The columns that propagation does not fix while the `kept` ones stay at the incumbent."""
        bounds = restriction(self.instance, self._columns, self.values, self.values, ~kept)
        lower, upper = narrowed(self.instance, self._search.by_column, *bounds) or bounds
        return (lower < upper)[self._columns]

    def free(self, freed: Mask, held: Mask | None = None) -> SubMip:
        """The sub-MIP that fixes all other integer columns at the incumbent.

        `held` runs over all columns of the model, and fixes continuous ones too.
        """
        assert self._plan is not None
        # An alternative is of no use while the present choice of its row is fixed.
        freed = freed | (in_groups_of(self.prediction.domains, freed) & (self.values != 0))
        submip, instance = self.within(self.values, self.values, freed), self.instance
        if held is not None:
            held = held & ~instance.integer
            submip.lower[held] = submip.upper[held] = np.clip(self._plan.values, instance.lower, instance.upper)[held]
        return submip

    def within(self, lower: Floats, upper: Floats, freed: Mask, effort: Effort = Effort.LIGHT) -> SubMip:
        """The sub-MIP that keeps all other integer columns within these bounds."""
        assert self._plan is not None
        bounds = without_idle(restriction(self.instance, self._columns, lower, upper, freed), self._idle, self._rng)
        return SubMip(*keep_near(bounds, self._wide, self._plan.values[self._wide]), effort)

    def gumbel(self, rng: np.random.Generator) -> Floats:
        """Noise that turns the top of some log weights into a draw by those weights."""
        return -np.log(rng.standard_exponential(len(self._columns), dtype=np.float32) + 1e-20)

    def log_nearness(self, weights: Floats, steps: int, rng: np.random.Generator) -> Floats:
        """How much of a random walk on the constraint graph passes each column, from one that is drawn by weight."""
        cumulative = np.cumsum(weights)
        seed = np.searchsorted(cumulative, rng.random(1) * cumulative[-1])
        return np.log(self._graph.around_columns(self._columns[seed], steps)[self._columns] + 1e-9)

    @cached_property
    def relaxed(self) -> tuple[Floats, Floats] | None:
        """The LP's values, and its reduced costs in units of their median, if it is quick to solve."""
        assert self._plan is not None
        if (relaxation := guiding_relaxation(self._search, self._params, self._plan.values)) is None:
            return None
        price = np.abs(relaxation.reduced_costs[self._columns])
        return relaxation.values[self._columns], price / (np.median(price[price > 1e-9]) if price.max() > 1e-9 else 1)

    @cached_property
    def axes(self) -> list[Axis]:
        return axes(self.instance)

    @cached_property
    def _graph(self) -> ConstraintGraph:
        return ConstraintGraph(self.instance, self._search.by_column)
