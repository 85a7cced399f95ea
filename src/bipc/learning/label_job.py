"""One solve of one instance for its label."""

from __future__ import annotations

import zlib
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from bipc.correction.first_plan import ANY_PLAN
from bipc.correction.loop import correct, prepare, solve_without_history
from bipc.correction.operators import Guide
from bipc.correction.schedule import Schedule
from bipc.history.labels import Label
from bipc.history.operator_stats import Stats, pooled
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.prediction.history import History
from bipc.prediction.prediction import Prediction
from bipc.prediction.targets import prediction_from_plan
from bipc.racing.timed import Job
from bipc.solvers import Plan, Search, Solver, Status
from bipc.storage import Record
from bipc.tasks.deadlines import deadline

_ROUND_SHARE, _COMPLETION_SHARE = 0.1, 0.5
_LONGEST_ROUND = 0.3
"""The most of a solve's time for one round."""


def is_settled(label: Label) -> bool:
    """Whether the full model has given its verdict, so that more time would change nothing."""
    return label.status not in (Status.FEASIBLE, Status.NO_PLAN)


@dataclass(eq=False)
class FindLabel(Job):
    """With neither a reference plan nor a guide, the search starts from nothing."""

    reference_plan: Floats | None
    reference_objective: float
    reference_stats: Stats
    """A label's time may be too short to find out which neighbourhood pays, and the reference has had more."""
    guide: History | None
    backdoor: Indices
    plans: int
    earlier: Record | None
    """What this instance's label was before this solve."""
    least_round: float
    """Seconds that a start heuristic or a round may take, however short this solve is."""
    longest: float
    """While it has no plan, the solve goes on past its limit, up to this many seconds."""

    def __post_init__(self) -> None:
        earlier = self.earlier
        self._before = Label.of([], [], status=Status.NO_PLAN) if earlier is None else Label.from_record(earlier)
        self._best: deque[Plan] = deque(maxlen=self.plans)
        self._fared: list[Stats] = [self._before.operator_stats]

    def prepare(self, instance: Instance, solver: Solver) -> None:
        prepare()

    def run(self, search: Search) -> Record:
        before = self._before
        if is_settled(before):
            return before.record()
        self.report(search)  # A solve that overruns before its first plan has run out of time, and may get more.
        with deadline(max(self.longest, search.time_limit)):
            return self._solve(search).record()

    def _solve(self, search: Search) -> Label:
        before = self._before
        name = zlib.crc32(search.instance.name.encode())
        explore = np.random.default_rng([name, len(before.objectives), search.solver.seed])
        share = min(max(_ROUND_SHARE, self.least_round / search.time_limit), _LONGEST_ROUND)
        schedule = Schedule(round_share=share, completion_share=_COMPLETION_SHARE)
        priors = pooled([self.reference_stats, self.guide.operator_stats if self.guide else {}])
        prediction = self.predict(search.instance)
        if before.objective is not None:
            prediction = self.resume(search, prediction)
        for _ in range(2):  # The second search goes on from a first plan that took more than the limit.
            if not search.done:
                self._fared.append(
                    solve_without_history(search, schedule, explore)
                    if prediction is None
                    else correct(search, Guide(prediction, schedule, priors, explore))
                )
            self._go_on_to_a_plan(search)
        return self.label(search)

    def predict(self, instance: Instance) -> Prediction | None:
        plan = self.reference_plan
        if plan is None:
            return self.guide.predict(instance) if self.guide else None
        prediction = self.guide.predict(instance) if self.guide else prediction_from_plan(instance, self.backdoor, plan)
        # The reference has had more time than any label, so its plan stays among the nearest.
        similar = replace(prediction.similar, columns=prediction.columns)
        return replace(prediction, similar=similar.joined(plan, self.reference_objective, 1))

    def resume(self, search: Search, prediction: Prediction | None) -> Prediction | None:
        """Go on from the plans that the instance has already. Returns the prediction for the search."""
        for rank in reversed(range(len(self._before.objectives))):
            search.offer(self._before.plan(rank))
        return prediction

    def label(self, search: Search) -> Label:
        before, best = self._before, self._best
        if search.incumbent is not None and search.incumbent not in best:
            best.appendleft(search.incumbent)
        values, objectives = [plan.values for plan in best], [plan.objective for plan in best]
        bounds = [bound for bound in (before.bound, search.bound) if bound is not None]
        bound = max(bounds, key=lambda bound: search.instance.sense * bound, default=None)
        found = Label.of(values, objectives, bound, search.status, before.seconds + search.elapsed)
        return replace(found, operator_stats=pooled(self._fared))

    def so_far(self, search: Search) -> Record:
        """The earlier label stands until this solve has caught up with it."""
        found, before, sense = self.label(search), self._before, search.instance.sense
        if before.objective is None:
            return found.record()
        behind = found.objective is None or sense * found.objective > sense * before.objective
        return (before if behind else found).record()

    def _go_on_to_a_plan(self, search: Search) -> None:
        """One unbroken solve of the full model, because a solver that is stopped and started loses its progress."""
        limit = search.time_limit
        if search.status is not Status.NO_PLAN or self.longest <= limit:
            return
        search.time_limit = self.longest
        search.solve(target=search.instance.sense * ANY_PLAN)
        # A first plan is poor, so the rounds keep the time that they would have had.
        rounds = (1 - _COMPLETION_SHARE) * limit
        search.time_limit = min(max(limit, search.elapsed + rounds), self.longest)
