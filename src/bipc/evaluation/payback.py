"""After how many solves the offline work is paid back."""

import math
from collections.abc import Mapping
from statistics import fmean

import pandas as pd

from bipc.evaluation.methods import ORACLE, PLAIN
from bipc.evaluation.scores import ByMethod
from bipc.evaluation.text import printable
from bipc.mip.gaps import gap
from bipc.racing.metrics import SAME_GAP
from bipc.racing.runs import Run


def payback_table(runs: ByMethod, offline: Mapping[str, float], threads: int) -> pd.DataFrame:
    """Each method's offline cost against the core-seconds it saves in matching the plain solver's final plan."""
    rows = []
    for method, group in runs.items():
        if method in (PLAIN, ORACLE) or (PLAIN not in runs and method not in offline):
            continue
        cost = float(offline.get(method, math.nan))
        row: dict[str, object] = {"method": printable(method), "offline_core_seconds": cost}
        if PLAIN in runs:
            pairs = list(zip(group, runs[PLAIN], strict=True))
            saved = threads * fmean(seconds_saved(run, plain) for run, plain in pairs)
            row["matched_rate"] = fmean(_seconds_to_match(run, plain.objective) is not None for run, plain in pairs)
            row["saved_core_seconds"] = saved
            row["payback_solves"] = "never" if saved <= 0 else None if math.isnan(cost) else math.ceil(cost / saved)
        rows.append(row)
    # As objects, so that whole numbers of solves stay whole beside a blank.
    table = pd.DataFrame(rows, dtype=object)
    return table.astype({name: float for name in table.columns if name not in ("method", "payback_solves")})


def seconds_saved(run: Run, plain: Run) -> float:
    """How much sooner than the plain solver a run had a plan as good as the plain solver's last. Negative if later."""
    ours, theirs = _seconds_to_match(run, plain.objective), _seconds_to_match(plain, plain.objective)
    if theirs is None:
        # The plain solver needs more than the limit for any plan, so this understates the saving.
        return 0.0 if ours is None else plain.time_limit - ours
    # A run that falls short has used up its limit, and the plain solver would still have to run.
    return -run.time_limit if ours is None else theirs - ours


def _seconds_to_match(run: Run, target: float | None) -> float | None:
    for seconds, objective in run.timely:
        if target is None or (objective > target) == run.maximize or gap(objective, target) <= SAME_GAP:
            return seconds
    return None
