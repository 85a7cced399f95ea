"""The Hydra application that trains one network per job."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from bipc.errors import InputError
from bipc.stages import Trial
from bipc.storage import Record, digest
from pipeline import config, files
from pipeline.records import Child
from pipeline.settings import Settings


def run(arguments: Sequence[str], folder: Path, job: Callable[[Settings, Path], None]) -> None:
    """Run Hydra with these command-line arguments. Each job gets its settings, and its trial's path in `folder`."""

    def task(composed: DictConfig) -> None:
        context = HydraConfig.get()
        number = 0 if OmegaConf.is_missing(context.job, "num") else context.job.num
        job(config.settings_of(composed, context.runtime.choices), folder / f"{number:03}.safetensors")

    config.register()
    application = hydra.main(str(files.CONF.absolute()), config.PROJECT, version_base="1.3")(task)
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


def show(trials: Sequence[Trial], runs: Sequence[Child]) -> None:
    first: dict[str, Child] = {}
    for trial, own in sorted(zip(trials, runs, strict=True), key=lambda pair: pair[0].metrics["val_loss"]):
        loss, f1, plain = (trial.metrics[name] for name in ("val_loss", "f1", "frequency_loss"))
        twin = first.setdefault(digest(Record({"curves": trial.curves}, trial.weights)), own)
        same = "" if twin is own else f"; the same network as {twin.name}, so the difference has no effect here"
        print(f"{own.name}: loss {loss:.4f} (frequencies {plain:.4f}), F1 {f1:.3f}{same}")
