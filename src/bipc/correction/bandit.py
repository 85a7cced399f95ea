"""Share the time among the operators, by how they fared on earlier instances and in this solve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.rewards import Outcome, merits, of_turns, proved_share, rewards
from bipc.history.operator_stats import OperatorStats, Stats, pooled
from bipc.solvers import Search
from bipc.solvers.submip import set_up_seconds


@dataclass(eq=False)
class _Account:
    """Of an engine among the engines, or of an operator within its engine."""

    credit: float = 0.0
    """Seconds that it has earned and not used."""
    spent: float = 0.0
    recent_gain: float = 0.0
    recent_seconds: float = 0.0
    steps: list[tuple[float, float]] = field(default_factory=list)
    """The objective before and after each of its gains."""

    @property
    def rate(self) -> float:
        return self.recent_gain / self.recent_seconds if self.recent_gain else 0.0

    def charge(self, outcome: Outcome, gain: float, fade: float) -> None:
        self.credit, self.spent = self.credit - outcome.seconds, self.spent + outcome.seconds
        self.recent_gain = fade * self.recent_gain + gain
        self.recent_seconds = fade * self.recent_seconds + outcome.seconds
        if outcome.before is not None and outcome.after is not None and outcome.before != outcome.after:
            self.steps.append((outcome.before, outcome.after))


class Bandit:
    """Each second is credited to the engines by their weights, and an engine's seconds to its operators by theirs.

    Urgent operators open the solve. After that, the turn goes to whichever will have most credit halfway through it.
    """

    def __init__(self, search: Search, guide: Guide, operators: Sequence[Operator]) -> None:
        self._search, self._guide, self._params = search, guide, guide.schedule.params.bandit
        self._own = {one: _Account() for one in operators}
        self._engines = {engine: _Account() for engine in Engine}
        self._outcomes: list[Outcome] = []
        self._merit: dict[str, float] = {}
        self._past: dict[Engine, OperatorStats] = {}
        for engine in Engine:
            names = [one.name for one in operators if one.engine is engine and not one.opens]
            known = {name: guide.priors.get(name, OperatorStats()) for name in names}
            self._merit |= merits(known, guide.schedule.params.rewards, guide.explore)
            self._past[engine] = sum(known.values(), OperatorStats())
        self._opening, self._gained_at, self._gained_to = True, 0.0, search.objective
        self._hope = max(proved_share(guide.priors), self._params.least_hope)
        self._ready: dict[Engine, list[Operator]] = {}
        self._weights: dict[Engine, float] = {}

    def select(self) -> Operator | None:
        """None while no operator is ready."""
        alive = [one for one in self._own if not one.retired]
        if self._opening:
            if first := next((one for one in alive if one.urgent() and one.ready()), None):
                return first
            self._search.mark("completion")
            self._opening, self._gained_at, self._gained_to = False, self._search.elapsed, self._search.objective
        ready = [one for one in alive if one.ready()]
        self._ready = {engine: own for engine in Engine if (own := [one for one in ready if one.engine is engine])}
        self._weights = self._weights if self._weights.keys() == self._ready.keys() else self._engine_weights()

        def claim(one: Operator) -> tuple[bool, float]:
            credit = self._engines[one.engine].credit
            return credit >= one.saves_up, credit - one.seconds / 2 * (1 - self._weights[one.engine])

        nominees = (max(own, key=lambda one: self._own[one].credit - one.seconds / 2) for own in self._ready.values())
        return max(nominees, key=claim, default=None)

    def share(self, operator: Operator) -> float:
        return self._weights.get(operator.engine, 1.0)

    def update(self, operator: Operator, outcome: Outcome) -> None:
        if self._opening:
            return
        search, params, gain = self._search, self._params, outcome.gain(self._search.constant)
        search.mark(operator.name)
        self._outcomes += [] if operator.opens else [outcome]
        # The root keeps the large gains of whichever operator happens to go first from drowning the rest.
        self._own[operator].charge(outcome, math.sqrt(gain), params.fade)
        self._engines[operator.engine].charge(
            outcome, gain, math.exp(-outcome.seconds / params.memory / search.elapsed)
        )
        if Outcome("", 0, self._gained_to, search.objective).gain(search.constant) >= params.least_gain:
            self._gained_at, self._gained_to = search.elapsed, search.objective
        self._weights = self._engine_weights()
        for engine, weight in self._weights.items():
            self._engines[engine].credit += weight * outcome.seconds
        for one, weight in self._operator_weights(self._ready[operator.engine]).items():
            self._own[one].credit += weight * outcome.seconds

    def stats(self) -> Stats:
        turns = of_turns(self._outcomes, self._search.objective, self._guide.schedule.params.rewards)
        return pooled([turns, *(one.stats() for one in self._own)])

    def _engine_weights(self) -> dict[Engine, float]:
        """Half by the reward per second in this and earlier solves, and half by the latest gains."""
        search, params = self._search, self._params
        merit = np.array([self._reward_rate(engine) for engine in self._ready]) ** 2
        lately = np.array([self._engines[engine].rate for engine in self._ready]) + params.slight_gain / search.elapsed
        shares = params.least_share + (merit / merit.sum() + lately / lately.sum()) / 2
        weights = dict(zip(self._ready, shares.tolist(), strict=True))
        if Engine.FULL_MODEL in weights:
            # The longer the plans have stood still, the more a proof is worth.
            stalled = (search.elapsed - self._gained_at) / (search.elapsed + set_up_seconds(search.instance))
            weights[Engine.FULL_MODEL] += params.stall_weight * self._hope * stalled**params.stall_power
            weights[Engine.FULL_MODEL] += max(one.promise() for one in self._ready[Engine.FULL_MODEL])
        return {engine: weight / sum(weights.values()) for engine, weight in weights.items()}

    def _reward_rate(self, engine: Engine) -> float:
        params, account, past, limit = self._params, self._engines[engine], self._past[engine], self._search.horizon
        remembered = min(params.history_share * limit / (sum(one.seconds for one in self._past.values()) or 1), 1)
        reward = rewards(account.steps, self._search.objective, self._guide.schedule.params.rewards).sum()
        seconds = account.spent + remembered * past.seconds + params.first_share * limit
        return (reward + remembered * past.reward + params.first_reward) / seconds

    def _operator_weights(self, operators: Sequence[Operator]) -> dict[Operator, float]:
        best, power = max(self._own[one].rate for one in operators) or 1.0, 1 if self._guide.explore else 2
        merit = {one: max(self._merit.get(one.name, 1.0) ** power, one.promise()) for one in operators}
        weights = {one: self._params.least_weight + (merit[one] + self._own[one].rate / best) / 2 for one in operators}
        return {one: weight / sum(weights.values()) for one, weight in weights.items()}
