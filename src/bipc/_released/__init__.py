"""The module paths and names of earlier releases. Nothing imports this folder but `bipc/__init__.py`, for `install`.

This file holds the two import hooks. They use:

    moved.py        the tables: where each module, name and keyword is today
    renamed.py      adds released members and keywords to present classes and functions

The rest is loaded only when a program asks for something old:

    forwarding.py   the modules that stand at the old paths
    operators.py    schedules and statistics with the operators' released names
    correction.py   Phase III's constants and functions, with their old arguments
    hydra_help.py   lets a released project's sweep start on Python 3.14
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from bipc._released.moved import MODULES, NAMES, RENAMED
from bipc._released.renamed import restore

_COMPLETED = {f"bipc.{module}" for module in (*RENAMED, *(NAMES.keys() - MODULES.keys()))}
"""Present modules that lack something released. A program can reach their objects without importing an old path."""


def install() -> None:
    sys.meta_path.insert(0, _PresentModules())
    sys.meta_path.append(_MovedModules())


class _MovedModules:
    """The last finder, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        moved = name.startswith("bipc.") and name.removeprefix("bipc.") in MODULES
        return _forwarding().spec_of(name) if moved else None


class _PresentModules:
    """The first finder. It leaves the finding to the others, and has a few modules completed once they have run."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in _COMPLETED:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            if hasattr(finder, "find_spec") and (spec := finder.find_spec(name, path, target)):
                spec.loader = _Completing(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _Completing:
    """A module's own loader, with the released names added afterwards."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        within = module.__name__.removeprefix("bipc.")
        if within in NAMES:
            module.__getattr__ = partial(_moved_name, module.__name__)
        for path, present_names in RENAMED.get(within, {}).items():
            restore(module, path, present_names)


def _moved_name(module: str, name: str) -> Any:
    if name not in NAMES[module.removeprefix("bipc.")]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(*_forwarding().home_of(module, name))


def _forwarding() -> Any:
    return import_module(f"{__name__}.forwarding")
