"""A sweep by hand, which leaves the pipeline's outputs alone.

python -m pipeline.sweep -m train.width=64,256 targets.buckets=2,8
"""

import os
import shutil
import sys
from dataclasses import asdict, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from bipc import stages
from bipc.errors import InputError
from bipc.storage import digest, write_json
from bipc.tasks import Store
from pipeline import config, files, lock, multirun, records, stage, track
from pipeline.settings import Settings

_TRAINING = ("train", "network", "taxonomy", "features", "targets")
_PLACES = ("resources", "launcher")
_EARLIER_STAGES = ("perturb", "reference", "backdoor", "label", "features")
_TABLES = "features"
"""The folder, within the sweep's, of the inputs and targets that it has built."""


def by_hand() -> None:
    folder, project = Path("sweeps", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{os.getpid()}"), config.load()
    try:
        multirun.run(sys.argv[1:], folder, partial(_job, project))
    finally:
        shutil.rmtree(folder / _TABLES, ignore_errors=True)
    if trials := stages.load_trials(folder):
        settings = [files.read_json(path) for path in sorted(folder.glob("*.json"))]
        runs = records.with_winner(list(records.of_trials(trials, settings)))
        multirun.show(trials, runs)
        winner = next(run for run in runs if run.chosen_by)
        print(f"The best by {winner.chosen_by} is {winner.name}. The trials are in {folder}.")
        track.log_sweep(project, winner, runs)


def _job(project: Settings, point: Settings, path: Path) -> None:
    """Train with the settings of one `point` of the sweep, where params.yaml has those of `project`."""
    _require_effect(project, point)
    work = files.workspace()
    if not work.has("data"):
        raise InputError(f"There is nothing to train on in {work.path('data')}. Run `dvc repro features` first.")
    _require_up_to_date()
    own = _table_settings(point)
    tables = path.parent / _TABLES / f"{digest(own)}.safetensors"
    if own == _table_settings(project):
        tables = work.path("data")
    elif not tables.exists():
        stages.training_data(work, replace(point, grid=project.grid)).save(tables)
    trial = stages.train_network(stages.TrainingData.load(tables), point.grid[0], point, Store(files.STORE))
    write_json(path.with_suffix(".json"), own)
    trial.save(path)


def _table_settings(settings: Settings) -> dict[str, Any]:
    """Those that shape the inputs and targets, under their names in params.yaml."""
    features, targets = asdict(settings.features), asdict(settings.targets)
    taxonomy = {"features": features.pop("kind"), "variables": targets.pop("variables")}
    return records.flat({"taxonomy": taxonomy, "features": features, "targets": targets})


def _require_effect(project: Settings, point: Settings) -> None:
    """Refuse an override that the trial would not heed."""
    changed = records.differences(project.values, point.values)
    # A scale or a case changes much else, and is what the user typed.
    for name in sorted(changed, key=lambda name: name not in ("scale", "case")):
        if name.partition(".")[0] not in _TRAINING + _PLACES:
            hint = " The networks' seed is train.seed." if name == "seed" else ""
            raise InputError(
                f"A sweep only trains networks on the present labels, so it cannot change {name}. It takes "
                f"{', '.join(_TRAINING)}. For other settings, use `dvc exp run -S {name}=...`.{hint}"
            )
    if "network" not in changed:
        for name in changed:
            if isinstance(values := records.flat(point.values).get(name), list) and len(values) > 1:
                raise InputError(f"{name} is given a list. To sweep it, write -m {name}={','.join(map(str, values))}.")


def _require_up_to_date() -> None:
    for name in _EARLIER_STAGES:
        if changed := lock.changed_settings(name):
            raise InputError(f"{changed[0]} has changed since the stage {name} ran. Run `dvc repro features` first.")


if __name__ == "__main__":
    with stage.plain_errors():
        by_hand()
