"""A loaded model whose plans are whole and checked, and whose bounds and verdicts hold.

Solvers work within absolute tolerances. On big-Ms and on very small or large costs, they return plans that rounding
breaks, and sometimes call a worse plan optimal or a feasible model infeasible. So one call may solve several times,
on one clock:

1. as usual, which settles nearly every model;
2. with more `Care`, after a plan that cannot be made whole, an error status, or a verdict on a model with huge big-Ms;
3. with another scale or gap, where the solver's own gap was not the one that `mip.optimality` states.
"""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.check import INTEGRALITY, rounded, violation
from bipc.mip.instance import Instance
from bipc.mip.optimality import DEFAULT_GAP, allowed_distance, least_difference, split_objective
from bipc.mip.propagate import propagate
from bipc.mip.reduce import reduced
from bipc.solvers.backends import Settings
from bipc.solvers.big_m import HUGE, ratios
from bipc.solvers.conditioned import UNSEEN_COST, Conditioned, Conditioning
from bipc.solvers.protocol import Care, Effort, Exchange, NumericalError, OnPlan, Recorder, Relaxation, Solution, Status
from bipc.solvers.scaling import power_of_two

_MOST_SOLVES = 6
_REPAIR_SECONDS = 0.05
"""The least time for making a plan whole, so that one found at the deadline is not lost."""
_SECOND_OPINION = 3.0
"""A verdict on huge big-Ms is put to the test for this many seconds, or this many times as long as it took."""
_GOOD_SIZE = 1e3
"""What an objective that is too small for the solver's tolerances is scaled to."""


class _Leak(Exception):
    """The solver's incumbent owes its objective to the tolerances, and would cut off real plans."""


@dataclass(eq=False)
class _Call:
    """One call of `solve`. Objectives leave out the constant."""

    end: float
    lower: Floats | None
    upper: Floats | None
    start: Floats | None
    gap: float
    effort: Effort
    cutoff: float | None
    target: float | None
    recorder: Recorder
    exchange: Exchange | None

    @property
    def remaining(self) -> float:
        return max(self.end - time.perf_counter(), 0.0)


class CheckedModel:
    """With a `constant`, the instance is a part of a model that has this constant, and nothing about it is proved."""

    def __init__(self, instance: Instance, solver: Settings, constant: float | None = None) -> None:
        self._instance, self._solver, self._is_part = instance, solver, constant is not None
        if constant is None:
            cost, self._constant = split_objective(instance)
            self._variable = replace(instance, cost=cost, offset=0.0)
        else:
            self._constant, self._variable = constant, replace(instance, offset=instance.offset - constant)
        self._usual = Conditioned(self._variable, solver, self._constant, Conditioning(), None)
        self._care = Care.USUAL

    def solve(
        self,
        seconds: float,
        *,
        lower: Floats | None = None,
        upper: Floats | None = None,
        start: Floats | None = None,
        gap: float | None = None,
        effort: Effort = Effort.DEFAULT,
        cutoff: float | None = None,
        target: float | None = None,
        on_plan: OnPlan | None = None,
        prove: bool = True,
        exchange: Exchange | None = None,
    ) -> Solution:
        """See `Model.solve`. Without `prove`, plans are still checked, but the status and bound are the solver's."""
        constant, backend = self._constant, self._solver.backend
        gap = self._solver.option(backend.names.gap, DEFAULT_GAP if gap is None else gap)
        cutoff, target = (None if value is None else value - constant for value in (cutoff, target))
        recorder = Recorder(self._variable, on_plan)
        end, exchange = time.perf_counter() + seconds, exchange and exchange.translated(lambda at: at + constant)
        call = _Call(end, lower, upper, start, gap, effort, cutoff, target, recorder, exchange)
        status, bound = self._proved(call) if prove and not self._is_part else self._trusted(call)
        if status is Status.INFEASIBLE and math.isfinite(self._solver.option(backend.names.cutoff, math.inf)):
            status = None
        found = recorder.solution(status, bound)
        objective = None if found.values is None else self._instance.objective(found.values)
        trace = tuple((at, value + constant) for at, value in found.trace)
        return Solution(
            found.status, found.values, objective, None if found.bound is None else found.bound + constant, trace
        )

    def relax(self, seconds: float, *, lower: Floats | None = None, upper: Floats | None = None) -> Relaxation | None:
        if (found := self._usual.relax(seconds, lower, upper)) is None:
            return None
        reduced_costs = found.reduced_costs + (self._instance.cost - self._variable.cost)
        return replace(found, objective=found.objective + self._constant, reduced_costs=reduced_costs)

    @property
    def bounds_by_relaxation(self) -> bool:
        """Whether the solver sees every number of the model, so that the objective of `relax` is a bound."""
        cost = np.abs(self._usual.cost)
        return self._usual.matrix.whole and not np.any((cost > 0) & (cost < UNSEEN_COST))

    def close(self) -> None:
        self._usual.close()

    def _trusted(self, call: _Call) -> tuple[Status | None, float | None]:
        try:
            status, bound, _ = self._run(call, Conditioning(self._care), call.gap)
        except NumericalError:
            return None, None  # A failed round costs no plan. If the full model fails too, the user hears of it.
        return self._without_optimum(call) if status is Status.UNBOUNDED else status, bound

    def _proved(self, call: _Call) -> tuple[Status | None, float | None]:
        began = time.perf_counter()
        status, bound = self._closed(call, Conditioning(self._care))
        if status in (Status.OPTIMAL, Status.INFEASIBLE) and self._has_huge_big_m:
            plan, now = call.recorder.values, time.perf_counter()
            second = replace(call, end=min(call.end, now + _SECOND_OPINION * max(now - began, 1.0)))
            verdict = other = None
            with suppress(NumericalError):
                verdict, other, _ = self._run(second, Conditioning(Care.SPLIT), call.gap)
            if (better := call.recorder.values) is not None and better is not plan and self._refutes(better, bound, 0):
                self._care = Care.SPLIT
                return self._closed(call, Conditioning(Care.SPLIT))
            if verdict is Status.OPTIMAL and better is not None and bound is not None and other is not None:
                # The first bound may be off by less than the gap, and then no plan refutes it. The weaker one counts.
                sense = self._variable.sense
                closed = sense * self._variable.objective(better) - self._allowed(better, call.gap)
                bound = sense * min(sense * bound, max(sense * other, closed))
        return status, bound

    def _closed(self, call: _Call, how: Conditioning) -> tuple[Status | None, float | None]:
        """Solve until the stated gap is closed, or until nothing is left to try."""
        instance, gap, sense = self._variable, call.gap, self._variable.sense
        best: float | None = None
        for _ in range(_MOST_SOLVES):
            status, bound, model = self._run(call, how, gap)
            how, values = replace(how, care=max(how.care, self._care)), call.recorder.values
            if not model.matrix.whole:
                break
            if status is Status.UNBOUNDED:
                return self._without_optimum(call), None
            if status is Status.INFEASIBLE and (values is None or call.cutoff is not None):
                # Presolve can mistake an objective without end for infeasibility.
                if call.cutoff is not None or self._objective_has_end or how.care is Care.SPLIT:
                    return status, None
                if not (feasible := self._is_feasible(call)):
                    return None if feasible is None else status, None
                how = replace(how, care=Care.SPLIT)
                continue
            bound = self._safe_bound(bound, model, values)
            if values is None:
                return None, bound
            objective, allowed = instance.objective(values), self._allowed(values, call.gap)
            refuted = status is Status.INFEASIBLE or (bound is not None and self._refutes(values, bound, call.gap))
            if bound is not None and not refuted:
                best = bound if best is None else sense * max(sense * best, sense * bound)
                if sense * (objective - best) <= allowed * (1 + 1e-9):
                    return Status.OPTIMAL, sense * min(sense * best, sense * objective)
            if status is None or not call.remaining or not allowed:
                break
            tighter = min(gap, 0.5 * allowed / max(abs(objective), allowed))
            factor = power_of_two(min(_GOOD_SIZE * UNSEEN_COST / allowed, 1e18 / np.abs(instance.cost).max()))
            if factor > model.factor and not refuted:
                how = replace(how, factor=factor)
            elif refuted or tighter == gap:
                if how.care is Care.SPLIT:
                    break
                how = replace(how, care=Care(how.care + 1))
            gap = tighter
        return None, best

    def _run(self, call: _Call, how: Conditioning, gap: float) -> tuple[Status | None, float | None, Conditioned]:
        """Solve, and again with more care after a leak or an error. The status is None without a verdict."""
        is_usual = how.care is Care.USUAL and how.factor is None
        plan = call.recorder.values
        model = self._usual if is_usual else Conditioned(self._variable, self._solver, self._constant, how, plan)
        start = call.start if plan is None else plan
        settings = call.lower, call.upper, start, gap, call.effort, call.cutoff, call.target
        exchange = call.exchange and self._vetted(call.exchange, call.recorder, model)
        try:
            status, bound = model.solve(
                call.remaining, *settings, lambda values: self._take(call, values, how.care), exchange
            )
            return None if status in (Status.FEASIBLE, Status.NO_PLAN) else status, bound, model
        except (_Leak, NumericalError):
            if how.care is Care.SPLIT:
                raise
        finally:
            if not is_usual:
                model.close()
        if not call.remaining:
            return None, None, model
        self._care = Care.SPLIT if self._has_huge_big_m else Care(how.care + 1)
        return self._run(call, replace(how, care=self._care), gap)

    def _vetted(self, exchange: Exchange, recorder: Recorder, model: Conditioned) -> Exchange:
        """Passes on only the bounds that need no second look. A plan from elsewhere may refute a verdict later."""

        def recorded(values: Floats) -> Floats:
            recorder.add(values)
            return values

        sound = not self._is_part and model is self._usual and self._has_sound_bounds
        return exchange.translated(lambda bound: bound if sound else None, recorded)

    def _take(self, call: _Call, values: Floats, care: Care) -> None:
        instance, solver = self._variable, self._solver
        # Inside its bounds, because a huge cost would make much of a small step beyond them.
        inside = rounded(instance, np.clip(values, instance.lower, instance.upper))
        plan: Floats | None = inside
        if violation(instance, inside, solver.tolerance) is not None:
            if instance.integer.any():
                plan = made_whole(instance, rounded(instance, values), solver, max(call.remaining, _REPAIR_SECONDS))
            else:
                plan = values if violation(instance, values, solver.tolerance) is None else None
        if plan is not None:
            call.recorder.add(plan)
        if care is Care.SPLIT:
            return
        if plan is None:
            raise _Leak
        loss = instance.sense * (instance.objective(plan) - instance.objective(values))
        if loss > 0 and loss > self._allowed(plan, max(call.gap, DEFAULT_GAP)):
            raise _Leak

    def _refutes(self, plan: Floats, bound: float | None, gap: float) -> bool:
        """Whether the plan is better than the bound allows. No bound stands for the verdict `infeasible`."""
        instance = self._variable
        return bound is None or instance.sense * (bound - instance.objective(plan)) > self._allowed(
            plan, max(gap, 1e-6)
        )

    def _without_optimum(self, call: _Call) -> Status | None:
        """A ray in the relaxation says nothing of feasibility, so look for a plan."""
        if self._objective_has_end:
            return Status.INFEASIBLE if call.recorder.values is None else None
        feasible = self._is_feasible(call)
        return None if feasible is None else Status.UNBOUNDED if feasible else Status.INFEASIBLE

    def _is_feasible(self, call: _Call) -> bool | None:
        if call.recorder.values is None:
            model = CheckedModel(replace(self._variable, cost=np.zeros(self._variable.num_columns)), self._solver)
            try:
                found = model.solve(call.remaining, lower=call.lower, upper=call.upper)
            finally:
                model.close()
            if found.values is None:
                return False if found.status is Status.INFEASIBLE else None
            call.recorder.add(found.values)
        return True

    def _safe_bound(self, bound: float | None, model: Conditioned, values: Floats | None) -> float | None:
        """The solver's bound, less what the costs that are too small for it to see may be worth."""
        instance, sizes = self._variable, np.abs(model.cost)
        if bound is None or sizes.min(where=sizes > 0, initial=1.0) >= _GOOD_SIZE * UNSEEN_COST / 10:
            return bound
        unseen = np.flatnonzero((sizes > 0) & (sizes < UNSEEN_COST))
        margin = UNSEEN_COST / model.factor
        if len(unseen):
            if values is None:
                return None
            margin += float(np.abs(instance.cost[unseen]) @ np.abs(values - self._best_ends)[unseen])
        return bound - instance.sense * margin if math.isfinite(margin) else None

    def _allowed(self, values: Floats, gap: float) -> float:
        cost, constant = self._variable.cost, self._constant
        if self._is_part:
            return max(gap * abs(self._variable.objective(values)), least_difference(cost, values))
        absolute_gap = self._solver.option(self._solver.backend.names.absolute_gap, 0.0)
        return max(allowed_distance(cost, constant, values, gap), absolute_gap)

    @cached_property
    def _has_huge_big_m(self) -> bool:
        return bool(ratios(self._usual.matrix.instance).max(initial=1.0) >= HUGE)

    @cached_property
    def _has_sound_bounds(self) -> bool:
        usual = self._usual
        return usual.matrix.whole and self._safe_bound(0.0, usual, None) == 0 and not self._has_huge_big_m

    @property
    def _objective_has_end(self) -> bool:
        return bool(np.isfinite(self._best_ends[self._variable.cost != 0]).all())

    @cached_property
    def _best_ends(self) -> Floats:
        """For each column, the implied bound that the objective prefers."""
        instance = self._variable
        implied = propagate(instance, instance.matrix.tocsc(), instance.lower, instance.upper, rounds=2)
        lower, upper = (instance.lower, instance.upper) if len(implied.violated) else (implied.lower, implied.upper)
        return np.where(instance.sense * instance.cost > 0, lower, upper)


def made_whole(instance: Instance, values: Floats, solver: Settings, seconds: float) -> Floats | None:
    """A checked plan with these integers, rounded exactly, or None if there is none or the time runs out.

    Where rounding breaks a row, or where a value is NaN, the columns other than the given integers are solved for.
    """
    whole = rounded(instance, values)
    if np.any(np.abs(whole - values) > INTEGRALITY):
        return None
    if violation(instance, whole, solver.tolerance) is None:
        return whole
    given = instance.integer & np.isfinite(whole)
    lower, upper = np.where(given, whole, instance.lower), np.where(given, whole, instance.upper)
    if (part := reduced(instance, instance.matrix.tocsc(), lower, upper)) is None:
        return None
    rest, free = part
    if len(free):
        model = CheckedModel(rest, solver, rest.offset)
        try:
            found = model.solve(seconds, gap=solver.gap).values
        finally:
            model.close()
        if found is None:
            return None
        lower[free] = found
    return lower if violation(instance, lower, solver.tolerance) is None else None
