"""The project's folders. `Workspace` names the files in work/ and models/, and dvc.yaml lists the same paths."""

import json
import os
from pathlib import Path
from typing import Any

from bipc.errors import InputError
from bipc.stages import Workspace

PARAMS = Path("params.yaml")
CONF = Path("conf")
NO_DATA = "conf/no-data"
WATCHED_CASE = CONF / "watched-case"
LOCK = Path("dvc.lock")
SOLVES = Path("work/solves")
LOSS = Path("work/loss.csv")
METRICS = Path("metrics")
REPORTS = Path("reports")
LEARNING_CURVE = REPORTS / "tables/learning_curve.csv"

# DVC runs queued experiments in a copy that it deletes afterwards, and names the original in DVC_ROOT.
HOME = Path(os.path.relpath(os.environ.get("DVC_ROOT", ".")))
STORE = HOME / ".store"


def workspace() -> Workspace:
    return Workspace(Path())


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path} is missing or damaged. Run `dvc repro` to make it.") from None
