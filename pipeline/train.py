"""Phase II: a Hydra multirun over the grid of training settings."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

import pandas as pd

from bipc.evaluation.csvfile import write_csv
from bipc.learning.selection import best_trial
from pipeline import files, stage, sweep
from pipeline.settings import Settings


def train(settings: Settings) -> dict[str, Any]:
    stage.instances(settings)
    shutil.rmtree(files.TRIALS, ignore_errors=True)
    axes = [f"++train.{name}={','.join(map(json.dumps, values))}" for name, values in settings.axes.items()]
    with _counting_trials(len(settings.grid)):
        trials = sweep.sweep(["--multirun", *axes], files.TRIALS)
    sweep.show(trials)
    best = best_trial(trials)
    print(f"Taxonomy: {best.taxonomy}", flush=True)
    curves = [(epoch, *losses) for epoch, losses in enumerate(best.curves, 1)]
    write_csv(pd.DataFrame(curves, columns=["epoch", "train_loss", "val_loss"]), files.WORK / "loss.csv")
    scores = ("val_loss", "frequency_loss", "f1", "bucket_accuracy")
    return {"taxonomy": best.taxonomy, "trials": len(trials)} | {
        k: best.metrics[k] for k in scores if k in best.metrics
    }


@contextmanager
def _counting_trials(total: int) -> Iterator[None]:
    """A bar that follows the files, because a launcher may run the trials in other processes or elsewhere."""
    ended = Event()

    def follow() -> None:
        with stage.steps("sweep", total) as step:
            seen, last = 0, False
            while not last:
                last = ended.wait(0.5)
                for _ in list(files.TRIALS.glob("*.safetensors"))[seen:]:
                    seen += 1
                    step()

    follower = Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        ended.set()
        follower.join()


if __name__ == "__main__":
    stage.run("train", train, logged=True)
