"""A neighbourhood as an operator: each round proposes a sub-MIP, solves it, and adapts the size of the next."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from bipc.correction.incumbent import Incumbent
from bipc.correction.neighbourhoods import Neighbourhood
from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.restriction import Bounds
from bipc.correction.rewards import Outcome
from bipc.history.operator_stats import OperatorStats
from bipc.mip.propagate import narrowed
from bipc.solvers import Effort, Search, Status
from bipc.solvers.submip import least_seconds, set_up_seconds, solve_submip, would_overrun


def round_operators(search: Search, guide: Guide) -> list[Operator]:
    common = _Common(search, guide, np.random.default_rng(search.solver.seed))
    return [Round(common, one) for one in guide.schedule.neighbourhoods if one.supports(guide.prediction)]


@dataclass(eq=False)
class _Common:
    """What the rounds of one thread share."""

    search: Search
    guide: Guide
    rng: np.random.Generator
    quickest: float = 0.0
    stall: float = 0.0
    """Their seconds since the last better plan."""
    _view: Incumbent | None = field(default=None, repr=False)

    def incumbent(self) -> Incumbent:
        guide = self.guide
        if self._view is None or self._view.prediction is not guide.prediction:
            self._view = Incumbent(self.search, guide.prediction, guide.schedule.params.rounds, guide.visits)
        self._view.refresh()
        return self._view


class Round(Operator):
    engine = Engine.SUB_MIP

    def __init__(self, common: _Common, neighbourhood: Neighbourhood) -> None:
        self.name, self._neighbourhood, self._common = neighbourhood.name, neighbourhood, common
        self._search, self._params = common.search, common.guide.schedule.params.rounds
        self._known = common.guide.priors.get(self.name, OperatorStats())
        self._uses_lp = getattr(neighbourhood, "uses_lp", False)
        own_lp = self._uses_lp and bool(common.guide.prediction.similar)  # With no history, the LP is solved anyway.
        first = set_up_seconds(self._search.instance, self._params) * (1 if own_lp else 0.25)
        self.seconds = self._known.seconds / self._known.rounds if self._known.rounds else first
        self._seconds_before = 0.0
        self.size = 0.0
        """About how many columns its next round frees."""
        self._step = 0.0
        """The power to which the last factor on its size was raised. It is negative if the size fell."""

    def ready(self) -> bool:
        return self._search.incumbent is not None

    def promise(self) -> float:
        """Far from the best plan, history has misled, and its verdict on what needs no history counts for little."""
        uses_history = getattr(self._neighbourhood, "uses_history", True)
        return 0.0 if uses_history else self._common.incumbent().distance

    def run(self, share: float) -> Outcome | None:
        search, common, params = self._search, self._common, self._params
        began = search.elapsed
        if self._uses_lp or common.guide.prediction.similar:
            common.guide.refine(search)
        incumbent, before = common.incumbent(), search.objective
        size = self.size = self.size or self._first_size(incumbent)
        if (submip := self._neighbourhood.propose(incumbent, int(size), common.rng)) is None:
            self.retired = True
            return None
        status, allowed, longest = Status.INFEASIBLE, math.inf, common.guide.schedule.round_share * search.horizon
        if (bounds := narrowed(search.instance, search.by_column, submip.lower, submip.upper)) is not None:
            allowed = self._allowance(bounds, submip.effort, max(longest, params.stall_part * common.stall))
            if would_overrun(search, bounds, allowed, params):
                status, bounds = Status.NO_PLAN, None
            else:
                seconds, large = min(allowed, search.remaining), incumbent.prediction.domains.large
                status = solve_submip(search, large, bounds, seconds, submip.effort, params)
        spent, gained = search.elapsed - began, search.objective != before
        common.stall = 0.0 if gained else common.stall + spent
        if bounds is not None:
            common.quickest = min(common.quickest or spent, spent)
            self._seconds_before, self.seconds = self.seconds, spent
        quick = spent < max(params.quick * allowed, min(params.set_up * common.quickest, longest / 2))
        finished = status in (Status.OPTIMAL, Status.INFEASIBLE)
        self._resize((params.shrink if not finished else params.grow_quick if quick else params.grow_slow)[gained])
        return Outcome(self.name, spent, before, search.objective, size)

    def _allowance(self, bounds: Bounds, effort: Effort, longest: float) -> float:
        search, params, seconds = self._search, self._params, longest
        if effort is not Effort.FIRST:  # A sub-MIP that has no plan to start from needs all the time that it can get.
            lately = max(self.seconds, self._seconds_before)
            wanted = min(params.elapsed_part * search.elapsed, params.growth * lately or longest)
            needed = 2 * least_seconds(search.instance, bounds, params)
            seconds = min(max(wanted, needed, params.shortest_share * search.horizon), longest)
        return max(seconds, params.set_up * self._common.quickest)

    def _resize(self, factor: float) -> None:
        """Steps that turn back get shorter. Otherwise the size swings between trivial and too hard."""
        if factor != 1:
            power = abs(self._step) * self._params.damping[self._step * (factor - 1) < 0] or 1.0
            power = min(max(power, self._params.least_step), 1.0)
            self.size = min(max(self.size * factor**power, 2), 10 * self._search.instance.num_columns)
            self._step = math.copysign(power, factor - 1)

    def _first_size(self, incumbent: Incumbent) -> float:
        """With little data on this neighbourhood, lean on the mean size of those that fix the same columns."""
        guide, scope = self._common.guide, self._neighbourhood.scope
        alike = [one for one in guide.schedule.neighbourhoods if one.scope == scope and not hasattr(one, "first_size")]
        peers = sum((guide.priors.get(one.name, OperatorStats()) for one in alike), OperatorStats())
        expected_errors = float(incumbent.doubt @ incumbent.prediction.domains.scope(scope))
        guessed = max(expected_errors / 2, self._params.least_size)
        usual = getattr(self._neighbourhood, "first_size", peers.size) or guessed
        return (self._known + OperatorStats(reward=1, log_size=math.log(usual))).size or usual
