"""What the stages hand to one another, and the files that hold it. dvc.yaml lists the same paths."""

from __future__ import annotations

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Generic, TypeVar

from bipc.atomic import Readers
from bipc.backdoor.identify import Backdoor
from bipc.bundle.bundle import Bundle
from bipc.errors import InputError
from bipc.evaluation.csvfile import write_csv
from bipc.evaluation.phases import backdoor_table
from bipc.history.labels import Labels, load_labels, save_labels
from bipc.history.sets import InstanceSet
from bipc.learning.choice import Choice
from bipc.learning.curve import Point
from bipc.learning.selection import best_trial
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.solvers import Solver
from bipc.storage import write_json

T = TypeVar("T")

Metrics = dict[str, Any]
"""What a stage measured, as JSON values."""


def load_trials(folder: Path) -> list[Trial]:
    return [Trial.load(path) for path in sorted(folder.glob("*.safetensors"))]


def _save_trials(folder: Path, trials: list[Trial]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for number, trial in enumerate(trials):
        trial.save(folder / f"{number:03}.safetensors")


def _save_backdoor(path: Path, backdoor: Backdoor) -> None:
    backdoor.save(path)
    write_csv(backdoor_table(backdoor.table), path.with_suffix(".csv"))


def _load_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path} is missing or damaged. Run the stage that writes it, as `dvc repro` does.") from None


class _Result(Generic[T]):
    """An attribute of a workspace that is read from its file on first use, and written there when it is set."""

    def __init__(self, path: str, load: Callable[[Path], T], save: Callable[[Path, T], None] | None) -> None:
        self.path, self._load, self._save = path, load, save

    def __get__(self, work: Workspace, owner: object = None) -> T:
        if self.path not in work.in_memory:
            work.in_memory[self.path] = self._load(work.root / self.path)
        return work.in_memory[self.path]

    def __set__(self, work: Workspace, value: T) -> None:
        if work.lasting and self._save is not None:
            self._save(path := work.root / self.path, value)
            # Every result derives from the instances, which are as private as the models were.
            readers = Readers.of([work.path("instances") / "set.json"])
            for written in (path, *path.rglob("*")):
                readers.restrict(written)
        work.in_memory[self.path] = value


class Workspace:
    """The results of one run's stages, in the folders `work` and `models` under `root`."""

    instances = _Result[InstanceSet]("work/instances", InstanceSet.open, None)
    """A set is written while its instances are made, to `path("instances")`."""
    given = _Result[Labels]("work/given.safetensors", load_labels, save_labels)
    """The plans that came with the models."""
    solver = _Result[Solver](
        "work/solver.json",
        lambda path: Solver(**_load_json(path)),
        lambda path, solver: write_json(path, asdict(solver)),
    )
    """The one solver of the whole run."""
    reference = _Result[Labels]("work/reference.safetensors", load_labels, save_labels)
    """One label, under "reference" for the set's own reference, or else under its member's `file`."""
    backdoor = _Result[Backdoor]("work/backdoor.safetensors", Backdoor.load, _save_backdoor)
    labels = _Result[Labels]("work/labels.safetensors", load_labels, save_labels)
    """Of the training and validation instances."""
    test_labels = _Result[Labels]("work/test_labels.safetensors", load_labels, save_labels)
    independent = _Result[Labels]("work/independent.safetensors", load_labels, save_labels)
    """Solves of the test instances that owe nothing to training. Only `evaluate` may read these or the test labels."""
    data = _Result[TrainingData]("work/features.safetensors", TrainingData.load, lambda path, data: data.save(path))
    trials = _Result[list[Trial]]("work/trials", load_trials, _save_trials)
    choice = _Result[Choice](
        "work/choice.json",
        lambda path: Choice.from_facts(_load_json(path)),
        lambda path, choice: write_json(path, asdict(choice)),
    )
    """Which trial the bundle has, and how each fared on validation."""
    bundle = _Result[Bundle]("models/bipc", Bundle.load, lambda path, bundle: bundle.save(path))
    controls = _Result[dict[str, Metrics]]("models/controls/fit.json", _load_json, write_json)
    """By control, what tuning chose for it and the core-seconds that it took."""
    curve = _Result[list[Point]](
        "work/curve.json",
        lambda path: [Point.from_facts(one) for one in _load_json(path)],
        lambda path, points: write_json(path, [asdict(one) for one in points]),
    )
    """The learning curve, whose runs `evaluate` scores. Empty where it is switched off."""

    def __init__(self, root: Path, *, lasting: bool = True) -> None:
        """Unless it is `lasting`, results stay in memory, and the folder takes only what has to be a file."""
        self.root, self.lasting = Path(root), lasting
        self.in_memory: dict[str, Any] = {}

    @classmethod
    @contextmanager
    def scratch(cls) -> Iterator[Workspace]:
        """A workspace that ends with the block. Each run has its own, so that two can share a store."""
        with tempfile.TemporaryDirectory(prefix="bipc-") as folder:
            yield cls(Path(folder) / "run", lasting=False)

    def has(self, name: str) -> bool:
        """Whether a stage has left the result of this name."""
        return vars(Workspace)[name].path in self.in_memory or self.path(name).exists()

    def path(self, name: str) -> Path:
        """Where the result of this name is kept."""
        return self.root / vars(Workspace)[name].path

    @property
    def best_trial(self) -> Trial:
        """The one with the lowest loss, which `select` may pass over."""
        return best_trial(self.trials)

    @property
    def chosen_trial(self) -> Trial:
        """The one in the bundle. Where the frequencies won, the one with the lowest loss."""
        return self.best_trial if self.choice.trial is None else self.trials[self.choice.trial]

    def baseline_folder(self, method: str) -> Path:
        return self.root / "models" / method

    def curves_file(self, method: str) -> Path:
        """A learned baseline's scores by epoch."""
        return self.root / "work" / f"{method}_curves.json"

    def network_file(self, method: str) -> Path:
        """The network of a control that has its own."""
        return self.path("controls").with_name(f"{method}.safetensors")
