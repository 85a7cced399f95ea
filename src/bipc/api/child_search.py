"""The child process's side of `bipc.solve`: run the search, and report each plan, bound and step at once."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bipc.api.repair import Start, take_starts
from bipc.api.timeline import Began, Bound
from bipc.errors import BipcError, SolverError
from bipc.mip.instance import Instance
from bipc.solvers import FULL_MODEL, Method, Plan, Search, Solver, Status
from bipc.tasks.child import report
from bipc.tasks.task import describe

_LONGEST_HOLD = 0.15
"""The share of the limit after which a method gets the start's plan, even if its start heuristics have not ended."""

_received: list[tuple[Solver, Instance, Method | None, Sequence[Start]]] = []
"""What the next search works on."""


def get_ready(solver: Solver, instance: Instance, method: Method | None, starts: Sequence[Start]) -> None:
    """All that comes before the clock starts: imports, the transfer of the model, and the licence."""
    _received[:] = [(solver, instance, method, starts)]
    solver.warm_up()


def run_search(time_limit: float, spent: float) -> tuple[Status, float | None, float, BipcError | None]:
    """An error is returned and not raised, so that the parent can tell it from one in the user's `on_plan`."""
    solver, instance, method, starts = _received.pop()
    failure: BipcError | None = None
    search = _ReportingSearch(instance, solver, time_limit, spent)
    with search:
        try:
            if starts:
                search.hold_plan_from(starts)
            if method is None:
                search.take_held_plan()
                search.solve()
            else:
                method(search)
            search.take_held_plan()
        except BipcError as error:
            failure = error
        except Exception as error:
            step = search.ended_by.get(error, FULL_MODEL)
            culprit = "The solver" if step == FULL_MODEL else f"The step '{step}'"
            failure = SolverError(f"{culprit} failed. {describe(error)}")
            failure.add_note("In the worker:\n" + traceback.format_exc().rstrip())
    return search.status, search.bound, search.elapsed, failure


class _ReportingSearch(Search):
    """Safe in several threads. The parent ignores a plan that is worse than one it has.

    A start's plan goes to the parent at once, but is held back from the method until its own start heuristics have
    run. They stop at any passable plan, so a poor start would take the place of a better first plan.
    """

    def __init__(self, instance: Instance, solver: Solver, time_limit: float, spent: float) -> None:
        super().__init__(instance, solver, time_limit, self._report_plan, spent, lambda bound: report(Bound(bound)))
        self.ended_by: dict[Exception, str] = {}
        """The step that each error came from."""
        self._from_start: Plan | None = None
        self._held_until: float | None = None
        self._holding = threading.Lock()

    def hold_plan_from(self, starts: Sequence[Start]) -> None:
        side = _ReportingSearch(self.instance, self.solver, self.time_limit, self.elapsed)
        side.ended_by = self.ended_by
        with side:
            take_starts(side, starts)
        self._from_start, self._held_until = side.incumbent, self.elapsed + _LONGEST_HOLD * self.time_limit

    def take_held_plan(self) -> None:
        with self._holding:
            held, self._held_until = self._held_until is not None, None
        if held and self._from_start is not None:
            self.offer(self._from_start.values)

    def mark(self, stage: str) -> None:
        self.take_held_plan()
        super().mark(stage)

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        if self._step:
            yield
            return
        report(Began(name, self.elapsed))
        try:
            with super().step(name):
                yield
        except Exception as error:
            self.ended_by.setdefault(error, name)
            raise
        finally:
            report(self.steps[name])
        if (until := self._held_until) is not None and self.elapsed >= until:
            self.take_held_plan()

    def _report_plan(self, plan: Plan) -> None:
        if self._from_start is None or self.instance.sense * (plan.objective - self._from_start.objective) < 0:
            report(plan)
