"""The Hydra application that trains one network per job.

By hand: python -m pipeline.sweep -m train.width=64,256 train.learning_rate=0.001,0.01
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from bipc.errors import InputError
from bipc.stages import Trial, load_trials, train_network
from bipc.tasks import Store
from pipeline import config, files, records, stage, track


def sweep(arguments: Sequence[str], folder: Path) -> list[Trial]:
    """Run Hydra with these command-line arguments. The trials are written to `folder`."""

    def job(composed: DictConfig) -> None:
        context = HydraConfig.get()
        settings = config.settings_of(composed, context.runtime.choices)
        work = files.workspace()
        if not work.has("data"):
            raise InputError(f"There is nothing to train on in {work.path('data')}. Run `dvc repro features` first.")
        trial = train_network(work.data, settings.grid[0], settings, Store(files.STORE))
        number = 0 if OmegaConf.is_missing(context.job, "num") else context.job.num
        trial.save(folder / f"{number:03}.safetensors")

    config.register()
    application = hydra.main(str(files.CONF.absolute()), config.PROJECT, version_base="1.3")(job)
    # Hydra takes a multirun only from the command line, and without the variable it prints errors itself.
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        with _unchecked_help():
            application()
    except RuntimeError as error:
        if "srun" not in str(error):
            raise
        raise InputError("The launcher slurm finds no srun here. Use a Slurm login node, or basic or joblib.") from None
    finally:
        sys.argv = argv
    return load_trials(folder)


@contextmanager
def _unchecked_help() -> Iterator[None]:
    """Let Hydra 1.3 build its argument parser on Python 3.14.

    From 3.14 on, argparse refuses a help text that is not a string, and Hydra's for --shell-completion is a lazy
    object (https://github.com/hydra-ecosystem/hydra/issues/3121). The check is inherited, so it can be shadowed.
    """
    parser: Any = argparse.ArgumentParser
    parser._check_help = lambda self, action: None
    try:
        yield
    finally:
        del parser._check_help


def show(trials: Sequence[Trial]) -> None:
    for trial in sorted(trials, key=lambda trial: trial.metrics["val_loss"]):
        loss, f1, plain = (trial.metrics[name] for name in ("val_loss", "f1", "frequency_loss"))
        print(f"{records.trial_name(trial, trials)}: loss {loss:.4f} (frequencies {plain:.4f}), F1 {f1:.3f}")


def by_hand() -> None:
    folder = Path("sweeps", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{os.getpid()}")
    if trials := sweep(sys.argv[1:], folder):
        show(trials)
        print(f"The trials are in {folder}.")
        track.log_sweep(config.load(), trials)


if __name__ == "__main__":
    with stage.plain_errors():
        by_hand()
