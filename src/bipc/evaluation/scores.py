"""From runs to scores: the row of each run, its trace, and each method's mean gap over time."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bipc.errors import InputError, some_of
from bipc.evaluation.methods import in_order
from bipc.evaluation.planner import best_known_gap, seconds_to_within
from bipc.evaluation.text import printable
from bipc.mip.gaps import gap, primal_gap, primal_integral
from bipc.racing.runs import Known, Run

CURVE_POINTS = 120

ByMethod = Mapping[str, Sequence[Run]]
"""Each method's runs, all over the same instances in the same order."""


def by_method(runs: Iterable[Run]) -> ByMethod:
    """Line the runs up, and refuse a set whose means could not be compared."""
    runs = list(runs)
    if not runs:
        raise InputError("There are no runs to evaluate. Give at least one instance and one method.")
    (instance, method), count = Counter((run.instance, run.method) for run in runs).most_common(1)[0]
    if count > 1:
        raise InputError(f"{method} has {count} runs on {instance}. Give each instance its own name.")
    limits = {run.instance: run.time_limit for run in runs}
    if uneven := sorted({run.instance for run in runs if run.time_limit != limits[run.instance]}):
        raise InputError(f"The methods had different time limits on {some_of(uneven)}. Run them all with one limit.")

    lookup = {(run.method, run.instance): run for run in runs}
    methods, instances = in_order(run.method for run in runs), sorted(limits)
    for method in methods:
        if missing := [instance for instance in instances if (method, instance) not in lookup]:
            raise InputError(f"{method} has no run on {some_of(missing)}. Run every method on every instance.")
    return {method: [lookup[method, instance] for instance in instances] for method in methods}


def results_frame(runs: ByMethod, best: Mapping[str, Known]) -> pd.DataFrame:
    frame = pd.DataFrame([_row(run, best[run.instance]) for run in _by_instance(runs)])
    return frame.astype({"start_accepted": "boolean"})


def traces_frame(runs: ByMethod) -> pd.DataFrame:
    rows = [(printable(r.instance), printable(r.method), *point) for r in _by_instance(runs) for point in r.timely]
    frame = pd.DataFrame(rows, columns=["instance", "method", "seconds", "objective"])
    return frame.astype({"seconds": float, "objective": float})


def curve_frame(runs: ByMethod, best: Mapping[str, Known]) -> pd.DataFrame:
    """The mean gap in percent, on a log-spaced grid from just before the first plan to the limit."""
    every = _by_instance(runs)
    limit = max(run.time_limit for run in every)
    first = min((run.trace[0][0] for run in every if run.trace), default=limit)
    grid = np.geomspace(np.clip(first / 2, limit * 1e-6, limit * 1e-2), limit, CURVE_POINTS)

    def gaps(run: Run) -> np.ndarray:
        timely, reference = run.timely, best[run.instance].objective
        steps = np.array([1.0, *(gap(objective, reference) for _, objective in timely)])
        return steps[np.searchsorted([seconds for seconds, _ in timely], grid, side="right")]

    curves = [
        pd.DataFrame({"method": printable(method), "seconds": grid, "gap": 100 * np.mean([*map(gaps, group)], axis=0)})
        for method, group in runs.items()
    ]
    return pd.concat(curves, ignore_index=True)


def _by_instance(runs: ByMethod) -> list[Run]:
    return [run for group in zip(*runs.values(), strict=True) for run in group]


def _row(run: Run, best: Known) -> dict[str, object]:
    trace, limit, bounded = run.timely, run.time_limit, best.bound is not None
    return {
        "instance": printable(run.instance),
        "method": printable(run.method),
        "objective": _or_nan(run.objective),
        "best_known": _or_nan(best.objective),
        "pg": 100 * primal_gap(trace, best.objective, limit),
        "pi": primal_integral(trace, best.objective, limit),
        "time_limit": float(limit),
        "best_bound": _or_nan(best.bound),
        "pg_bound": 100 * primal_gap(trace, best.bound, limit) if bounded else math.nan,
        "pi_bound": primal_integral(trace, best.bound, limit) if bounded else math.nan,
        "first_plan_seconds": trace[0][0] if trace else math.nan,
        "feasible": bool(trace),
        "status": printable(run.status),
        "seconds": float(run.seconds),
        "error": printable(run.error or ""),
        "within_1pct_seconds": _or_nan(seconds_to_within(run, best.objective)),
        "setup_seconds": _or_nan(run.setup_seconds),
        "start_accepted": run.start_accepted,
        "best_known_gap": 100 * _or_nan(best_known_gap(best)),
    }


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
