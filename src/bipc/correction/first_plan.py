"""What a start heuristic works with: its time, its sub-MIPs, and whether the plan so far is good enough."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bipc.correction.diving import dive
from bipc.correction.greedy import Greedy
from bipc.correction.params import CorrectionParams
from bipc.correction.restriction import Bounds, restriction
from bipc.mip.instance import Floats, Mask
from bipc.mip.propagate import narrowed
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort, Search, Status
from bipc.solvers.submip import set_up_seconds, solve_submip, would_overrun

ANY_PLAN = 1e19
"""Times the sense, a target that every plan reaches."""
_SET_UP_PART = 0.5
"""Of the time that a solver needs to set up the full model."""
_PER_ROW = 3e-5
"""Seconds. The simplex method slows down with the rows."""
_DIVING_PART = 0.6
"""Of a dive's time. The rest is for rounding large integers."""


@dataclass(frozen=True, eq=False)
class Completion:
    search: Search
    prediction: Prediction
    seconds: float
    """For one heuristic."""
    deadline: float
    """For all of them, on the search's clock."""
    params: CorrectionParams = CorrectionParams()

    def over(self) -> bool:
        self.search.catch_up()
        return self.search.done or self.search.elapsed >= self.deadline or not self.is_poor()

    @cached_property
    def large(self) -> Mask:
        return np.isin(self.prediction.columns, self.prediction.domains.large, kind="table")

    @cached_property
    def greedy(self) -> Greedy:
        return Greedy(self.search.instance, self.search.by_column)

    @property
    def ample_seconds(self) -> float:
        """For a heuristic that stands in for the full model, and so gets more time where that is large."""
        search = self.search
        wanted = (
            _SET_UP_PART * set_up_seconds(search.instance, self.params.rounds) + _PER_ROW * search.instance.num_rows
        )
        return min(max(self.seconds, wanted), self.deadline - search.elapsed, search.remaining)

    def repair(self, point: Floats, seconds: float) -> None:
        """Offer the greedy repair of this point, which has a value for every column."""
        if (values := self.greedy.plan_from(point, min(seconds, self.search.remaining))) is not None:
            self.search.offer(values)

    def dive(self, bounds: Bounds, seconds: float) -> Status:
        """Offer the plan of a dive within these bounds. Large integers are rounded afterwards."""
        search, large, end = self.search, self.prediction.domains.large, self.search.elapsed + seconds
        rounding, gap = (1 - _DIVING_PART) * seconds, self.params.completion.gap
        finished: list[float] = []

        def finish(point: Floats, seconds: float = rounding / 2) -> Status:
            objective = search.instance.objective(point)
            if objective in finished or search.offer(point) or not search.improves(objective):
                return Status.FEASIBLE
            # Either large integers are left, or rounding the others has broken a row with a big-M.
            fixed = search.instance.integer.copy()
            fixed[large] = False
            rest = np.where(fixed, np.rint(point), bounds[0]), np.where(fixed, np.rint(point), bounds[1])
            status = solve_submip(search, large, rest, seconds, Effort.FIRST, self.params.rounds, gap)
            finished.extend([objective] * (status is not Status.NO_PLAN))
            return status

        hasty = finish if self.is_poor() else None
        status, point = dive(search, bounds, large, seconds - rounding * bool(len(large)), hasty)
        return status if point is None else finish(point, max(end - search.elapsed, rounding))

    def fixing(self, lower: Floats, upper: Floats, freed: Mask) -> Bounds:
        """Bounds for the whole model that keep the integer columns within these, unless they are freed."""
        return restriction(self.search.instance, self.prediction.columns, lower, upper, freed)

    def solve(self, restrictions: Iterable[Bounds], *, to_deadline: bool = False) -> None:
        """Try one after the other. A sub-MIP that runs out of time doubles the time of the next."""
        search, params, seconds, enough = self.search, self.params, self.seconds, self.enough()
        end = self.deadline if to_deadline else min(search.elapsed + seconds, self.deadline)
        gap = params.completion.gap
        for bounds in restrictions:
            if (implied := narrowed(search.instance, search.by_column, *bounds)) is not None:
                allowed, large = min(seconds, end - search.elapsed), self.prediction.domains.large
                status = Status.NO_PLAN
                if not would_overrun(search, implied, allowed, params.rounds):
                    status = solve_submip(search, large, implied, allowed, Effort.FIRST, params.rounds, gap, enough)
                if status is Status.NO_PLAN:
                    seconds *= 2
            if search.elapsed >= end or self.over():
                return

    def enough(self) -> float:
        """An objective that is well within what is not poor, and well ahead of a plan that is not poor already."""
        usual, sense = self._usual(), self.search.instance.sense
        if not usual:
            return sense * ANY_PLAN
        poor, plan = self.params.completion.poor, self.search.incumbent
        if plan is not None and not self.is_poor():
            return plan.objective - sense * poor * abs(plan.objective)
        return usual + sense * poor / 3 * abs(usual)

    def _usual(self) -> float | None:
        """The median objective of the most similar instances, or this one's bound if that is worse."""
        search, objectives = self.search, self.prediction.similar.usual_objectives
        if not objectives:
            return None
        bounds = [] if search.bound is None else [search.bound]
        return max([float(np.median(objectives)), *bounds], key=lambda objective: search.instance.sense * objective)

    def is_poor(self) -> bool:
        if (plan := self.search.incumbent) is None:
            return True
        if not (usual := self._usual()):
            return False
        # Higher demand raises the cost of every plan, so a dear plan counts by its own size, as in the primal gap.
        objective, poor = plan.objective, self.params.completion.poor
        return self.search.instance.sense * (objective - usual) >= poor * max(abs(usual), 2 * abs(objective))
