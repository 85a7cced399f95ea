"""Modules that stand at the old paths, and pass every access on to the present ones."""

from __future__ import annotations

from importlib import import_module
from importlib.abc import InspectLoader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from bipc._released.hydra_help import allow_lazy_help
from bipc._released.moved import MODULES, NAMES

_unpatched: dict[tuple[ModuleType, str], Any] = {}


def spec_of(path: str) -> ModuleSpec:
    return ModuleSpec(path, _Loader())


class _Forwarding(ModuleType):
    """Writes are passed on too, so that a program's tests can go on patching a name under its old path."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [one for one in dir(self) if not one.startswith("_")]
        return getattr(*home_of(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__"):
            super().__setattr__(name, value)
            return
        if hasattr(*(home := home_of(self.__name__, name))):
            _unpatched.setdefault(home, getattr(*home))
        setattr(*home, value)

    def __delattr__(self, name: str) -> None:
        """Test tools undo a patch by deleting it, where the name was not in the module's own dictionary."""
        if (home := home_of(self.__name__, name)) in _unpatched:
            setattr(*home, _unpatched.pop(home))
        else:
            delattr(*home)

    def __dir__(self) -> list[str]:
        return sorted({*dir(import_module(_present(self.__name__))), *NAMES.get(_within(self.__name__), ())})


class _Loader(InspectLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = import_module(_present(module.__name__)).__doc__
        allow_lazy_help()

    def get_source(self, fullname: str) -> str | None:
        """What `python -m` runs."""
        spec: Any = find_spec(_present(fullname))
        return spec.loader.get_source(spec.name)


def home_of(path: str, name: str) -> tuple[ModuleType, str]:
    if moved := NAMES.get(_within(path), {}).get(name):
        module, _, name = moved.partition(":")
        return import_module(f"bipc.{module}"), name
    return import_module(_present(path)), name


def _present(path: str) -> str:
    return f"bipc.{MODULES[_within(path)]}"


def _within(path: str) -> str:
    return path.removeprefix("bipc.")
