"""The child process's side of `bipc.solve`: run the search, and report each plan and step at once."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bipc.api.adopting import take_starts
from bipc.api.timeline import OWN_STARTS, Began
from bipc.bundle.bundle import Bundle
from bipc.correction.completion import complete
from bipc.errors import BipcError, SolverError
from bipc.mip.instance import Floats, Instance
from bipc.solvers import FULL_MODEL, Method, Search, Solver, Status
from bipc.tasks import report
from bipc.tasks.task import describe

_received: list[tuple[Solver, Instance, Method | None, Sequence[Floats]]] = []
"""What the next search works on."""


def get_ready(solver: Solver, instance: Instance, method: Method | None, starts: Sequence[Floats]) -> None:
    """All that comes before the clock starts: imports, the transfer of the model, and the licence."""
    _received[:] = [(solver, instance, method, starts)]
    solver.warm_up()


def run_search(time_limit: float, spent: float) -> tuple[Status, float | None, float, BipcError | None]:
    """An error is returned and not raised, so that the parent can tell it from one in the user's `on_plan`."""
    solver, instance, method, starts = _received.pop()
    failure: BipcError | None = None
    search = _ReportingSearch(instance, solver, time_limit, report, spent)
    with search:
        try:
            if len(starts):
                with search.step(OWN_STARTS):
                    take_starts(search, starts)
            if search.incumbent is not None and isinstance(method, Bundle) and method.pays:
                _offer_prediction(search, method)
            if method is None:
                search.solve()
            else:
                method(search)
        except BipcError as error:
            failure = error
        except Exception as error:
            culprit = "The solver" if search.unfinished in ("", FULL_MODEL) else f"The step '{search.unfinished}'"
            failure = SolverError(f"{culprit} failed. {describe(error)}")
            failure.add_note("In the worker:\n" + traceback.format_exc().rstrip())
    return search.status, search.bound, search.elapsed, failure


class _ReportingSearch(Search):
    unfinished = ""
    """The step that is running, or that an error has ended."""

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        if self._step:
            yield
            return
        self.unfinished = name
        report(Began(name, self.elapsed))
        try:
            with super().step(name):
                yield
        finally:
            report(self.steps[name])
        self.unfinished = ""


class _SideSearch(Search):
    """Starts with no incumbent. Its plans and its steps count as the main search's."""

    def __init__(self, main: Search) -> None:
        super().__init__(
            main.instance, main.solver, main.time_limit, lambda plan: main.offer(plan.values), main.elapsed
        )
        self._main = main

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        with self._main.step(name), super().step(name):
            yield


def _offer_prediction(search: Search, bundle: Bundle) -> None:
    """A bundle skips its prediction once there is a passable plan, and a user's start may be no better than that."""
    with _SideSearch(search) as side:
        with side.step("prediction"):
            prediction = bundle.predict(search.instance)
        complete(side, prediction, bundle.schedule, bundle.history.operator_stats)
