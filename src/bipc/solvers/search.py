"""One timed attempt at one instance: the clock, the loaded model, the checked incumbent and the valid bound."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy.sparse import csc_array

from bipc.mip.check import INTEGRALITY, rounded, violation
from bipc.mip.instance import Floats, Instance
from bipc.mip.optimality import allowed_distance, split_objective
from bipc.mip.reduce import reduced
from bipc.solvers.checked import CheckedModel
from bipc.solvers.choice import Solver
from bipc.solvers.protocol import Effort, Exchange, OnPlan, Relaxation, Status

FULL_MODEL = "full model"

_USUAL_LIMIT = 60.0
_CUT_OUT_SHARE = 0.6
"""With a smaller share of free columns, loading just those is quicker than presolving the whole model again."""
_BOUND_INTERVAL = 0.05
"""A running solve's bound changes with every node, and is looked at only once in this many seconds."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan that has passed the independent check."""

    values: Floats
    objective: float
    seconds: float
    operator: str = ""
    """The name of the step that found it."""


@dataclass(frozen=True)
class Step:
    """What one operator, or another part of a solve, has cost and found in all its calls."""

    name: str
    calls: int = 0
    seconds: float = 0.0
    plans: int = 0
    gain: float = 0.0
    """By how much its plans improved on those before them. The first plan has no gain."""


class Method(Protocol):
    """A way to solve an instance. It leaves its plans in the search."""

    def __call__(self, search: Search, /) -> object: ...


class Search:
    """Every method works through this class, so all get the same clock and the same check.

    The incumbent never gets worse. `status` and `bound` come from the full model alone. A search belongs to one
    thread. Other threads join it through a `SearchWorker` each.
    """

    def __init__(
        self,
        instance: Instance,
        solver: Solver,
        time_limit: float,
        on_plan: Callable[[Plan], object] | None = None,
        spent: float = 0.0,
        on_bound: Callable[[float], object] | None = None,
    ) -> None:
        self._began = time.perf_counter() - spent
        self.instance, self.time_limit = instance, time_limit
        self.solver = solver.resolve(instance)[0] if solver.name == "auto" else solver
        self.incumbent: Plan | None = None
        self.trace: list[tuple[float, float]] = []
        self.stages: list[tuple[str, float, float | None]] = []
        self.steps: dict[str, Step] = {}
        self.start_accepted: bool | None = None
        """Whether the solver or the check has made a plan from a start that the method gave. None if it gave none."""
        self._running = threading.local()
        self._lock = threading.RLock()
        self._on_plan, self._on_bound = on_plan, on_bound
        self._bound_seen = -np.inf
        self._bound: float | None = None
        self._verdict: Status | None = None
        self._model: CheckedModel | None = None
        self._relaxation: Relaxation | None = None
        self._relaxation_failed = 0.0  # The most seconds that have proved too few.
        self._variable_part = 0.0  # Of the incumbent's objective. A large constant would swallow small differences.
        self._cost, self.constant = split_objective(instance)
        self._unit = min(float(np.abs(self._cost).min(where=self._cost != 0, initial=1.0)), 1.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._model is not None:
            self._model.close()
            self._model = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.elapsed, 0.0)

    @property
    def horizon(self) -> float:
        """What shares of the time are taken of: the limit, if there is one."""
        return self.time_limit if np.isfinite(self.time_limit) else max(_USUAL_LIMIT, 2 * self.elapsed)

    @property
    def done(self) -> bool:
        """Time is up, the full model has given its verdict, or the solver's `gap` is reached."""
        return self._verdict is not None or self.remaining <= 0

    @property
    def objective(self) -> float | None:
        return None if self.incumbent is None else self.incumbent.objective

    @property
    def threads(self) -> int:
        """Of all who work on this search."""
        return self.solver.threads

    @property
    def status(self) -> Status:
        if self.incumbent is None:
            return self._verdict or Status.NO_PLAN
        return self._verdict if self._verdict in (Status.OPTIMAL, Status.UNBOUNDED) else Status.FEASIBLE

    @property
    def bound(self) -> float | None:
        if self._bound is None or self.incumbent is None:
            return self._bound
        return (max if self.instance.maximize else min)(self._bound, self.incumbent.objective)

    @property
    def _step(self) -> str:
        """That of the calling thread."""
        return getattr(self._running, "step", "")

    @cached_property
    def by_column(self) -> csc_array:
        return self.instance.matrix.tocsc()

    def improves(self, objective: float, margin: float = 1e-11) -> bool:
        """Whether this objective beats the incumbent's by more than a share of it, its constant left out."""
        return self._beats(objective - self.constant, margin)

    def offer(self, values: Floats) -> bool:
        """Make these values the incumbent if, with their integers rounded exactly, they are feasible and better."""
        values = rounded(self.instance, values)
        if not self._beats(float(self._cost @ values)):
            return False
        if violation(self.instance, values, self.solver.tolerance) is not None:
            self.attempt(values)
            return False
        return self._accept(values, self._step)

    def attempt(self, values: Floats) -> None:
        """Note a point that is no plan. A user's solve that ends with no plan tells of the nearest one."""

    def catch_up(self) -> None:
        """Take over what other threads have found. Only a `SearchWorker` can be behind."""

    def exchange(self, *, full: bool = False) -> Exchange | None:
        """What a solver call needs to keep in touch with this search. `full` says that it has the full model."""
        return Exchange(self._hear) if full and self._on_bound else None

    def load(self, part: Instance) -> CheckedModel:
        """Load a restriction or another stand-in for the instance. Its bounds and verdicts are taken on trust."""
        return self.solver.load(part, constant=self.constant)

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Put the time and the plans of this block down to `name`. Within another step, that one keeps them."""
        if self._step:
            yield
            return
        self._running.step, began = name, self.elapsed
        try:
            yield
        finally:
            self._running.step = ""
            with self._lock:
                so_far = self.steps.get(name, Step(name))
                seconds = so_far.seconds + self.elapsed - began
                self.steps[name] = replace(so_far, calls=so_far.calls + 1, seconds=seconds)

    def mark(self, stage: str) -> None:
        """Note that a stage has ended. The first is called "completion"."""
        self.stages.append((stage, self.elapsed, self.incumbent.objective if self.incumbent else None))

    def note_start(self, accepted: bool) -> None:
        """Record what became of a start. `solve` does so for those that it is given. One accepted start is enough."""
        self.start_accepted = bool(self.start_accepted or accepted)

    def start_or_cutoff(self, lower: Floats, upper: Floats) -> tuple[Floats | None, float | None]:
        """The incumbent's values where it lies within these bounds, and otherwise its objective."""
        if (plan := self.incumbent) is None:
            return None, None
        within = np.all((lower - 1e-6 <= plan.values) & (plan.values <= upper + 1e-6))
        return (plan.values, None) if within else (None, plan.objective)

    def solve(
        self,
        lower: Floats | None = None,
        upper: Floats | None = None,
        *,
        seconds: float | None = None,
        start: Floats | None = None,
        gap: float | None = None,
        effort: Effort = Effort.DEFAULT,
        only_better: bool = False,
        target: float | None = None,
    ) -> Status:
        """Solve within these column bounds, from `start` or else the incumbent. Returns that round's own status.

        With `only_better`, bounds that exclude the incumbent may count as infeasible if they hold no better plan.
        The round ends at the first plan that reaches `target`. `start` may hold several starts, one in each row.
        """
        instance = self.instance
        if start is not None:
            self.note_start(self.incumbent is not None and self._follows(self.incumbent.values, start))
        if self.remaining <= 0:
            return Status.NO_PLAN
        end = self.time_limit if seconds is None else min(self.time_limit, self.elapsed + seconds)
        low = instance.lower if lower is None else np.maximum(lower, instance.lower)
        high = instance.upper if upper is None else np.minimum(upper, instance.upper)
        is_full = np.array_equal(low, instance.lower) and np.array_equal(high, instance.upper)
        if not is_full and np.any(low > high):
            return Status.INFEASIBLE
        on_plan = self.offer if start is None else self._watching(np.clip(start, low, high))
        start, cutoff = self.start_or_cutoff(low, high) if start is None else (start, None)
        # A round that stops at a looser gap than the user's proves nothing, even on the full model.
        can_prove = gap is None or gap <= (self.solver.gap or 0)
        gap = self.solver.gap if gap is None else gap
        cutoff = cutoff if only_better and not is_full else None
        settings: dict[str, Any] = {"gap": gap, "effort": effort, "cutoff": cutoff, "target": target}
        settings["exchange"] = self.exchange(full=is_full)
        if not is_full and np.count_nonzero(low != high) < _CUT_OUT_SHARE * instance.num_columns:
            return self._solve_cut_out(low, high, end, start, on_plan, settings)

        settings |= {"lower": low, "upper": high, "start": start, "on_plan": on_plan, "prove": is_full}
        with self.step(FULL_MODEL) if is_full else nullcontext():
            model = self._loaded()
            solution = model.solve(end - self.elapsed, **settings)
        if is_full:
            self._tighten(solution.bound)
            if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                self._settle(solution.status)
            elif solution.status is Status.OPTIMAL and can_prove and self._reached(solution.values):
                self._settle(Status.OPTIMAL)
        return solution.status

    def solve_extended(
        self, extended: Instance, *, seconds: float | None = None, effort: Effort = Effort.DEFAULT
    ) -> Status:
        """Solve a model whose first columns are the instance's and which may add helper columns and rows."""
        if self.remaining <= 0:
            return Status.NO_PLAN
        end = self.time_limit if seconds is None else min(self.time_limit, self.elapsed + seconds)
        count = self.instance.num_columns
        model = self.load(extended)
        try:
            return model.solve(
                end - self.elapsed, gap=self.solver.gap, effort=effort, on_plan=lambda x: self.offer(x[:count])
            ).status
        finally:
            model.close()

    def relax(self, seconds: float | None = None) -> Relaxation | None:
        """The LP relaxation of the full model, solved at most once. Its objective is a valid bound."""
        seconds = self.remaining if seconds is None else min(self.remaining, seconds)
        if self._relaxation is None and seconds > self._relaxation_failed:
            model = self._loaded()
            self._relaxation = model.relax(seconds)
            if self._relaxation is None:
                self._relaxation_failed = seconds
                return None
            self.attempt(self._relaxation.values)
            if model.bounds_by_relaxation:
                self._tighten(self._relaxation.objective)
        return self._relaxation

    def _loaded(self) -> CheckedModel:
        if self._model is None:
            self._model = self.solver.load(self.instance)
        return self._model

    def _follows(self, plan: Floats, start: Floats) -> bool:
        """Whether the plan has all the integers that one of the starts gives, or all its values in an LP."""
        starts, integer = np.atleast_2d(start), self.instance.integer
        given = integer & (np.abs(starts - np.rint(starts)) <= INTEGRALITY) if integer.any() else ~np.isnan(starts)
        return bool((given.any(axis=1) & ~(given & (np.abs(starts - plan) > INTEGRALITY)).any(axis=1)).any())

    def _watching(self, start: Floats) -> OnPlan:
        """Solvers try their starts before all else, so only a call's first plan can have been made from one."""
        first = True

        def offer(values: Floats) -> None:
            nonlocal first
            if first and self._follows(values, start):
                self.note_start(violation(self.instance, values, self.solver.tolerance) is None)
            first = False
            self.offer(values)

        return offer

    def _solve_cut_out(
        self, lower: Floats, upper: Floats, end: float, start: Floats | None, on_plan: OnPlan, settings: dict[str, Any]
    ) -> Status:
        part = reduced(self.instance, self.by_column, lower, upper)
        if part is None:
            return Status.INFEASIBLE
        small, free = part
        if not len(free):
            on_plan(lower)
            return Status.OPTIMAL

        def offer(values: Floats) -> None:
            if self.start_accepted is False or self.improves(small.objective(values)):
                whole = lower.copy()
                whole[free] = values
                on_plan(whole)

        model = self.load(small)
        try:
            start = None if start is None else start[..., free]
            return model.solve(end - self.elapsed, start=start, on_plan=offer, **settings).status
        finally:
            model.close()

    def _beats(self, variable_part: float, margin: float = 1e-11) -> bool:
        if self.incumbent is None:
            return True
        best = self._variable_part
        return self.instance.sense * (best - variable_part) > margin * max(self._unit, abs(best))

    def _reached(self, values: Floats | None) -> bool:
        """Whether the incumbent is as good as these values."""
        return values is not None and not self._beats(float(self._cost @ values))

    def _accept(self, values: Floats, operator: str) -> bool:
        """Make a checked plan the incumbent, unless another thread has just found a better one."""
        with self._lock:
            if not self._beats(variable_part := float(self._cost @ values)):
                return False
            plan = Plan(values, self.instance.objective(values), self.elapsed, operator)
            if operator:
                so_far = self.steps.get(operator, Step(operator))
                gain = abs(plan.objective - self.incumbent.objective) if self.incumbent else 0.0
                self.steps[operator] = replace(so_far, plans=so_far.plans + 1, gain=so_far.gain + gain)
            self.trace.append((plan.seconds, plan.objective))
            self._variable_part, self.incumbent = variable_part, plan
            if self._on_plan:
                self._on_plan(plan)
            self._stop_at_gap()
        return True

    def _hear(self, bound: float | None) -> bool:
        """Note the bound of a solve that is running on the full model. Returns whether it should stop."""
        if bound is not None and (now := self.elapsed) >= self._bound_seen + _BOUND_INTERVAL:
            self._bound_seen = now
            self._tighten(bound)
        return self.done

    def _tighten(self, bound: float | None) -> None:
        with self._lock:
            if bound is not None and (self._bound is None or self.instance.sense * (bound - self._bound) > 0):
                self._bound = bound
                if self._on_bound:
                    self._on_bound(bound)
                self._stop_at_gap()

    def _stop_at_gap(self) -> None:
        """The bound and the plan may come from different solver calls, of which none sees that the gap is reached."""
        if (plan := self.incumbent) and self._bound is not None and (gap := self.solver.stated_gap):
            distance = self.instance.sense * (plan.objective - self._bound)
            if 0 <= distance <= allowed_distance(self._cost, self.constant, plan.values, gap):
                self._settle(Status.OPTIMAL)

    def _settle(self, verdict: Status) -> None:
        self._verdict = verdict
