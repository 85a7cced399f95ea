"""A deadline that holds, whatever the solver does.

The search runs in a child process, which reports each plan as it is found and can be killed at any moment.
"""

from __future__ import annotations

import logging
import pickle
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bipc.api.child_search import get_ready, run_search
from bipc.api.repair import Start
from bipc.api.result import Result
from bipc.api.timeline import OTHER, STARTING, Began, Bound, Timeline
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import Matched
from bipc.correction.neighbourhoods import Neighbourhood
from bipc.correction.starts import StartHeuristic
from bipc.errors import BipcWarning, InputError
from bipc.mip.instance import Instance
from bipc.solvers import Method, Plan, Solver, Status, release_licence
from bipc.solvers.search import Step
from bipc.tasks import Shared, WorkerLost
from bipc.tasks.warm_worker import warm_worker

_PREPARATION = 0.5
"""This much of the time for matching a model to its bundle and computing its features is not charged to the search."""
_LONGEST_START = 20.0
"""A child that is not ready after this long, or after the time limit if that is longer, counts as hung."""
_OVERRUN = 0.75
"""The child is killed this long after the limit plus 4%, which leaves time to answer within 5% plus 1 s."""
_KEPT = " The best plan until then is kept."
_CALLER = 4
"""The stack level of whoever called `bipc.solve`."""

_log = logging.getLogger("bipc")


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
) -> Result:
    """Run a method on `aligned` in a child process. Its plans, like `starts`, are in the column order of `instance`.

    `aligned.source_order` places those columns. The clock runs from `began`, and stands still while the child starts.
    """
    timeline, order, sense = timeline or Timeline(), aligned.source_order, instance.sense
    if order is not None:
        starts = [replace(start, values=start.values[np.argsort(order)]) for start in starts]
    result = Result(Status.NO_PLAN, None, None, 0.0, (), solver.name, instance, None)
    result = result if matched is None else replace(result, matched=matched.share)

    def at(seconds: float) -> Result:
        bound = result.bound
        if bound is not None and result.objective is not None:  # Within its tolerances, a solver's may lie beyond.
            bound = sense * min(sense * bound, sense * result.objective)
        return replace(result, bound=bound, seconds=seconds, steps=timeline.steps(seconds))

    def heard(event: Began | Step | Plan | Bound) -> None:
        """Reports from several threads may overtake each other."""
        nonlocal result
        if isinstance(event, Bound):
            if result.bound is None or sense * (event.value - result.bound) > 0:
                result = replace(result, bound=event.value)
            return
        if isinstance(event, Plan) and result.trace and sense * (event.objective - result.trace[-1][1]) > 0:
            return
        timeline.note(event)
        if not isinstance(event, Plan):
            return
        result = replace(
            result,
            status=Status.FEASIBLE,
            objective=event.objective,
            trace=(*result.trace, (event.seconds, event.objective)),
            vector=event.values if order is None else event.values[order],
            operators=(*result.operators, event.operator or OTHER),
        )
        _log.info("%9.3f s  %.10g  found by %s", event.seconds, event.objective, result.operators[-1])
        if on_plan is not None:
            on_plan(at(event.seconds))

    # Names are the bulk of a large model, and the child needs them only where they differ from the bundle's.
    sent = replace(aligned, families={})
    if matched is None or matched.bundle is None or matched.aligned:
        sent = replace(sent, column_names=(), row_names=())
    spent = max(time.monotonic() - began - _PREPARATION, 0)
    longest_start, ready = max(_LONGEST_START, time_limit), False
    try:
        with warm_worker(solver.threads) as worker:
            try:
                with timeline.step(STARTING):
                    worker.call(get_ready, solver, sent, method, starts, timeout=longest_start)
                began, ready = time.monotonic() - spent, True
                timeline.start_search(spent)
                timeout = max(time_limit - spent, 0) + 0.04 * time_limit + _OVERRUN
                status, bound, seconds, error = worker.call(
                    run_search, time_limit, spent, timeout=timeout, on_progress=heard
                )
            except BaseException:
                worker.close()
                raise
            if solver.licensed:
                with suppress(WorkerLost, KeyboardInterrupt):  # The child has then been killed, and the result stands.
                    worker.call(release_licence, timeout=_LONGEST_START)
    except KeyboardInterrupt:
        return replace(at(time.monotonic() - began), interrupted=True)
    except WorkerLost as lost:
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
        return at(time.monotonic() - began)
    if status is Status.UNBOUNDED:  # Its points only prove that. None is an answer to use or to learn from.
        return replace(at(seconds), status=status, objective=None, bound=None, vector=None, trace=(), operators=())
    if error is None:
        return replace(at(seconds), status=status, bound=bound)
    if result.vector is None:
        raise error
    warnings.warn(f"{str(error).rstrip('.')}.{_KEPT}", BipcWarning, stacklevel=_CALLER)
    return at(seconds)
