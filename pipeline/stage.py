"""What every stage does around its own work."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from bipc.errors import BipcError, InputError
from bipc.stages import Workspace
from bipc.storage import write_json
from bipc.tasks import Runner, Store
from pipeline import config, files, track
from pipeline.settings import Settings


def run(name: str, stage: Callable[[Workspace, Settings, Runner], Mapping[str, Any]], *, logged: bool = False) -> None:
    """Check all settings, run the stage, and write the metrics that it returns."""
    with plain_errors():
        settings = start(name)
        work = workspace(settings)
        with runner(settings) as tasks:
            metrics = stage(work, settings, tasks)
        finish(name, metrics)
        if logged and metrics:
            track.log(settings, name)


def finish(name: str, metrics: Mapping[str, Any]) -> None:
    write_json(files.METRICS / f"{name}.json", metrics)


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


def workspace(settings: Settings) -> Workspace:
    """Any stage may be the first to run, so each checks the settings against the stored instances."""
    work = files.workspace()
    settings.check(work.instances.reference)
    return work


def runner(settings: Settings) -> Runner:
    return Runner(settings.resources, Store(files.STORE))


def _leave(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status) from None
