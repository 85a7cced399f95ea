"""The table of back ends, and what each must say about its solver."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, TypeVar

from bipc.mip.arrays import Mask
from bipc.mip.instance import Instance
from bipc.solvers.protocol import Care, Effort, Model

T = TypeVar("T")

BACKENDS = {"gurobi": "bipc.solvers.gurobi", "highs": "bipc.solvers.highs"}
"""By the solver's name, the module that holds its `BACKEND`. `auto` takes the first that can solve a model."""


@dataclass(frozen=True)
class OptionNames:
    """The options whose values bipc must know or translate, because it scales and shifts the objective."""

    gap: str
    absolute_gap: str
    cutoff: str
    objective_values: tuple[str, ...]
    """All whose value is an objective."""


@dataclass(frozen=True, eq=False)
class Backend:
    title: str
    load: Callable[[Instance, int, int, Mapping[str, Any]], Model]
    """From an instance, the threads, the seed and options. Its answers need no checks: `CheckedModel` adds those."""
    check_options: Callable[[Mapping[str, Any]], None]
    """Raises an `InputError` that names an option that the solver refuses."""
    names: OptionNames
    care: Mapping[Care, Mapping[str, Any]]
    """The options for each level."""
    tolerances: Mapping[str, float]
    """The options that say how far a row may be missed, with their least values."""
    conflict: Callable[[Instance, int, float], Mask | None] = lambda instance, threads, seconds: None
    """From an infeasible model, threads and seconds: a set as `solvers.conflict` describes it, if it finds one."""
    obstacle: Callable[[Instance, int], str | None] = lambda instance, more_rows: None
    """Why it cannot solve this model with that many more rows, if it cannot."""
    licence: Callable[[], str] | None = None
    """Describes the licence in use, for a solver that needs one."""
    release: Callable[[], None] = lambda: None
    """Gives that licence back."""
    efforts: Mapping[Effort, Mapping[str, Any]] = field(default_factory=dict)
    """The options for each effort. One that has none is the same as the default."""
    takes_hints: bool = False
    """Whether it makes more of several starts than completing one after the other."""
    seconds_per_wide_integer: float = 0.0
    """How long it may spend after its first LP on each integer of a wide range, deaf to its limit and its callbacks."""


def backend(name: str) -> Backend:
    """Imports the solver, which raises `ImportError` if it is not installed."""
    found: Backend = import_module(BACKENDS[name]).BACKEND
    return found


@dataclass(frozen=True)
class Settings:
    """What holds for all calls of one solver. `Solver` explains and checks the fields."""

    name: str = "auto"
    threads: int = 1
    seed: int = 0
    gap: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    tolerance: float | None = None

    @property
    def backend(self) -> Backend:
        """The back end of a named solver. Asking for it imports the solver."""
        return backend(self.name)

    def option(self, name: str, default: T) -> float | T:
        """A number from `options`, whose names may be in any case."""
        return next((float(value) for key, value in self.options.items() if key.lower() == name.lower()), default)


def imported_backends() -> list[Backend]:
    return [sys.modules[module].BACKEND for module in BACKENDS.values() if module in sys.modules]
