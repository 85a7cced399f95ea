"""A deadline that holds, whatever the solver does.

The search runs in a child process, which reports each plan as it is found and can be killed at any moment.
"""

from __future__ import annotations

import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bipc.api.result import Result
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import Matched
from bipc.correction.neighbourhoods import Neighbourhood
from bipc.correction.starts import StartHeuristic
from bipc.errors import BipcError, BipcWarning, InputError
from bipc.mip.instance import Instance
from bipc.planning.replan import Replan
from bipc.solvers import Method, Solver, Status, release_licence
from bipc.solving.child_search import get_ready, run_search
from bipc.solving.repair import Start
from bipc.solving.standing import Report, Standing
from bipc.solving.stopping import Stop, watching
from bipc.solving.timeline import CONFLICT, STARTING, Began, Timeline
from bipc.tasks import Shared, Worker, WorkerLost
from bipc.tasks.warm_worker import warm_worker

if TYPE_CHECKING:
    from bipc.planning.conflict import Conflict

_PREPARATION = 0.5
"""This much of the time for matching a model to its bundle and computing its features is not charged to the search."""
_LONGEST_START = 20.0
"""A child that is not ready after this long, or after the time limit if that is longer, counts as hung."""
_OVERRUN = 0.75
"""The child is killed this long after the limit plus 4%, which leaves time to answer within 5% plus 1 s."""
_FOR_CONFLICT = 30.0
"""Within the limit, a conflict is looked for this long, or as long as the proof took if that is longer."""
_KEPT = " The best plan until then is kept."
_CALLER = 4
"""The stack level of whoever called `bipc.solve`."""


def for_child(bundle: Bundle) -> Method | Shared:
    """The child keeps a bundle between calls, unless it has operators from outside, whose state its key may miss."""
    operators: tuple[StartHeuristic | Neighbourhood, ...] = (*bundle.schedule.starts, *bundle.schedule.neighbourhoods)
    outside = [one for one in operators if not type(one).__module__.startswith("bipc.")]
    for one in outside:
        kind = type(one)
        if kind.__module__ == "__main__" or "<locals>" in kind.__qualname__:
            raise InputError(
                f"The operator '{one.name}' is defined in a script, a notebook or a function, where the search's "
                f"process cannot find it. Put the class {kind.__name__} in a module, and import it from there."
            )
        try:
            pickle.dumps(one)
        except Exception as error:
            raise InputError(
                f"The operator '{one.name}' cannot be sent to the search's process: {error}. "
                "Give it only plain data, and functions and classes from a module."
            ) from error
    return bundle if outside else Shared(bundle.key, bundle)


def run_guarded(
    instance: Instance,
    aligned: Instance,
    method: Method | Shared | None,
    solver: Solver,
    time_limit: float,
    began: float,
    on_plan: Callable[[Result], object] | None = None,
    starts: Sequence[Start] = (),
    timeline: Timeline | None = None,
    matched: Matched | None = None,
    replan: Replan | None = None,
    alternatives: int | None = None,
    stop: Stop | None = None,
    on_news: Callable[[Result], object] | None = None,
) -> Result:
    """Run a method on `aligned` in a child process. Its plans, like `starts`, are in the column order of `instance`.

    `aligned.source_order` places those columns. The clock runs from `began`, and stands still while the child starts.
    `on_news` hears of the search's start, and of each plan and bound.
    """
    timeline, order = timeline or Timeline(), aligned.source_order
    blank = Result(Status.NO_PLAN, None, None, 0.0, (), solver.name, instance, None)
    blank = blank if matched is None else replace(blank, matched=matched.share)
    standing = Standing(blank, instance, order, timeline, replan, alternatives is not None, on_plan)
    if stop is not None and stop.is_set():
        return replace(standing.at(0.0), interrupted=True)

    def heard(event: Report) -> None:
        if standing.hear(event) and on_news is not None:
            on_news(standing.at(time.monotonic() - began))

    # Names are the bulk of a large model, and the child needs them only where they differ from the bundle's.
    sent, sent_replan = replace(aligned, families={}), replan
    if matched is None or matched.bundle is None or matched.aligned:
        sent = replace(sent, column_names=(), row_names=())
    if order is not None:
        starts = [replace(start, values=start.values[np.argsort(order)]) for start in starts]
        sent_replan = replan and replan.reordered(np.argsort(order))
    spent = max(time.monotonic() - began - _PREPARATION, 0)
    longest_start, ready, stopped, conflict = max(_LONGEST_START, time_limit), False, threading.Event(), None
    try:
        with warm_worker(solver.threads) as worker, watching(stop, worker, stopped):
            try:
                with timeline.step(STARTING):
                    task = solver, sent, method, starts, sent_replan, alternatives or 1
                    worker.call(get_ready, *task, timeout=longest_start)
                began, ready = time.monotonic() - spent, True
                timeline.start_search(spent)
                if on_news is not None:
                    on_news(standing.at(spent))
                timeout = max(time_limit - spent, 0) + 0.04 * time_limit + _OVERRUN
                status, bound, seconds, error = worker.call(
                    run_search, time_limit, spent, timeout=timeout, on_progress=heard
                )
            except BaseException:
                worker.close()
                raise
            if status is Status.INFEASIBLE:
                timeline.note(Began(CONFLICT, seconds))
                conflict = _conflict(worker, instance, replan, solver, time_limit, time.monotonic() - began)
                seconds = max(seconds, time.monotonic() - began)
            if solver.licensed and not stopped.is_set():
                with suppress(WorkerLost, KeyboardInterrupt):  # The child has then been killed, and the result stands.
                    worker.call(release_licence, timeout=_LONGEST_START)
    except KeyboardInterrupt:
        return standing.ended(replace(standing.at(time.monotonic() - began), interrupted=True))
    except WorkerLost as lost:
        result = replace(standing.at(time.monotonic() - began), interrupted=stopped.is_set())
        if result.interrupted:
            return standing.ended(result)
        if not lost.timed_out:
            cause = f"The solver failed. {lost}"
        elif ready:
            cause = "The solver overran its time limit and was stopped."
        else:
            cause = (
                f"The solver's process did not start within {longest_start:g} s and was stopped. "
                "Check the machine's load, and the licence server if there is one."
            )
        warnings.warn(cause + ("" if result.vector is None else _KEPT), BipcWarning, stacklevel=_CALLER)
        return standing.ended(result, timed_out=ready and lost.timed_out)
    if status is Status.UNBOUNDED:  # Its points only prove that. None is an answer to use or to learn from.
        return replace(standing.without_plans(seconds), status=status)
    result = standing.at(seconds)
    if error is None:
        # A stage may end without the plan that it started from, if it had no time at all.
        status = status if result.vector is None or status is Status.OPTIMAL else Status.FEASIBLE
        result = replace(result, status=status, bound=standing.valid(bound), conflict=conflict)
        return standing.ended(result, timed_out=status is Status.NO_PLAN)
    if result.vector is None:
        raise error
    warnings.warn(f"{str(error).rstrip('.')}.{_KEPT}", BipcWarning, stacklevel=_CALLER)
    return standing.ended(result)


def _conflict(
    worker: Worker, instance: Instance, replan: Replan | None, solver: Solver, time_limit: float, spent: float
) -> Conflict | None:
    """The smallest that is found in time. Whatever ends the search for it, the verdict stands."""
    from bipc.planning.conflict import Found, report_conflicts  # Most solves need not wait for this.

    seconds, found = min(time_limit - spent, max(_FOR_CONFLICT, spent)), deque[Found](maxlen=1)
    if seconds > 0:
        sent, timeout = replace(instance, families={}, column_names=(), row_names=()), seconds + _OVERRUN
        with suppress(BipcError, KeyboardInterrupt):
            worker.call(report_conflicts, sent, replan, solver, seconds, timeout=timeout, on_progress=found.append)
    return found[0].named(instance, replan) if found else None
