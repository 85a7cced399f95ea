"""The stages' results as the contents of MLflow runs."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from bipc.stages import Choice, Trial, trial_names, trial_settings
from bipc.storage import digest
from pipeline import files
from pipeline.settings import Settings

LOSS_CURVES = ("epoch_train_loss", "epoch_val_loss")
RACE_SCORES = ("val_instances", "val_pg", "val_pi", "val_relative_pi")


@dataclass(frozen=True)
class Child:
    name: str
    kind: str
    """trial, training (of a baseline), method or curve."""
    params: dict[str, Any]
    metrics: dict[str, float]
    series: list[tuple[str, int, float]] = field(default_factory=list)
    """Name, step and value."""
    texts: dict[str, str] = field(default_factory=dict)
    """Artifacts by file name."""
    tags: dict[str, str] = field(default_factory=dict)
    """Those in which it may differ from its parent."""
    raced: dict[str, float] = field(default_factory=dict)
    """A trial's scores in the race on validation."""
    chosen_by: str | None = None
    """What made this trial the winner, if it is."""

    @property
    def key(self) -> str:
        """A trial is logged before the choice is made, and stays the same run afterwards."""
        return digest(asdict(replace(self, raced={}, chosen_by=None)))


def of_trials(trials: Sequence[Trial], more: Sequence[dict[str, Any]] = ()) -> Iterator[Child]:
    """`more` has each one's other settings."""
    settings = [trial_settings(trial) | own for trial, own in zip(trials, more or [{}] * len(trials), strict=True)]
    for trial, name, own in zip(trials, trial_names(settings), settings, strict=True):
        series = [
            (curve, epoch, loss)
            for epoch, losses in enumerate(trial.curves, 1)
            for curve, loss in zip(LOSS_CURVES, losses, strict=True)
        ]
        zero, nonzero = trial.confusion
        matrix = "label,predicted zero,predicted non-zero\nzero,{},{}\nnon-zero,{},{}\n".format(*zero, *nonzero)
        metrics, texts = trial.metrics | {"core_seconds": trial.seconds}, {"confusion_matrix.csv": matrix}
        yield Child(name, "trial", own, metrics, series, texts, {"taxonomy": trial.taxonomy})


def of_choice(trials: Sequence[Trial], choice: Choice) -> Iterator[Child]:
    """The trials, and the frequencies if they raced, with what `select` found."""
    children = list(of_trials(trials))
    for one in choice.candidates:
        raced = {name: value for name, value in one.scores.items() if name in RACE_SCORES}
        losses = {name: value for name, value in one.scores.items() if name not in raced}
        child = Child(one.name, "trial", {}, losses) if one.trial is None else children[one.trial]
        reason = "val_loss" if one is choice.candidates[0] else "val_pi"
        yield replace(child, raced=raced, chosen_by=reason if one is choice.winner else None)


def with_winner(children: Sequence[Child]) -> list[Child]:
    """Of a sweep by hand. Where the frequencies' losses differ, so does what is counted, and F1 decides."""
    if len({child.metrics["frequency_loss"] for child in children}) == 1:
        winner, score = min(children, key=lambda child: child.metrics["val_loss"]), "val_loss"
    else:
        winner, score = max(children, key=lambda child: child.metrics["f1"]), "f1"
    return [replace(child, chosen_by=score) if child is winner else child for child in children]


def of_baseline(method: str, settings: Settings) -> Child:
    """Its classifier says only zero or not, so its scores get other names than a trial's."""

    def named(name: str) -> str:
        return name if name.startswith("agent_") else f"classifier_{name}"

    work = files.workspace()
    fitted = files.read_json(work.baseline_folder(method) / "fit.json")
    params = asdict(settings.propel if method == "propel" else settings.id_pas) | flat({"tuned": fitted["settings"]})
    curves, tuning = files.read_json(work.curves_file(method)), fitted["tuning"]
    series = [(f"epoch_{named(name)}", row["epoch"], row[name]) for row in curves for name in row if name != "epoch"]
    best = next(score for score in tuning["scores"] if score["name"] == tuning["winner"])
    metrics = {named(name): value for name, value in fitted["metrics"].items()} | {"core_seconds": fitted["seconds"]}
    metrics |= {f"val_{name}": best[name] for name in ("instances", "pg", "pi")}
    return Child(f"{method} training", "training", params, metrics, series)


def of_curve() -> Iterator[Child]:
    """Its steps are the numbers of training instances."""
    if files.LEARNING_CURVE.exists():
        with files.LEARNING_CURVE.open(encoding="utf-8", newline="") as file:
            points = {int(row.pop("training_instances")): row for row in csv.DictReader(file)}
        series = [(f"curve_{k}", size, float(v)) for size, row in points.items() for k, v in row.items() if v]
        yield Child("learning curve", "curve", {}, {}, series)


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
