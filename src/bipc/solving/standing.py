"""What the calling process knows of a solve so far, from the child's reports."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bipc.api.result import Result
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.planning.alternatives import distance
from bipc.planning.replan import Replan
from bipc.solvers import Plan, Status, Step
from bipc.solving.timeline import OTHER, Alternative, Attempt, Backdoor, Began, Bound, Timeline

Report = Began | Step | Plan | Bound | Alternative | Attempt | Backdoor

_log = logging.getLogger("bipc")


class Standing:
    """The child's plans are in its own column order, and `order` places the columns of `instance` there."""

    def __init__(
        self,
        blank: Result,
        instance: Instance,
        order: Indices | None,
        timeline: Timeline,
        replan: Replan | None,
        alternatives: bool,
        on_plan: Callable[[Result], object] | None,
    ) -> None:
        self._instance, self._order, self._timeline, self._replan = instance, order, timeline, replan
        self._alternatives, self._on_plan = alternatives, on_plan
        if replan is not None:
            blank = replace(blank, problem=replan.problem(instance))
        self._blank = self._result = blank
        self._plans: dict[int, Plan] = {}
        """The best of the main search, and of each search for an alternative."""
        self._best: Plan | None = None
        self._backdoor: Indices = np.zeros(0, dtype=np.intp)
        self._attempt: Floats | None = None
        """The point that came nearest to a plan."""

    def at(self, seconds: float) -> Result:
        result = self._result
        return replace(result, bound=self.valid(result.bound), seconds=seconds, steps=self._timeline.steps(seconds))

    def valid(self, bound: float | None) -> float | None:
        """Within its tolerances, a solver's bound may lie beyond the best plan."""
        result, sense = self._result, self._instance.sense
        if bound is None or result.objective is None:
            return bound
        return sense * min(sense * bound, sense * result.objective + result.penalty)

    def without_plans(self, seconds: float) -> Result:
        return replace(self._blank, seconds=seconds, steps=self._timeline.steps(seconds))

    def ended(self, result: Result, *, timed_out: bool = False) -> Result:
        """With its alternatives or, if the time ran out before a plan, with what the nearest attempt breaks."""
        if (best := self._best) is None and timed_out:
            from bipc.planning.conflict import still_broken  # Most solves need not wait for this.

            return replace(result, conflict=still_broken(self._instance, self._replan, self._attempt))
        if best is None or not self._alternatives:
            return result
        others = [
            replace(
                self._holding(replace(result, trace=(), operators=()), plan),
                distance=distance(plan.values, best.values, self._backdoor),
            )
            for plan in sorted(self._plans.values(), key=self._rank)
            if plan is not best
        ]
        return replace(result, alternatives=(result, *others))

    def hear(self, event: Report) -> bool:
        """Returns whether the plan or the bound is better now. Reports from several threads may overtake each other."""
        before = self._result
        if isinstance(event, Bound):
            if (bound := self._result.bound) is None or self._instance.sense * (event.value - bound) > 0:
                self._result = replace(self._result, bound=event.value)
        elif isinstance(event, Plan):
            self._take(0, event)
        elif isinstance(event, Alternative):
            self._take(*event)
        elif isinstance(event, Attempt):
            self._attempt = self._in_order(event.values)
        elif isinstance(event, Backdoor):
            columns = event.columns
            self._backdoor = columns if self._order is None else np.argsort(self._order)[columns]
        else:
            self._timeline.note(event)
        return self._result is not before

    def _take(self, place: int, plan: Plan) -> None:
        plan = replace(plan, values=self._in_order(plan.values))
        rank, earlier = self._rank(plan), self._plans.get(place)
        if earlier is not None and rank >= self._rank(earlier):
            return
        self._plans[place] = plan
        if self._best is not None and rank >= self._rank(self._best):
            return
        self._timeline.note(plan)
        self._best, self._result = plan, self._holding(self._result, plan)
        _log.info("%9.3f s  %.10g  found by %s", plan.seconds, plan.objective, self._result.operators[-1])
        if self._on_plan is not None:
            self._on_plan(self.at(plan.seconds))

    def _holding(self, result: Result, plan: Plan) -> Result:
        replan = self._replan
        return replace(
            result,
            status=Status.FEASIBLE,
            objective=plan.objective,
            trace=(*result.trace, (plan.seconds, plan.objective)),
            vector=plan.values,
            operators=(*result.operators, plan.operator or OTHER),
            changes=None if replan is None else replan.changes(self._instance, plan.values),
            penalty=0.0 if replan is None else replan.penalty(plan.values),
        )

    def _rank(self, plan: Plan) -> tuple[int, float]:
        cost = self._instance.sense * plan.objective
        return (0, cost) if self._replan is None else self._replan.rank(plan.values, cost)

    def _in_order(self, values: Floats) -> Floats:
        return values if self._order is None else values[self._order]
