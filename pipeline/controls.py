"""Train or tune what the controls that are switched on need."""

from dataclasses import replace
from typing import Any

from bipc.baselines.controls import warm_starts
from bipc.dataset.labels import load_labels
from bipc.learning.selection import best_trial
from bipc.learning.training_data import TrainingData
from bipc.racing.tuning import tune
from bipc.storage import write_json
from bipc.tasks import Store
from pipeline import files, stage
from pipeline.settings import Settings


def controls(settings: Settings) -> dict[str, Any]:
    fitted: dict[str, dict[str, Any]] = {}
    for method in ("bipc-paper", "bipc-f1"):
        if method in settings.methods:
            fitted[method] = _network(method, settings)
    if "warm-start" in settings.methods:
        instances, labels = stage.instances(settings), load_labels(files.LABELS)
        starts = warm_starts(TrainingData.load(files.FEATURES).history, instances, labels)
        with stage.runner(settings) as runner:
            tuning = tune(starts, instances, labels, stage.solver(), settings.tune, runner, description="warm-start")
        fitted["warm-start"] = {"start": tuning.winner, "seconds": tuning.seconds}
    write_json(files.CONTROLS / "fit.json", fitted)
    return fitted


def _network(method: str, settings: Settings) -> dict[str, Any]:
    """The best of the same grid that bipc chooses from."""
    from bipc.learning.training import train

    stage.limit_torch(settings)
    data, grid = TrainingData.load(files.FEATURES), [trial.params for trial in files.read_trials()]
    if method == "bipc-paper":
        grid = [replace(params, paper=True) for params in grid]
    else:
        data = data.without_domain_features()
    trials = []
    with stage.steps(method, len(grid)) as step:
        for params in grid:
            trials.append(train(data, params, Store(files.STORE), progress=True))
            step()
    best = best_trial(trials)
    best.save(files.CONTROLS / f"{method}.safetensors")
    return {"val_loss": best.metrics["val_loss"], "seconds": sum(trial.seconds for trial in trials)}


if __name__ == "__main__":
    stage.run("controls", controls)
