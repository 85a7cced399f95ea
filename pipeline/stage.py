"""What every stage does around its own work."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from bipc.dataset.sets import InstanceSet
from bipc.errors import BipcError, InputError
from bipc.solvers import Solver
from bipc.storage import write_json
from bipc.tasks import Outcome, Runner, Store
from bipc.tasks.progress import Bar
from pipeline import config, files, track
from pipeline.settings import Settings


def run(name: str, work: Callable[[Settings], Mapping[str, Any]], *, logged: bool = False) -> None:
    """Check all settings, do the work, and write the metrics that it returns."""
    with plain_errors():
        settings = start(name)
        metrics = work(settings)
        write_json(files.METRICS / f"{name}.json", metrics)
        if logged and metrics:
            track.log(settings, name)


def start(name: str) -> Settings:
    if sys.argv[1:]:
        raise InputError(f"The stage {name} takes no arguments. Edit {files.PARAMS}, or use `dvc exp run -S`.")
    return config.load()


@contextmanager
def plain_errors() -> Iterator[None]:
    """One message, and no traceback, for whatever the user can put right."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        yield
    except BipcError as error:
        _leave(str(error), 2 if isinstance(error, InputError) else 1)
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        _leave(f"The settings cannot be read. {str(error).split('Config search path')[0].strip()}", 2)
    except OSError as error:
        _leave(f"{error}. Put that right and run the same command again; finished solves are kept.", 1)
    except KeyboardInterrupt:
        _leave("Interrupted. The same command goes on from here.", 130)


def instances(settings: Settings) -> InstanceSet:
    """The stored instances. Any stage may be the first to run, so each checks the settings against them."""
    stored = InstanceSet.open(files.INSTANCES)
    settings.check(stored.reference)
    return stored


def solver() -> Solver:
    """The solver that the reference stage chose for the whole run."""
    return Solver(**files.read_json(files.SOLVER))


def runner(settings: Settings) -> Runner:
    return Runner(settings.resources, Store(files.STORE))


@contextmanager
def steps(description: str, total: int) -> Iterator[Callable[[], None]]:
    """The runner's bar, for work that is no task. Call what it yields after each step."""
    bar = Bar(description, total)
    try:
        yield lambda: bar.advance(Outcome(description, "", None, None, False, 0.0))
    finally:
        bar.close()


def limit_torch(settings: Settings) -> None:
    import torch

    torch.set_num_threads(settings.training_threads)


def _leave(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status) from None
