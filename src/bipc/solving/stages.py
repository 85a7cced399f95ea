"""Run the one search on each changed model in turn: for the fewest changes, the best plan, and the alternatives."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from bipc.bundle.bundle import Bundle
from bipc.correction.loop import correct, from_lp
from bipc.correction.operators import Guide
from bipc.correction.schedule import Schedule
from bipc.history.operator_stats import NO_STATS
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.optimality import DEFAULT_GAP
from bipc.planning.alternatives import apart, clear_distance
from bipc.planning.replan import Counting, Replan
from bipc.prediction.guess import guess
from bipc.prediction.prediction import Prediction
from bipc.solvers import Method, Relaxation, Search, Solver, Status
from bipc.solving.runs import Runs
from bipc.solving.timeline import Backdoor
from bipc.tasks.child import report

_FOR_BEST = 0.5
"""Of the time, where alternatives are wanted too."""
_FOR_FEWEST, _FOR_FEWEST_AGAIN = 0.5, 0.8
"""Of the time for the best plan. The second is for what is left if the objective has been settled early."""
_LEAST_STAGE = 0.05
"""With a smaller share of the time left, the fewest changes are not taken up again."""


class Stages:
    def __init__(self, runs: Runs, replan: Replan | None, alternatives: int) -> None:
        self._runs, self._instance, self._replan, self._count = runs, runs.instance, replan, alternatives
        self._bundle = runs.method if isinstance(runs.method, Bundle) else None

    def run(self) -> tuple[Status, float | None]:
        """Returns the status and the bound of the best plan's problem."""
        runs, share = self._runs, _FOR_BEST if self._count > 1 else 1.0
        if self._replan is None:
            search = runs.run(self._instance, runs.method, share=share)
            status, bound = search.status, search.bound
        else:
            search, status, bound = self._replanned(self._replan, share)
        if self._count > 1 and search.incumbent is not None and status is not Status.UNBOUNDED:
            self._alternatives(search.instance, search.incumbent.values)
        return status, bound

    def _replanned(self, replan: Replan, share: float) -> tuple[Search, Status, float | None]:
        runs, counting, near = self._runs, Counting(self._instance, replan), replan.published
        if not replan.fewest_first:
            search = runs.run(counting.best(replan.max_changes), self._around(near), share=share, near=near)
            return search, search.status, search.bound
        at_first, part, solver = runs.remaining, _FOR_FEWEST, _for_counting(runs.solver)
        least, kept = self._instance.sense * counting.forced, (1 - share) * at_first if share < 1 else 0.0

        def own_share() -> float:
            return max(1 - kept / max(runs.remaining, 1e-9), _LEAST_STAGE) if kept < np.inf else 1.0

        while True:
            method = self._around(near)
            first = runs.run(counting.fewest(), method, share=part * own_share(), near=near, solver=solver, least=least)
            if first.incumbent is None:
                return first, first.status, None
            near = counting.extended(first.incumbent.values)
            search = runs.run(
                counting.best(len(replan.changed(near))), self._around(near), share=own_share(), near=near
            )
            if first.status is Status.OPTIMAL or search.status is not Status.OPTIMAL:
                return search, search.status, search.bound
            if search.incumbent is None or runs.remaining <= kept + _LEAST_STAGE * at_first:
                return search, Status.FEASIBLE, search.bound
            near, part = counting.extended(search.incumbent.values), _FOR_FEWEST_AGAIN

    def _alternatives(self, model: Instance, plan: Floats) -> None:
        runs, backdoor, best = self._runs, self._backdoor(model), plan
        decisions = np.count_nonzero(plan[backdoor]) if self._replan is None else len(self._replan.changed(plan))
        report(Backdoor(backdoor))
        for place in range(1, self._count):
            if not len(backdoor) or runs.remaining <= 0:
                return
            model = apart(model, plan, backdoor, clear_distance(int(decisions), backdoor))
            near = best[: self._instance.num_columns]
            search = runs.run(model, self._around(near), share=1 / (self._count - place), near=near, place=place)
            if search.incumbent is None:
                return
            plan = search.incumbent.values

    def _backdoor(self, model: Instance) -> Indices:
        """Its columns that can move. Helpers are no decisions."""
        instance = self._instance
        if not instance.integer.any():
            return np.zeros(0, dtype=np.intp)
        domains = (self._predicted or guess(instance, None)).domains
        own = domains.columns if instance.special is None else np.intersect1d(domains.columns, instance.special.columns)
        own = own[model.lower[own] < model.upper[own]]
        return hard if len(hard := np.intersect1d(domains.columns[domains.backdoor], own)) else own

    @cached_property
    def _predicted(self) -> Prediction | None:
        return None if self._bundle is None else self._bundle.predictor.predict(self._instance)

    def _around(self, plan: Floats) -> Method | None:
        """The loop, with this plan as its prediction. A bundle predicts the columns that the plan lacks."""
        if self._runs.method is None or not self._instance.integer.any():
            return None
        bundle = self._bundle
        schedule = Schedule() if bundle is None else bundle.schedule
        # What operators have gained in the past says little about another objective.
        priors = NO_STATS if bundle is None or self._replan is not None else bundle.history.operator_stats

        def method(search: Search) -> None:
            with search.step("prediction"):
                point, known = search.instance.idle_plan(), np.flatnonzero(~np.isnan(plan))
                if np.isnan(plan[: self._instance.num_columns][self._instance.integer]).any() and self._predicted:
                    predicted = self._predicted
                    point[predicted.columns] = np.clip(0, predicted.lower, predicted.upper)
                point[known] = plan[known]
                nothing = np.zeros_like(point)
                point = np.clip(point, search.instance.lower, search.instance.upper)
                prediction = guess(search.instance, Relaxation(0.0, point, nothing[:0], nothing, nothing.astype(int)))
            correct(search, Guide(prediction, schedule, priors, better=from_lp(schedule)))

        return method


def _for_counting(solver: Solver) -> Solver:
    """The user's gaps and cutoffs are meant for the model's objective, and not for the number of changes."""
    names = solver.backend.names
    dropped = {name.lower() for name in (names.gap, names.absolute_gap, *names.objective_values)}
    options = {name: value for name, value in solver.options.items() if name.lower() not in dropped}
    return replace(solver, gap=DEFAULT_GAP, options=options)
