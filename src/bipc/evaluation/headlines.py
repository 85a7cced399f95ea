"""The tables that head an evaluation, and the sentences that go with them."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import pandas as pd

from bipc.evaluation import planner
from bipc.evaluation.display import cell
from bipc.evaluation.methods import subject
from bipc.evaluation.scores import ByMethod
from bipc.evaluation.text import printable
from bipc.racing.runs import Known

_RATIOS = ("shifted_ratio", "low", "high", "median_ratio")
_WAITS = ("first_plan_seconds", "within_1pct_seconds", "first_plan_with_setup", "within_1pct_with_setup")


def outcomes_table(runs: ByMethod, best: Mapping[str, Known]) -> pd.DataFrame:
    """Each method's `planner.Outcome`, with gaps in percent, and the best known plans' own gap beside the final one."""
    table = pd.DataFrame([asdict(planner.outcome(group, best)) for group in _started_cold(runs).values()])
    table.insert(0, "method", [printable(method) for method in runs])
    table["final_gap"] *= 100
    to_bound = pd.Series([planner.best_known_gap(best[name]) for name in sorted(best)], dtype=float)
    beside = table.columns.get_loc("final_gap") + 1
    table.insert(beside, "best_known_gap", 100 * to_bound.mean())
    table.insert(beside + 1, "with_bound", to_bound.count())
    return table.astype(dict.fromkeys(_WAITS, float))


def shifted_ratios_table(runs: ByMethod, best: Mapping[str, Known]) -> pd.DataFrame:
    """The subject's `planner.Comparison` with each opponent."""
    ours = subject(list(runs))
    rows = [
        {"method": printable(ours), "opponent": printable(method), **asdict(planner.compare(group, runs[ours], best))}
        for method, group in runs.items()
        if method != ours
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(_RATIOS, float) if rows else {})


def remarks(outcomes: pd.DataFrame) -> list[str]:
    """What a reader must know beside the numbers: how good the reference is, missing plans, and refused starts."""
    rows = outcomes.to_dict("records")
    count, bounded = rows[0]["instances"], rows[0]["with_bound"]
    if bounded:
        distance = cell("best_known_gap", rows[0]["best_known_gap"])
        lines = [f"Mean gap from the best known plan to the best bound: {distance}%, on {_of(bounded, count)}."]
    else:
        lines = ["No instance has a plan and a bound, so the distance to the optimum is unknown."]
    for row in rows:
        if row["no_plan"]:
            lines.append(f"{row['method']}: no plan on {_of(row['no_plan'], count)}.")
        if row["starts_offered"]:
            lines.append(f"{row['method']}: start accepted on {_of(row['starts_accepted'], row['starts_offered'])}.")
    return lines


def _started_cold(runs: ByMethod) -> ByMethod:
    """Give every run the longest set-up. A worker starts the solver once, so only its first method has paid for it."""
    cold = max(run.setup_seconds or 0.0 for group in runs.values() for run in group)
    return {
        method: [run if run.setup_seconds is None else replace(run, setup_seconds=cold) for run in group]
        for method, group in runs.items()
    }


def _of(some: int, count: int) -> str:
    return f"{some:,} of {count:,} instance{'s' * (count != 1)}"
