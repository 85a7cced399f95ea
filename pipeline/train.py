"""Phase II: a Hydra multirun over the grid of training settings."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

from bipc import stages
from pipeline import files, multirun, records, stage, track
from pipeline.settings import Settings


def train(settings: Settings) -> stages.Metrics:
    work = stage.workspace(settings)
    folder = work.path("trials")
    shutil.rmtree(folder, ignore_errors=True)
    axes = [f"++train.{name}={','.join(map(json.dumps, values))}" for name, values in settings.axes.items()]
    if len(architectures := dict.fromkeys(point.architecture for point in settings.grid if not point.is_plugin)) > 1:
        axes.append(f"++taxonomy.architecture={','.join(architectures)}")
    store = stage.store(settings, "train")

    def job(point: Settings, _: Path) -> None:
        # Jobs that differ only in what their predictor passes over are one trial.
        path = folder / f"{settings.grid.index(point.grid[0]):03}.safetensors"
        stages.train_network(files.workspace().data, point.grid[0], point, store).save(path)

    with _counting_trials(folder, len(settings.grid)):
        multirun.run(["--multirun", *axes], folder, job)
    multirun.show(work.trials, list(records.of_trials(work.trials)))
    print(f"Taxonomy: {work.best_trial.taxonomy}", flush=True)
    return stages.training_metrics(work)


@contextmanager
def _counting_trials(folder: Path, total: int) -> Iterator[None]:
    """A bar that follows the files, because a launcher may run the trials in other processes or elsewhere."""
    ended = Event()

    def follow() -> None:
        with stages.steps("Training the networks", total) as step:
            seen, last = 0, False
            while not last:
                last = ended.wait(0.5)
                for _ in list(folder.glob("*.safetensors"))[seen:]:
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
    with stage.plain_errors():
        settings = stage.start("train")
        stage.finish("train", train(settings))
        track.log(settings, "train")
