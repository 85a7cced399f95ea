"""Which solver runs, and with what settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import InputError, SolverError, require_choice, require_number
from bipc.mip.instance import Instance
from bipc.solvers.backends import BACKENDS, Settings, backend, imported_backends
from bipc.solvers.checked import CheckedModel

SOLVERS = ("auto", *BACKENDS)

_HELPER_ROWS = 2
"""Rows that a method may add to the model, such as a trust region."""


@dataclass(frozen=True)
class Solver(Settings):
    """A solver and the settings that hold for all its calls.

    Attributes:
        name: `gurobi`, `highs` or `auto`.
        threads: Of each solve.
        seed: The solver's random seed.
        gap: The relative gap at which a solve stops. None means 0.01%, as in both solvers.
        options: Passed through under the solver's own names. They win over every setting but the time limit.
        tolerance: No plan may miss a row or bound by more than this. It can only make the plan check stricter.

    Raises:
        InputError: A setting is out of range, or `auto` is given options.
    """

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
        """Whether this solver needs a licence. False for `auto`."""
        return self.name != "auto" and self.backend.licence is not None

    @property
    def stated_gap(self) -> float | None:
        """The relative gap that `options` or else `gap` states, if either does."""
        return self.option(self.backend.names.gap, self.gap) if self.options else self.gap

    def resolve(self, instance: Instance, prefer: str | None = None) -> tuple[Solver, str]:
        """Choose the solver for a run.

        Args:
            instance: A model like those to be solved.
            prefer: The solver that a bundle was tuned with, which `auto` keeps where it can.

        Returns:
            A named solver, and a sentence that says why.

        Raises:
            SolverError: The solver that was asked for cannot take the model, or none can.
        """
        if self.name != "auto":
            if obstacle := _obstacle(self.name, instance):
                title = self.name.capitalize()
                raise SolverError(f"{title} cannot solve {instance.name}: {obstacle}. Use the solver highs or auto.")
            self.backend.check_options(self.options)
            return self, self._said("as asked")
        if prefer in BACKENDS and not _obstacle(prefer, instance, _HELPER_ROWS):
            chosen = replace(self, name=prefer)
            return chosen, chosen._said("because the bundle was tuned with it")
        obstacles: list[str] = []
        for name in BACKENDS:
            if not (obstacle := _obstacle(name, instance, _HELPER_ROWS)):
                chosen = replace(self, name=name)
                return chosen, chosen._said(f"because {' and '.join(obstacles)}")
            obstacles.append(obstacle)
        raise SolverError(f"No solver can solve {instance.name}: {'; '.join(obstacles)}.")

    def fits(self, instance: Instance) -> bool:
        """Look at the licence, without solving.

        Args:
            instance: The model.

        Returns:
            Whether the licence allows it.
        """
        return self.name == "auto" or _obstacle(self.name, instance) is None

    def load(self, instance: Instance, *, constant: float | None = None) -> CheckedModel:
        """Load a model into the solver.

        Args:
            instance: The model.
            constant: The constant in the objective of the full model, where `instance` is only a part of that.

        Returns:
            The loaded model, whose answers are checked.
        """
        if self.name == "auto":
            return self.resolve(instance)[0].load(instance, constant=constant)
        return CheckedModel(instance, self, constant)

    def warm_up(self) -> None:
        """Import the solver and start it once, so that no method's clock pays for that."""
        _warm_up(self.name, self.threads)
        import_module("bipc.solvers.warm_lp")  # Dives use HiGHS, whichever solver this is.
        if self.licensed and self.threads > 1:
            _warm_up("highs", 1)  # For the threads that run only rounds.

    def _said(self, reason: str) -> str:
        title, licence = self.backend.title, self.backend.licence
        return f"Solver: {title}, {reason if licence is None else f'because the model fits {licence()}'}."


def release_licence() -> None:
    """Give back the Gurobi licence that this process holds, if any. A later solve takes one again."""
    for one in imported_backends():
        if one.licence is not None:
            one.release()
            _warm_up.cache_clear()


@cache
def _warm_up(name: str, threads: int) -> None:
    one, zero = np.ones(1), np.zeros(1)
    solver, tiny = Solver(name, threads), Instance(one, csr_array(one[None]), one, one, zero, one, one > 0)
    model = solver.load(tiny)
    model.solve(1.0)
    model.close()
    solver.fits(tiny)  # The first look at a licence is slow too.


def _obstacle(name: str, instance: Instance, more_rows: int = 0) -> str | None:
    try:
        return backend(name).obstacle(instance, more_rows)
    except ImportError as error:
        return f"{error.name or name} is not installed"
