"""Which files of an output folder are an evaluation's, and so may be replaced or removed."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

from bipc.errors import InputError
from bipc.outputs import contents, head, is_foreign, is_store, require_store, require_writable

SOLVES = "solves"

_PERFORMANCE = b"method,instances,pg_mean,pg_std,"
_HEADINGS = {
    "results.csv": b"instance,method,objective,best_known,pg,pi,",
    "traces.csv": b"instance,method,seconds,objective\n",
    "gap_over_time.csv": b"method,seconds,gap\n",
    "tables/outcomes.csv": b"method,instances,no_plan,final_gap,",
    "tables/shifted_ratios.csv": b"method,opponent,instances,opponent_no_plan,",
    "tables/performance.csv": _PERFORMANCE,
    "tables/performance_bound.csv": _PERFORMANCE,
    "tables/ratios.csv": b"reference,method,opponent,pi_ratio,",
    "tables/wilcoxon.csv": b"reference,method,opponent,pg_better,",
    "tables/plans.csv": b"method,instances,with_plan,feasible_rate,",
    "tables/stages.csv": b"method,subset,instances,completion,",
    "tables/features.csv": b"features,method,pg_mean,pg_std,",
    "tables/network.csv": b"val_loss,frequency_loss,f1",
    "tables/candidates.csv": b"candidate,selected,val_loss,",
    "tables/learning_curve.csv": b"training_instances,val_loss,frequency_loss,",
    "tables/backdoor.csv": b"family,size,selected,status,",
    "tables/payback.csv": b"method,offline_core_seconds",
    "tables/failures.csv": b"instance,method,feasible,status,error",
}
_REPORT, _FIGURE = "report.html", "gap_over_time.png"


def require_no_loss(folder: Path) -> None:
    """Refuse a folder in which writing an evaluation would replace or remove a file of the user's."""
    for path in (folder / "tables", folder, *folder.parents):
        if os.path.exists(path) and not path.is_dir():
            raise InputError(f"{path} is a file, so the evaluation cannot be written there. Choose another folder.")
    names = [name for name in (*_HEADINGS, _REPORT) if is_foreign(folder / name, partial(_is_ours, name))]
    # Nothing in a PNG says who drew it, so it is ours if it lies among our files.
    if is_foreign(folder / _FIGURE, lambda start: start.startswith(b"\x89PNG") and _holds_results(folder)):
        names.append(_FIGURE)
    if names:
        raise InputError(
            f"{folder / names[0]} was not written by a bipc evaluation, so it is not replaced. "
            "Choose a new or empty folder."
        )


def require_own_folder(folder: Path) -> None:
    """Refuse, before any solve, a folder that is neither new, nor empty, nor that of an earlier evaluation."""
    require_no_loss(folder)
    require_store(folder / SOLVES)
    # A run that was stopped early leaves empty folders.
    others = [path for path in contents(folder) if path.name not in (SOLVES, "tables") or contents(path)]
    if others and not _holds_results(folder) and not is_store(folder / SOLVES):
        raise InputError(f"{folder} holds {others[0].name}, and no earlier evaluation. Choose a new or empty folder.")
    for inner in (folder, folder / "tables"):
        require_writable(folder, inner)


def _holds_results(folder: Path) -> bool:
    return any(_is_ours(name, head(folder / name)) for name in (*_HEADINGS, _REPORT))


def _is_ours(name: str, start: bytes) -> bool:
    if name == _REPORT:
        return b"<title>BIPC evaluation" in start[:1000]
    return start.replace(b"\r\n", b"\n").startswith(_HEADINGS[name])  # Git on Windows changes the line ends.
