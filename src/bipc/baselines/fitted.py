"""What fitting a learned baseline returns, and the folder that it writes."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bipc.atomic import atomic_folder
from bipc.errors import InputError
from bipc.storage import Record, load_record, save_record, write_json

if TYPE_CHECKING:
    from bipc.racing.tuning import Tuning

OnEpoch = Callable[[int, Mapping[str, float]], None]

_METHOD, _SUMMARY = "method.safetensors", "fit.json"
_VERSION = 2
"""Of the method. Version 2 adds the solver tools, and a method of version 1 uses none."""


@dataclass(frozen=True)
class Fitted:
    metrics: dict[str, float]
    """The classifier's scores on the validation split, and what else training measured."""
    settings: dict[str, Any]
    """The settings that tuning chose."""
    tuning: Tuning
    seconds: float
    """Core-seconds of training and tuning, with those of solves that an earlier run stored."""


def require_replaceable(out: Path) -> None:
    """Saving replaces the whole folder, so it must contain nothing else."""
    if out.exists() and not (out.is_dir() and {path.name for path in out.iterdir()} <= {_METHOD, _SUMMARY}):
        raise InputError(f"{out} exists and is not a fitted baseline, so writing there would lose it. Choose another.")


def save_method(out: Path, name: str, record: Record, fitted: Fitted) -> None:
    require_replaceable(out)
    with atomic_folder(out) as scratch:
        save_record(scratch / _METHOD, record, f"{name} method", _VERSION)
        write_json(scratch / _SUMMARY, {"kind": f"{name} fit", "version": 1, **_summary(fitted)})


def _summary(fitted: Fitted) -> dict[str, Any]:
    """Version 1 of `fit.json`. Its names are frozen."""
    scores = [
        {"name": one.name, "instances": one.instances, "pg": one.pg, "pi": one.pi}
        | {"first_gap": one.first_gap, "early_gap": one.early_gap}
        for one in fitted.tuning.scores
    ]
    tuning = {"winner": fitted.tuning.winner, "scores": scores, "seconds": fitted.tuning.seconds}
    return {"metrics": fitted.metrics, "settings": fitted.settings, "tuning": tuning, "seconds": fitted.seconds}


def load_seconds(out: Path) -> float:
    """`Fitted.seconds` of the baseline in this folder."""
    try:
        return float(json.loads((out / _SUMMARY).read_bytes())["seconds"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(f"{out / _SUMMARY} is missing or damaged. Fit the baseline again.") from None


def load_method(out: Path, name: str) -> Record:
    return load_record(out / _METHOD, f"{name} method", _VERSION)
