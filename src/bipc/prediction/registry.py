"""Find a plug-in predictor by its name. Code is imported only where the user has registered or installed it."""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import sys
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from bipc.errors import InputError
from bipc.storage import digest

NETWORK = "network"
"""The built-in networks go by this name."""
VARIABLE, ENTRY_POINTS = "BIPC_PREDICTORS", "bipc.predictors"

_NAME = re.compile(r"[\w-]+")
_FROM_FILE = "_bipc_predictor_"

_registered: dict[str, type] = {}


def register(predictor: type | str) -> str:
    """Make a predictor known to this process and its workers.

    Args:
        predictor: Its class, or where that is: `package.module:Class` or `path/to/file.py:Class`.

    Returns:
        Its name.

    Raises:
        InputError: It cannot be imported, or is no predictor.
    """
    kind = _imported(predictor) if isinstance(predictor, str) else predictor
    name = getattr(kind, "name", None)
    methods = all(callable(getattr(kind, method, None)) for method in ("fit", "probabilities"))
    if not (isinstance(kind, type) and is_dataclass(kind) and methods and is_name(name) and name != NETWORK):
        raise InputError(
            f"{predictor} is no predictor. Write a dataclass with the methods fit and probabilities, and a name of "
            f"letters, digits, - and _ other than {NETWORK}."
        )
    if kind.__module__ == "__main__" or not kind.__qualname__.isidentifier():
        raise InputError(
            f"The predictor {name} is defined in a script, a notebook, a class or a function, where the search's "
            f"process cannot find it. Put the class {kind.__name__} at the top level of a module."
        )
    _registered[str(name)] = kind
    return str(name)


def is_name(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None


def named(name: str) -> type:
    """The name may come from a file, so it is only ever looked up."""
    if name not in _registered:
        for source in filter(None, os.environ.get(VARIABLE, "").split(",")):
            if getattr(kind := _imported(source.strip()), "name", None) == name:
                register(kind)
    if name not in _registered:
        from importlib.metadata import entry_points  # Most solves need not wait for this.

        for point in entry_points(group=ENTRY_POINTS, name=name):
            if (own := register(f"{point.module}:{point.attr}")) != name:
                raise InputError(f"The entry point {name} leads to the predictor {own}. Give both the same name.")
    if name not in _registered:
        raise InputError(
            f"The predictor {name!r:.80} is not known here. Install the package that has it as an entry point in "
            f"{ENTRY_POINTS}, set {VARIABLE}=path/to/file.py:Class, or pass its class to {__name__}.register."
        )
    return _registered[name]


def source_of(name: str) -> str:
    """What `register` needs in another process."""
    kind = named(name)
    home = sys.modules[kind.__module__].__file__ if kind.__module__.startswith(_FROM_FILE) else kind.__module__
    return f"{home}:{kind.__name__}"


def source_key(name: str) -> str:
    """A hash of the predictor's file, so that an edit there reuses no trial and no solve."""
    return _file_key(named(name))


@cache
def _file_key(kind: type) -> str:
    file = Path(getattr(sys.modules[kind.__module__], "__file__", None) or "")
    return digest(kind.__name__, file.read_bytes().hex() if file.is_file() else "")


def _imported(source: str) -> Any:
    home, _, attribute = source.rpartition(":")
    is_file = home.lower().endswith(".py")
    if not attribute.isidentifier() or not (is_file or all(part.isidentifier() for part in home.split("."))):
        raise InputError(f"Name a predictor's class as package.module:Class or path/to/file.py:Class, not {source!r}.")
    try:
        module = _module_in(Path(home).expanduser().resolve()) if is_file else importlib.import_module(home)
    except (ImportError, OSError) as error:
        raise InputError(
            f"The predictor {source} cannot be imported: {error}. Install what is missing, or correct the path."
        ) from error
    if not hasattr(module, attribute):
        raise InputError(f"{home} has no class {attribute}. Name the predictor's class after the colon.")
    return getattr(module, attribute)


@cache
def _module_in(file: Path) -> ModuleType:
    # Dataclasses look their module up by name, and the file's own name might shadow an installed module.
    spec: Any = importlib.util.spec_from_file_location(_FROM_FILE + digest(str(file)), file)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
