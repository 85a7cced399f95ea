"""The child process's side of `bipc.solve`: get ready, and run the search."""

from __future__ import annotations

import time
import traceback
from collections.abc import Sequence

from bipc.errors import BipcError, SolverError
from bipc.mip.instance import Instance
from bipc.planning.replan import Replan
from bipc.solvers import FULL_MODEL, Method, Solver, Status
from bipc.solving.repair import Start
from bipc.solving.runs import Runs
from bipc.tasks.task import describe

_received: list[tuple[Runs, Replan | None, int]] = []
"""What the next search works on."""


def get_ready(
    solver: Solver,
    instance: Instance,
    method: Method | None,
    starts: Sequence[Start],
    replan: Replan | None = None,
    alternatives: int = 1,
) -> None:
    """All that comes before the clock starts: imports, the transfer of the model, and the licence."""
    _received[:] = [(Runs(instance, solver, method, starts), replan, alternatives)]
    if replan is not None or alternatives > 1:
        import bipc.solving.stages  # noqa: F401
    solver.warm_up()


def run_search(time_limit: float, spent: float) -> tuple[Status, float | None, float, BipcError | None]:
    """An error is returned and not raised, so that the parent can tell it from one in the user's `on_plan`."""
    runs, replan, alternatives = _received.pop()
    runs.time_limit, runs.began = time_limit, time.perf_counter() - spent
    try:
        if replan is None and alternatives == 1:
            search = runs.run(runs.instance, runs.method)
            return search.status, search.bound, runs.elapsed, None
        from bipc.solving.stages import Stages  # Most solves need not wait for this.

        return *Stages(runs, replan, alternatives).run(), runs.elapsed, None
    except BipcError as error:
        return Status.NO_PLAN, None, runs.elapsed, error
    except Exception as error:
        step = runs.ended_by.get(error, FULL_MODEL)
        culprit = "The solver" if step == FULL_MODEL else f"The step '{step}'"
        failure = SolverError(f"{culprit} failed. {describe(error)}")
        failure.add_note("In the worker:\n" + traceback.format_exc().rstrip())
        return Status.NO_PLAN, None, runs.elapsed, failure
