"""The stages' results as the contents of MLflow runs."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from bipc.stages import Trial
from bipc.storage import digest
from pipeline import files
from pipeline.settings import Settings


@dataclass(frozen=True)
class Child:
    name: str
    kind: str
    """trial, training (of a baseline) or method."""
    params: dict[str, Any]
    metrics: dict[str, float]
    series: list[tuple[str, int, float]] = field(default_factory=list)
    """Name, step and value."""
    texts: dict[str, str] = field(default_factory=dict)
    """Artifacts by file name."""
    tags: dict[str, str] = field(default_factory=dict)
    """Those in which it may differ from its parent."""

    @property
    def key(self) -> str:
        return digest(asdict(self))


def of_trials(trials: Sequence[Trial], more: Sequence[dict[str, Any]] = ()) -> Iterator[Child]:
    """Each is named by the settings in which it differs from the others. `more` has each one's other settings."""
    settings = [asdict(trial.params) | own for trial, own in zip(trials, more or [{}] * len(trials), strict=True)]
    for trial, own in zip(trials, settings, strict=True):
        varied = [f"{key}={value}" for key, value in own.items() if any(one.get(key) != value for one in settings)]
        series = [
            (name, epoch, loss)
            for epoch, losses in enumerate(trial.curves, 1)
            for name, loss in zip(("epoch_train_loss", "epoch_val_loss"), losses, strict=True)
        ]
        zero, nonzero = trial.confusion
        matrix = "label,predicted zero,predicted non-zero\nzero,{},{}\nnon-zero,{},{}\n".format(*zero, *nonzero)
        metrics, texts = trial.metrics | {"seconds": trial.seconds}, {"confusion_matrix.csv": matrix}
        yield Child(" ".join(varied) or "trial", "trial", own, metrics, series, texts, {"taxonomy": trial.taxonomy})


def of_baseline(method: str, settings: Settings) -> Child:
    work = files.workspace()
    fitted = files.read_json(work.baseline_folder(method) / "fit.json")
    params = asdict(settings.propel if method == "propel" else settings.id_pas) | flat({"tuned": fitted["settings"]})
    curves = files.read_json(work.curves_file(method))
    series = [(f"epoch_{name}", row["epoch"], row[name]) for row in curves for name in row if name != "epoch"]
    return Child(f"{method} training", "training", params, fitted["metrics"] | {"seconds": fitted["seconds"]}, series)


def of_methods() -> Iterator[Child]:
    with (files.REPORTS / "gap_over_time.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for method, metrics in files.read_json(files.METRICS / "evaluate.json").items():
        # Steps are whole numbers, so they count milliseconds.
        curve = {round(1000 * float(row["seconds"])): float(row["gap"]) for row in rows if row["method"] == method}
        yield Child(method, "method", {"method": method}, metrics, [("gap", *point) for point in curve.items()])


def flat(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings under dotted names, without the nulls."""
    result: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            result |= flat(value, f"{prefix}{name}.")
        elif value is not None:
            result[f"{prefix}{name}"] = value
    return result


def differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> list[str]:
    """The dotted names under which two nested mappings differ."""
    one, other = flat(one), flat(other)
    return [name for name in {**one, **other} if one.get(name) != other.get(name)]
