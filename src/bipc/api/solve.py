"""`bipc.solve`: the best checked plan within a deadline that holds, whatever the solver does.

The search runs in a child process, which reports each plan as it is found and can be killed at any moment.
"""

from __future__ import annotations

import os
import time
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bipc.api.adopting import adopt, preferred, take_starts
from bipc.bundle.bundle import Bundle
from bipc.correction.completion import complete
from bipc.errors import BipcError, BipcWarning, InputError, SolverError, require_number
from bipc.formats.live_settings import HOW_TO_SET, LiveSettings
from bipc.formats.read import read
from bipc.formats.sol import write_sol
from bipc.mip.instance import Floats, Instance
from bipc.solvers import Method, Plan, Search, Solver, Status, release_licence
from bipc.tasks import Shared, WorkerLost, report
from bipc.tasks.task import describe
from bipc.tasks.warm_worker import spare_worker

DEFAULT_TIME_LIMIT = 60.0

_PREPARATION = 0.5
"""This much of the time for matching a model to its bundle and computing its features is not charged to the search."""
_LONGEST_START = 20.0
"""A child that is not ready after this long, or after the time limit if that is longer, counts as hung."""
_OVERRUN = 0.75
"""The child is killed this long after the limit plus 4%, which leaves time to answer within 5% plus 1 s."""
_KEPT = " The best plan until then is kept."


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    status: Status
    objective: float | None
    bound: float | None
    """A valid bound of the full model, if the search got as far as one."""
    seconds: float
    trace: tuple[tuple[float, float], ...]
    """Seconds and objective of each improving plan."""
    solver: str
    instance: Instance = field(repr=False)
    vector: Floats | None = field(repr=False)
    """The plan in the order of `instance.column_names`."""
    interrupted: bool = False
    """Ctrl-C ended the search."""

    @cached_property
    def values(self) -> dict[str, float]:
        """The plan by column name. Empty if there is none."""
        return {} if self.vector is None else dict(zip(self.instance.column_names, self.vector.tolist(), strict=True))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as a `.sol` file."""
        if self.vector is None:
            raise InputError(f"There is no plan to write: {self.instance.name} ended as {self.status}.")
        write_sol(Path(path), self.instance, self.vector)

    def __repr__(self) -> str:
        parts = [str(self.status)]
        parts += [] if self.objective is None else [f"objective {self.objective:.10g}"]
        parts += [] if self.bound is None else [f"bound {self.bound:.10g}"]
        return f"{self.instance.name}: {', '.join(parts)} ({self.solver}, {self.seconds:.2f} s)"


def load(bundle: str | os.PathLike[str]) -> Bundle:
    """Open a bundle that `fit` or the pipeline wrote."""
    return Bundle.load(bundle)


def solver_from(solver: str | Solver, threads: int | None) -> Solver:
    chosen = solver if isinstance(solver, Solver) else Solver(solver)
    return chosen if threads is None else replace(chosen, threads=threads)


def solve(
    model: object,
    bundle: Bundle | str | os.PathLike[str] | None = None,
    *,
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    features: Callable[[Instance], Mapping[str, float]] | None = None,
    on_plan: Callable[[Result], object] | None = None,
) -> Result:
    """Solve a file, an instance, a gurobipy model or a highspy model, which is left unchanged.

    Without a bundle this is the plain solver. `time_limit` defaults to a live model's own, to the one that the bundle
    was tuned for, or to 60 s. A live model's other settings and its starts count too, unless an argument overrides
    them. `features` is the function that `fit` was given. `on_plan` gets each improved plan. Ctrl-C returns the best
    so far.
    """
    chosen = solver_from(solver, threads)
    if time_limit is not None:
        require_number("time_limit", time_limit, above=True)
    if bundle is not None and not isinstance(bundle, Bundle):
        bundle = load(bundle)
    instance = aligned = read(model)
    own = LiveSettings.of(model)
    chosen = chosen.resolve(instance, prefer=preferred(own) if bundle is None else bundle.summary.solver)[0]
    chosen, time_limit, unused = adopt(
        own, chosen, time_limit, threads_given=threads is not None, solver_given=isinstance(solver, Solver)
    )
    if unused:
        message = f"bipc does not use these settings of the model: {', '.join(unused)}. {HOW_TO_SET}"
        warnings.warn(message, BipcWarning, stacklevel=2)
    began = time.monotonic()
    if bundle is not None:
        aligned = bundle.align(instance)
        if features is not None:
            from bipc.dataset.series import with_features

            aligned = with_features(aligned, features)
        if warning := bundle.coverage.warning(aligned):
            warnings.warn(warning, BipcWarning, stacklevel=2)
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if bundle is None else bundle.summary.time_limit
    method = None if bundle is None else Shared(bundle.key, bundle)
    return run_guarded(instance, aligned, method, chosen, time_limit, began, on_plan, own.starts)


def run_guarded(
    instance: Instance,
    aligned: Instance,
    method: Method | Shared | None,
    solver: Solver,
    time_limit: float,
    began: float,
    on_plan: Callable[[Result], object] | None = None,
    starts: Sequence[Floats] = (),
) -> Result:
    """Run a method on `aligned` in a child process. Its plans, like `starts`, are in the column order of `instance`.

    The clock runs from `began`, and stands still while the child starts.
    """
    order = None
    if aligned.column_names != instance.column_names:
        position = {name: at for at, name in enumerate(aligned.column_names)}
        order = [position[name] for name in instance.column_names]
        starts = [start[np.argsort(order)] for start in starts]
    result = Result(Status.NO_PLAN, None, None, 0.0, (), solver.name, instance, None)

    def improved(plan: Plan) -> None:
        nonlocal result
        values = plan.values if order is None else plan.values[order]
        trace = (*result.trace, (plan.seconds, plan.objective))
        result = Result(Status.FEASIBLE, plan.objective, None, plan.seconds, trace, solver.name, instance, values)
        if on_plan is not None:
            on_plan(result)

    # Names are the bulk of a large model, and the child has no use for them.
    nameless = replace(aligned, column_names=(), row_names=(), families={})
    spent, longest_start, ready = (
        max(time.monotonic() - began - _PREPARATION, 0),
        max(_LONGEST_START, time_limit),
        False,
    )
    try:
        with spare_worker(solver.threads) as worker:
            try:
                worker.call(_get_ready, solver, nameless, method, starts, timeout=longest_start)
                began, ready = time.monotonic() - spent, True
                timeout = max(time_limit - spent, 0) + 0.04 * time_limit + _OVERRUN
                status, bound, seconds, error = worker.call(
                    _search, time_limit, spent, timeout=timeout, on_progress=improved
                )
            except BaseException:
                worker.close()
                raise
            if solver.licensed:
                with suppress(WorkerLost, KeyboardInterrupt):  # The child has then been killed, and the result stands.
                    worker.call(release_licence, timeout=_LONGEST_START)
    except KeyboardInterrupt:
        return replace(result, seconds=time.monotonic() - began, interrupted=True)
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
        warnings.warn(cause + ("" if result.vector is None else _KEPT), BipcWarning, stacklevel=3)
        return replace(result, seconds=time.monotonic() - began)
    if error is None:
        return replace(result, status=status, bound=bound, seconds=seconds)
    if result.vector is None:
        raise error
    warnings.warn(f"{str(error).rstrip('.')}.{_KEPT}", BipcWarning, stacklevel=3)
    return replace(result, seconds=seconds)


_received: list[tuple[Solver, Instance, Method | None, Sequence[Floats]]] = []
"""In the child: what the next search works on."""


def _get_ready(solver: Solver, instance: Instance, method: Method | None, starts: Sequence[Floats]) -> None:
    """All that comes before the clock starts: imports, the transfer of the model, and the licence."""
    _received[:] = [(solver, instance, method, starts)]
    solver.warm_up()


def _search(time_limit: float, spent: float) -> tuple[Status, float | None, float, BipcError | None]:
    """An error is returned and not raised, so that the parent can tell it from one in the user's `on_plan`."""
    solver, instance, method, starts = _received.pop()
    failure: BipcError | None = None
    with Search(instance, solver, time_limit, report, spent) as search:
        try:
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
            failure = SolverError(f"The solver failed. {describe(error)}")
            failure.add_note("In the worker:\n" + traceback.format_exc().rstrip())
    return search.status, search.bound, search.elapsed, failure


def _offer_prediction(search: Search, bundle: Bundle) -> None:
    """A bundle skips its prediction once there is a passable plan, and a user's start may be no better than that."""
    instance, limit = search.instance, search.time_limit
    with Search(instance, search.solver, limit, lambda plan: search.offer(plan.values), search.elapsed) as apart:
        complete(apart, bundle.predict(instance), bundle.schedule, bundle.history.operator_stats)
