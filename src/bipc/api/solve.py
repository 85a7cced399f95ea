"""`bipc.solve`: the best checked plan within a deadline."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bipc.api.result import Result
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import Matched, match
from bipc.correction.loop import solve_without_history
from bipc.errors import BipcWarning, InputError, require_gap, require_number, require_time_limit
from bipc.formats.live_settings import HOW_TO_SET, LiveSettings
from bipc.formats.read import read
from bipc.mip.instance import Instance
from bipc.solvers import Method, Solver
from bipc.solving.adopting import adopt, preferred
from bipc.solving.guard import for_child, run_guarded
from bipc.solving.near import Near
from bipc.solving.starts import GivenStart, given_starts, own_starts
from bipc.solving.stopping import Stop
from bipc.solving.timeline import CHOOSING, MATCHING, READING, Timeline
from bipc.tasks import Shared

DEFAULT_TIME_LIMIT = 60.0

_log = logging.getLogger("bipc")


def load(bundle: str | os.PathLike[str]) -> Bundle:
    """Open a bundle that `fit` or the pipeline wrote.

    Args:
        bundle: Its folder.

    Returns:
        The bundle.

    Raises:
        InputError: The folder holds no bundle, a damaged one, or one of a newer release.
    """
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
    strict: bool = False,
    gap: float | None = None,
    start: GivenStart | Sequence[GivenStart] | None = None,
    plain: bool = False,
    near: GivenStart | None = None,
    change_cost: float | None = None,
    max_changes: int | None = None,
    freeze: str | Sequence[str] | None = None,
    alternatives: int | None = None,
    stop: Stop | None = None,
) -> Result:
    """Find the best checked plan within a deadline. Ctrl-C returns the best so far.

    Args:
        model: A path, an `Instance`, or a live model of Pyomo, PuLP, linopy, PyPSA, gurobipy or highspy, which is left
            unchanged. A gurobipy or highspy model's own starts count, and so do its settings, unless an argument
            overrides them.
        bundle: A bundle or its folder. Without one, the same search runs with no history.
        solver: `gurobi`, `highs`, `auto` or a `Solver`. `auto` is HiGHS for a bundle tuned with it, else Gurobi where
            its licence fits the model, else HiGHS.
        time_limit: In seconds, or `math.inf` for no limit. By default a live model's own, else the one that the bundle
            was tuned for, else 60.
        threads: For the solver. By default the `Solver`'s or a live model's own, else 1.
        features: The function that `fit` was given.
        on_plan: Is called with a `Result` for each improving plan.
        strict: Refuse a model whose rows or columns differ from the bundle's, rather than match what can be matched.
        gap: Stop, as `optimal`, once the plan is proved to be within this share of the best: 0.01 is 1%. By default
            the `Solver`'s or a live model's own, else 0.01%.
        start: A plan to start from, or a list of them: a plan file, a mapping from column names to values, or a
            `Result`. A partial one is completed, and an infeasible one is repaired. One that gives no plan, and names
            that the model lacks, get a warning.
        plain: Run the solver alone, without bipc's search. It goes with no bundle.
        near: A published plan to start from and stay near, in any form that `start` takes. Without `change_cost` and
            `max_changes`, the fewest changes come first, and then the best objective.
        change_cost: The price of each integer column that differs from `near`, in the objective's units.
        max_changes: The most integer columns that may differ from `near`.
        freeze: A pattern for the columns that keep their values of `near`, or a list of them. Only `*` and `?` are
            special.
        alternatives: Find up to this many plans, the best included, that differ clearly in the backdoor. The best
            gets half of the time.
        stop: An event, such as a `threading.Event`. Setting it ends the search as Ctrl-C does.

    Returns:
        The result, also where there is no plan.

    Raises:
        InputError: The model, the bundle, a plan or a setting cannot be read or used, or, with `strict`, the model
            does not match.
        SolverError: The solver cannot take the model, or reported an error before the first plan.
    """
    usual = model, bundle, solver, time_limit, threads, features, on_plan, strict, gap, start, plain
    return solve_on(Timeline(), *usual, Near(near, change_cost, max_changes, freeze), alternatives, stop)


def solve_on(
    timeline: Timeline,
    model: object,
    bundle: Bundle | str | os.PathLike[str] | None,
    solver: str | Solver,
    time_limit: float | None,
    threads: int | None = None,
    features: Callable[[Instance], Mapping[str, float]] | None = None,
    on_plan: Callable[[Result], object] | None = None,
    strict: bool = False,
    gap: float | None = None,
    start: GivenStart | Sequence[GivenStart] | None = None,
    plain: bool = False,
    near: Near = Near(),
    alternatives: int | None = None,
    stop: Stop | None = None,
    on_news: Callable[[Result], object] | None = None,
) -> Result:
    """`solve`, for a caller that has done some of the steps itself and timed them."""
    chosen = solver_from(solver, threads)
    if plain and bundle is not None:
        raise InputError("The plain solver has no use for a bundle. Leave out one of the two.")
    if gap is not None:
        require_gap("gap", gap)
        chosen = replace(chosen, gap=gap)
    if time_limit is not None:
        require_time_limit("time_limit", time_limit)
    near.check()
    if alternatives is not None:
        require_number("alternatives", alternatives, least=1, most=1000, whole=True)
    if stop is not None and not callable(getattr(stop, "is_set", None)):
        raise InputError(f"stop must be an event, such as a threading.Event, not {stop!r}.")
    with timeline.step(READING):
        if bundle is not None and not isinstance(bundle, Bundle):
            bundle = load(bundle)
        instance = read(model)
        own = LiveSettings.of(model)
        starts = given_starts(start, instance) + own_starts(own.starts, instance)
        replan = near.replan(instance)
    with timeline.step(CHOOSING):
        chosen = chosen.resolve(instance, prefer=preferred(own) if bundle is None else bundle.summary.solver)[0]
    chosen, time_limit, unused = adopt(
        own, chosen, time_limit, threads_given=threads is not None, solver_given=isinstance(solver, Solver)
    )
    if unused:
        message = f"bipc does not use these settings of the model: {', '.join(unused)}. {HOW_TO_SET}"
        warnings.warn(message, BipcWarning, stacklevel=3)
    began, matched = time.monotonic(), None
    method: Method | Shared | None
    aligned, method = replace(instance, source_order=None), None if plain else solve_without_history
    if bundle is not None:
        with timeline.step(MATCHING):
            matched = match(bundle, instance, strict=strict)
            aligned = _with_features(matched, instance, features)
            method = method if matched.bundle is None else for_child(matched.bundle)
            if warning := matched.warning:
                warnings.warn(warning, BipcWarning, stacklevel=3)
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if bundle is None else bundle.summary.time_limit
    task = instance, aligned, method, chosen, time_limit, began, on_plan, starts, timeline, matched
    result = run_guarded(*task, replan, alternatives, stop, on_news)
    if _log.isEnabledFor(logging.INFO):
        _log.info("Where the time went:\n%s", result.explain())
    return result


def _with_features(
    matched: Matched, instance: Instance, features: Callable[[Instance], Mapping[str, float]] | None
) -> Instance:
    """The function sees the user's own names, as it did in `fit`, and a fixed series' columns in the bundle's order."""
    if features is None or matched.bundle is None:
        return matched.instance
    from bipc.history.series import with_features

    seen = matched.instance if matched.aligned and matched.bundle.naming.plain else instance
    return replace(matched.instance, features=with_features(seen, features).features)
