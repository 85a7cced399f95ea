"""On a light install, say what the functions that need more are missing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NoReturn

from bipc.errors import InstallError

FULL_ONLY = frozenset(
    {
        "dvc",
        "hydra",
        "jinja2",
        "markupsafe",
        "matplotlib",
        "mlflow",
        "omegaconf",
        "pandas",
        "pytorch_lightning",
        "rich",
        "torch",
        "torch_geometric",
        "yaml",
    }
)
"""The modules of the dependencies that requirements-solve.txt leaves out, apart from the optional gurobipy."""

_NEEDED_LATER = {"fit": ("torch", "pytorch_lightning"), "init": ("dvc",)}
"""`fit` imports these only after hours of labelling, and the project that `init` writes runs on that."""


@contextmanager
def needing_full_install(command: str) -> Iterator[None]:
    """Turn the lack of a dependency, now or in this block, into an `InstallError`."""
    try:
        for module in _NEEDED_LATER.get(command, ()):
            if find_spec(module) is None:
                raise ModuleNotFoundError(name=module)
        yield
    except ModuleNotFoundError as error:
        if (missing := (error.name or "").partition(".")[0]) not in FULL_ONLY:
            raise
        raise InstallError(
            f"{command} needs the full install of bipc, and {missing} is missing here. To add the rest, run "
            "`pip install -c constraints.txt .` in a clone of bipc. solve, update and inspect work without it."
        ) from None


def exported(module: str, name: str) -> Any:
    """A name of `bipc`. A function that cannot run here fails only when called, so `from bipc import *` works."""
    try:
        with needing_full_install(name):
            return getattr(import_module(module), name)
    except InstallError as error:
        message = str(error)

    def refuse(*_: object, **__: object) -> NoReturn:
        raise InstallError(message)

    refuse.__name__, refuse.__doc__ = name, message
    return refuse
