"""Which solver runs, and with what settings."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import InputError, SolverError, require_choice, require_number
from bipc.mip.instance import Instance
from bipc.solvers.checked import CheckedModel

SOLVERS = ("auto", "gurobi", "highs")

_HELPER_ROWS = 2
"""Rows that a method may add to the model, such as a trust region."""


@dataclass(frozen=True)
class Solver:
    """A solver and the settings that hold for all its calls."""

    name: str = "auto"
    threads: int = 1
    seed: int = 0
    gap: float | None = None
    """The relative gap at which a solve stops. None means 0.01%, as in both solvers."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Passed through under the solver's own names. They win over every setting but the time limit."""
    tolerance: float | None = None
    """No plan may miss a row or bound by more than this. It can only make the plan check stricter."""

    def __post_init__(self) -> None:
        require_choice("solver", self.name, SOLVERS)
        require_number("threads", self.threads, least=1, most=1024, whole=True)
        require_number("seed", self.seed, most=2_000_000_000, whole=True)
        if self.gap is not None:
            require_number("gap", self.gap, most=1)
        if self.tolerance is not None:
            require_number("tolerance", self.tolerance, above=True)
        if not isinstance(self.options, Mapping):
            raise InputError(f"The solver's options must map names to values, not {self.options!r}.")
        if self.options and self.name == "auto":
            raise InputError("Solver options belong to one solver. Choose gurobi or highs, not auto.")

    @property
    def licensed(self) -> bool:
        return self.name == "gurobi"

    @property
    def metered(self) -> bool:
        """Whether a process that has run this solver may hold a licence token that others wait for."""
        return self.licensed and _gurobi_size_limit() is None

    def resolve(self, instance: Instance, prefer: str | None = None) -> tuple[Solver, str]:
        """The solver for a run on models like this one, and a sentence that says why.

        `prefer` is the solver that a bundle was tuned with, which `auto` keeps where it can.
        """
        if self.name == "auto" and prefer == "highs":
            return replace(self, name="highs"), "Solver: HiGHS, because the bundle was tuned with it."
        if self.name == "highs":
            from bipc.solvers import highs

            highs.check_options(self.options)
            return self, "Solver: HiGHS, as asked."
        obstacle = _gurobi_obstacle(instance, _HELPER_ROWS if self.name == "auto" else 0)
        if obstacle and self.name == "gurobi":
            raise SolverError(f"Gurobi cannot solve {instance.name}: {obstacle}. Use the solver highs or auto.")
        if obstacle:
            return replace(self, name="highs"), f"Solver: HiGHS, because {obstacle}."
        from bipc.solvers import gurobi

        if self.options:
            gurobi.check_options(self.options)
        licence = gurobi.FREE_LICENCE if _gurobi_size_limit() else "your Gurobi licence"
        return replace(self, name="gurobi"), f"Solver: Gurobi, because the model fits {licence}."

    def fits(self, instance: Instance) -> bool:
        """Whether the licence allows this model."""
        return self.name != "gurobi" or _gurobi_obstacle(instance, 0) is None

    def load(self, instance: Instance, *, constant: float | None = None) -> CheckedModel:
        """`constant` is the constant in the objective of the full model, where `instance` is only a part of that."""
        if self.name == "auto":
            return self.resolve(instance)[0].load(instance, constant=constant)
        return CheckedModel(instance, self, constant)

    @property
    def backend(self) -> ModuleType:
        return import_module(f"bipc.solvers.{self.name}")

    def warm_up(self) -> None:
        """Import the solver and start it once, so that no method's clock pays for that."""
        _warm_up(self.name, self.threads)


def release_licence() -> None:
    """Give back the Gurobi licence that this process holds, if any. A later solve takes one again."""
    if (gurobi := sys.modules.get("bipc.solvers.gurobi")) is not None:
        gurobi.release_licence()
        _warm_up.cache_clear()


@cache
def _warm_up(name: str, threads: int) -> None:
    one, zero = np.ones(1), np.zeros(1)
    model = Solver(name, threads).load(Instance(one, csr_array(one[None]), one, one, zero, one, one > 0))
    model.solve(1.0)
    model.close()
    if name == "gurobi":
        _gurobi_size_limit()


@cache
def _gurobi_size_limit() -> int | None:
    from bipc.solvers import gurobi

    return gurobi.size_limit()


def _gurobi_obstacle(instance: Instance, helper_rows: int) -> str | None:
    try:
        limit = _gurobi_size_limit()
    except ImportError:
        return "gurobipy is not installed"
    except SolverError as error:
        return f"no Gurobi licence is usable ({error})"
    low, high = instance.row_lower, instance.row_upper
    rows = int(np.isfinite(high).sum() + (np.isfinite(low) & (low != high)).sum()) + helper_rows
    if limit is None or max(rows, instance.num_columns) <= limit:
        return None
    from bipc.solvers.gurobi import FREE_LICENCE

    return f"its {instance.num_columns:,} columns and {instance.num_rows:,} rows do not fit {FREE_LICENCE}"
