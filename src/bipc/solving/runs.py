"""The searches of one solve, in the child process. They report each plan, bound and step at once."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bipc.correction.first_plan import ANY_PLAN
from bipc.mip.arrays import Floats
from bipc.mip.check import rounded, row_sizes
from bipc.mip.instance import Instance
from bipc.solvers import Method, Plan, Search, Solver, Step
from bipc.solving.repair import Start, take_starts
from bipc.solving.timeline import NEAR, Alternative, Attempt, Began, Bound
from bipc.tasks.child import report

_LONGEST_HOLD = 0.15
"""The share of the limit after which a method gets the start's plan, even if its start heuristics have not ended."""


@dataclass(eq=False)
class Runs:
    """The searches of one solve, on one clock. Most solves have one."""

    instance: Instance
    solver: Solver
    method: Method | None
    starts: Sequence[Start]
    time_limit: float = 0.0
    began: float = 0.0
    steps: dict[str, Step] = field(default_factory=dict)
    ended_by: dict[Exception, str] = field(default_factory=dict)
    """The step that each error came from."""
    count: int = 0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self.elapsed, 0.0)

    def run(
        self,
        model: Instance,
        method: Method | None,
        *,
        share: float = 1.0,
        near: Floats | None = None,
        place: int = 0,
        solver: Solver | None = None,
        least: float | None = None,
    ) -> Search:
        """Search a model whose first columns are the instance's, for this share of the time after its first plan.

        It starts from `near`, and the first search from the user's starts too. `place` is an alternative's number.
        `least` is a known bound, and says that the objective is not the problem's.
        """
        stage = _Stage(self.elapsed if self.count else 0.0, share, place, not place and least is None)
        starts, self.starts, self.count = [*self.starts], (), self.count + 1
        starts[:0] = [] if near is None else [Start(near, None, NEAR)]
        starts = [_padded(start, model) for start in starts]
        with _ReportingSearch(self, model, solver or self.solver, stage) as search:
            if least is not None:
                search.note_bound(least)
            if near is not None:
                take_starts(search, starts)
            elif starts:
                search.hold_plan_from(starts)
            if method is None:
                search.take_held_plan()
                if share < 1 and search.incumbent is None:
                    search.solve(target=model.sense * ANY_PLAN)
                if not search.done:
                    search.solve()
            elif near is None or not search.done:
                method(search)
            search.take_held_plan()
        return search


def _padded(start: Start, model: Instance) -> Start:
    """Helper columns are left open."""
    return replace(start, values=np.append(start.values, np.full(model.num_columns - len(start.values), np.nan)))


@dataclass(frozen=True)
class _Stage:
    offset: float
    """The solve's time when this search's own clock began."""
    share: float
    place: int
    bounds: bool
    """Whether its bounds are those of the problem."""


class _ReportingSearch(Search):
    """Safe in several threads. The parent ignores a plan that is worse than one it has.

    A start's plan goes to the parent at once, but is held back from the method until its own start heuristics have
    run. They stop at any passable plan, so a poor start would take the place of a better first plan.
    """

    def __init__(self, runs: Runs, model: Instance, solver: Solver, stage: _Stage) -> None:
        on_bound = (lambda bound: report(Bound(bound))) if stage.bounds else (lambda bound: None)
        limit, spent = runs.time_limit - stage.offset, runs.elapsed - stage.offset
        super().__init__(model, solver, limit, self._report_plan, spent, on_bound)
        self._runs, self._stage, self.steps = runs, stage, runs.steps
        self._from_start: Plan | None = None
        self._held_until: float | None = None
        self._holding = threading.Lock()
        self._least_miss = np.inf

    def hold_plan_from(self, starts: Sequence[Start]) -> None:
        with _ReportingSearch(self._runs, self.instance, self.solver, self._stage) as side:
            take_starts(side, starts)
        self._from_start, self._held_until = side.incumbent, self.elapsed + _LONGEST_HOLD * self.time_limit
        self._least_miss = side._least_miss

    def take_held_plan(self) -> None:
        with self._holding:
            held, self._held_until = self._held_until is not None, None
        if held and self._from_start is not None:
            self.offer(self._from_start.values)

    def note_bound(self, bound: float) -> None:
        self._tighten(bound)

    def attempt(self, values: Floats) -> None:
        if self.incumbent is not None or self._from_start is not None or self._stage.place:
            return
        model = self.instance
        values = rounded(model, np.clip(np.where(np.isfinite(values), values, 0.0), model.lower, model.upper))
        activity = model.matrix @ values
        misses = np.maximum(model.row_lower - activity, activity - model.row_upper).clip(0) / self._row_sizes
        with self._lock:
            if (miss := float(misses.sum())) < self._least_miss:
                self._least_miss = miss
                report(Attempt(values[: self._runs.instance.num_columns]))

    @cached_property
    def _row_sizes(self) -> Floats:
        return row_sizes(self.instance)

    def mark(self, stage: str) -> None:
        self.take_held_plan()
        super().mark(stage)

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        if self._step:
            yield
            return
        report(Began(name, self._runs.elapsed))
        try:
            with super().step(name):
                yield
        except Exception as error:
            self._runs.ended_by.setdefault(error, name)
            raise
        finally:
            report(self.steps[name])
        if (until := self._held_until) is not None and self.elapsed >= until:
            self.take_held_plan()

    def _report_plan(self, plan: Plan) -> None:
        own, stage = self._runs.instance, self._stage
        if stage.share < 1 and len(self.trace) == 1:  # Until its first plan, a stage may use all the time.
            self.time_limit = self.elapsed + stage.share * self.remaining
        if self._from_start is not None and self.instance.sense * (plan.objective - self._from_start.objective) >= 0:
            return
        if self.instance is not own:
            values = plan.values[: own.num_columns]
            plan = Plan(values, own.objective(values), stage.offset + plan.seconds, plan.operator)
        report(Alternative(stage.place, plan) if stage.place else plan)
