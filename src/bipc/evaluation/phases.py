"""The tables about the phases: which family Phase I chose, and what each round of Phase III gained."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bipc.evaluation.methods import PLAIN
from bipc.evaluation.scores import ByMethod
from bipc.evaluation.text import printable
from bipc.mip.gaps import gap
from bipc.racing.runs import Known, Run

ROUNDS = ("completion", "correction_1", "correction_2", "correction_3", "correction_4")

GOOD_ENOUGH = 0.05
"""The PG, in percent, above which the paper corrects a completed plan."""

_MEASURES = ("seconds", "gap", "zero_share", "zeros_seconds", "zeros_gap", "nonzeros_seconds", "nonzeros_gap")


def backdoor_table(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One row per candidate family."""
    table = [
        {
            "family": printable(row["family"]),
            "size": int(row["size"]),
            "selected": bool(row.get("selected")),
            "status": printable(str(row.get("status") or "")),
            **{name: math.nan if row.get(name) is None else float(row[name]) for name in _MEASURES},
        }
        for row in rows
    ]
    return pd.DataFrame(table)


def stages_table(runs: ByMethod, best: Mapping[str, Known]) -> pd.DataFrame:
    """Mean PG after each round, over all instances and over those that the completion left to be corrected."""
    rows = []
    for method, group in runs.items():
        if not any(run.stages for run in group):
            continue
        gaps = pd.DataFrame([_round_gaps(run, best[run.instance].objective) for run in group], columns=ROUNDS)
        gaps["final"] = _final_gaps(group, best)
        if PLAIN in runs:
            gaps["mip"] = _final_gaps(runs[PLAIN], best)
        rounds = np.array([len(run.stages) for run in group])
        subsets = {"all": np.full(len(group), True), "to correct": gaps["completion"].to_numpy() > GOOD_ENOUGH}
        for subset, chosen in subsets.items():
            if chosen.any():
                row = {"method": printable(method), "subset": subset, "instances": int(chosen.sum())}
                rows.append({**row, **gaps[chosen].mean(), "rounds": float(np.median(rounds[chosen]))})
    return pd.DataFrame(rows)


def _round_gaps(run: Run, reference: float | None) -> list[float]:
    # A round that the limit cut short is credited only with what it had found by then.
    objectives = [
        objective if seconds <= run.time_limit else run.objective for _, seconds, objective in run.stages[: len(ROUNDS)]
    ] or [None]
    objectives += objectives[-1:] * (len(ROUNDS) - len(objectives))
    return [100 * gap(objective, reference) for objective in objectives]


def _final_gaps(runs: Sequence[Run], best: Mapping[str, Known]) -> list[float]:
    return [100 * gap(run.objective, best[run.instance].objective) for run in runs]
