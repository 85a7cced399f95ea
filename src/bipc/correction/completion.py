"""Start heuristics as operators. Each runs at most once, in the order that served earlier instances best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bipc.correction.first_plan import Completion
from bipc.correction.kernel.annealing import NAME as KERNEL
from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.rewards import of_start, settling_seconds
from bipc.correction.starts import RoundRelaxation, StartHeuristic
from bipc.history.operator_stats import OperatorStats, Stats
from bipc.solvers import Search
from bipc.solvers.relaxing import is_small
from bipc.solvers.submip import too_large


def start_operators(search: Search, guide: Guide, kernel: Sequence[StartHeuristic], lead: bool) -> list[Operator]:
    """Those without a solver hold Python's interpreter lock, so a further thread leaves them to the lead."""
    limit, schedule = search.horizon, guide.schedule
    deadline = search.elapsed + schedule.completion_share * limit
    completion = Completion(search, guide.prediction, schedule.round_share * limit, deadline, schedule.params)
    common = _Common(completion, guide, lead, deadline + schedule.completion_share * limit)
    starts = in_order(search, guide, [*schedule.starts[:1], *kernel, *schedule.starts[1:]])
    return [_Start(common, one) for one in starts if lead or one.uses_solver]


@dataclass(eq=False)
class _Common:
    completion: Completion
    guide: Guide
    lead: bool
    last_deadline: float
    """For as long as there is no plan at all."""
    with_solver: int = 0
    left_poor: int = 0
    """How many heuristics with a solver have run, and how many of them have left a poor plan."""

    @cached_property
    def kernel_leads(self) -> bool:
        """It has earned more on earlier instances than all neighbourhoods together."""
        priors = self.guide.priors
        total = sum(one.reward for one in priors.values() if one.log_size)
        return self.guide.schedule.kernel is not None and priors.get(KERNEL, OperatorStats()).reward > total / 2

    def current(self) -> Completion:
        if self.completion.prediction is not self.guide.prediction:
            self.completion = replace(self.completion, prediction=self.guide.prediction)
        waiting = self.completion.search.incumbent is None
        return replace(self.completion, deadline=self.last_deadline) if waiting else self.completion


class _Start(Operator):
    engine, opens = Engine.SUB_MIP, True

    def __init__(self, common: _Common, start: StartHeuristic) -> None:
        self.name, self._start, self._common, self._search = start.name, start, common, common.completion.search
        self._known, self._params = common.guide.priors.get(start.name, OperatorStats()), common.completion.params
        self._attempt: tuple[list[tuple[float, float]], float] | None = None

    def ready(self) -> bool:
        common = self._common
        if common.guide.visits[self.name] or self._search.elapsed >= common.current().deadline:
            self.retired = True
        elif not self._start.uses_history or common.left_poor < self._params.completion.poor_plans:
            return self.urgent() or self._follows_up()
        return False

    def urgent(self) -> bool:
        if self._search.incumbent is None:
            return True
        left_to_kernel = self._common.kernel_leads and self._start.uses_solver and not self._proven
        return self._common.lead and not left_to_kernel and self._common.completion.is_poor()

    @property
    def seconds(self) -> float:  # type: ignore[override]
        """One that follows up goes before the rounds. It waits where the kernel is at work, and may well do better."""
        common = self._common
        return common.completion.seconds if common.guide.annealed and (common.kernel_leads or not self._proven) else 0.0

    @property
    def _proven(self) -> bool:
        return self._known.reward > self._params.completion.proven * self._known.rounds

    def _follows_up(self) -> bool:
        """Whether it may gain more than many rounds would, even after a plan that is not poor.

        The first with a solver follows a plan that a local search has made, and on a large model the LP's follows any.
        """
        search, known, start = self._search, self._known, self._start
        if not self._common.lead or not start.uses_solver:
            return False
        if not self._common.with_solver and any(search.steps[one].plans for one in _LOCAL if one in search.steps):
            return True
        if not isinstance(start, RoundRelaxation) or is_small(search.instance):
            return False
        return known.rounds < self._params.completion.trials or known.reward >= start.least_reward * known.rounds

    def run(self, share: float) -> None:
        search, common, start, guide = self._search, self._common, self._start, self._common.guide
        self.retired, began, plans = True, search.elapsed, len(search.trace)
        guide.visits[self.name] += 1
        if start.uses_solver and not guide.prediction.similar:
            guide.refine(search)
        completion = common.current()
        own = replace(completion, seconds=max(completion.seconds, self._usual_seconds(completion)))
        if guide.explore and start.uses_solver and not common.with_solver and guide.prediction.similar:
            # One that goes first only to be tried must leave time for those that are known to work.
            own = replace(own, deadline=(began + own.deadline) / 2)
        start.run(own)
        spent = search.elapsed - began
        self._attempt = [(seconds - began, objective) for seconds, objective in search.trace[plans:]], spent
        common.with_solver += start.uses_solver
        common.left_poor += start.uses_solver and search.incumbent is not None
        if search.incumbent is None and spent >= completion.seconds:
            # The next sub-MIP is unlikely to be quicker, and the full model even less so.
            common.completion = replace(common.completion, seconds=2 * completion.seconds)

    def stats(self) -> Stats:
        if self._attempt is None:
            return {}
        settling = settling_seconds(self._common.guide.priors, self._search.horizon, self._params.rewards)
        return {self.name: of_start(*self._attempt, self._search.objective or 0.0, settling, self._params.rewards)}

    def _usual_seconds(self, completion: Completion) -> float:
        """Under a short limit, a share of it would stop a proven heuristic just before its plan."""
        params, known = self._params.completion, self._known
        if self._search.incumbent is not None or not self._proven:
            return 0.0
        return min(params.leeway * known.seconds / known.rounds, completion.deadline - self._search.elapsed)


_LOCAL = ("greedy repair", f"{KERNEL} start")


def in_order(search: Search, guide: Guide, starts: Sequence[StartHeuristic]) -> list[StartHeuristic]:
    """By reward per second. Those that need no solver go first: in the time of a better one, the rounds get as far."""
    params, explore = guide.schedule.params.completion, guide.explore
    fits = not too_large(search, guide.schedule.params.rounds)
    starts = [one for one in starts if fits or not getattr(one, "uses_full_model", False)]
    known = {one.name: guide.priors.get(one.name, OperatorStats()) for one in starts}
    credit = params.exploring_credit if explore else params.credit

    def rate(start: StartHeuristic) -> float:
        found = known[start.name]
        seconds = found.seconds + 1e-3 if found.rounds else params.untried_share * search.horizon
        return (found.reward + credit) / seconds

    def waits(start: StartHeuristic) -> bool:
        found = known[start.name]
        tried = found.rounds >= params.failures or found.seconds >= params.wasted_seconds
        return start.uses_solver or (tried and not found.reward)

    starts.sort(key=rate, reverse=True)
    seldom = [at for at, one in enumerate(starts) if at and known[one.name].rounds < params.trials]
    if explore and seldom and any(found.reward for found in known.values()):
        starts.insert(0, starts.pop(seldom[explore.integers(len(seldom))]))
    return sorted(starts, key=lambda one: (one.uses_history and not guide.prediction.similar, waits(one)))
