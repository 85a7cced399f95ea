"""What every stage does around its own work."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from bipc import stages
from bipc.errors import BipcError, InputError
from bipc.stages import Workspace
from bipc.storage import write_json
from bipc.tasks import Runner, Store
from pipeline import config, files, lock, track
from pipeline.settings import Settings

_STORE_OUTPUTS = {"reference": stages.store_reference, "backdoor": stages.store_backdoor, "label": stages.store_labels}


def run(name: str, stage: Callable[[Workspace, Settings, Runner], Mapping[str, Any]], *, logged: bool = False) -> None:
    """Check all settings, run the stage, and write the metrics that it returns."""
    with plain_errors():
        settings = start(name)
        work = workspace(settings)
        with runner(settings, name) as tasks:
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


def runner(settings: Settings, name: str) -> Runner:
    return Runner(settings.resources, store(settings, name))


def store(settings: Settings, name: str) -> Store:
    """The store, with the solves behind the stage's present outputs, which `dvc pull` may have brought.

    The stage's folder of solves is emptied, and fills again with those that this run uses.
    """
    shared = Store(files.STORE, copies=files.SOLVES / name)
    # Outputs come without their solves from a pull of single files, or from a bipc that did not keep them.
    if name in _STORE_OUTPUTS and not any((files.SOLVES / name).glob("*")) and lock.outputs_hold(name):
        _STORE_OUTPUTS[name](files.workspace(), settings, shared)
    shared.take_in(files.SOLVES / name)
    return shared


def _leave(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise SystemExit(status) from None
