"""A user's plan files as labels."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Self

import numpy as np

from bipc.dataset.labels import Label
from bipc.errors import BipcError, BipcWarning, InputError, some_of
from bipc.formats.folder import solution_beside
from bipc.formats.sol import read_plan
from bipc.mip.check import violation
from bipc.mip.instance import Floats, Instance
from bipc.solvers import Solver
from bipc.solvers.whole import made_whole
from bipc.tasks import Worker
from bipc.tasks.deadlines import patience

_LP_SECONDS, _MIP_SECONDS = 60.0, 5.0
"""The limits for completing a plan that gives all integers, and one that leaves some open."""
_FRACTIONAL = 1e-3
"""Further from a whole number than any usual tolerance: such a file holds a relaxation, not a plan."""
_NOTICEABLE = 1e-3
"""Printed precision does not move an objective by this share."""


class GivenPlans:
    """Turns the plan beside a model into a label with exactly whole integers.

    Plans that need a solver get HiGHS, which takes no licence, in a child process, which starts only then.
    """

    def __init__(self) -> None:
        self._worker = Worker()
        self._changed: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._worker.close()
        if self._changed and failure is None:
            message = (
                f"With whole integers, {len(self._changed):,} of the given plans broke a row "
                f"({some_of(self._changed)}). Their other columns were solved for again, which changed the objective."
            )
            warnings.warn(message, BipcWarning, stacklevel=3)

    def label(self, model: Path, instance: Instance) -> Label | None:
        """None if there is no plan file, or, with a warning, if it is of no use."""
        try:
            if (path := solution_beside(model)) is None:
                return None
            plan = self.plan(path, instance)
        except InputError as error:
            warnings.warn(f"{error} {model.name} will be solved instead.", BipcWarning, stacklevel=2)
            return None
        return Label.of([plan], [instance.objective(plan)], status="given")

    def plan(self, path: Path, instance: Instance) -> Floats:
        """The file's plan, checked. Raises `InputError` if it is of no use."""
        values = read_plan(path, instance)
        rounded, is_open = np.where(instance.integer, np.rint(values), values) + 0.0, np.isnan(values)
        if len(fractional := np.flatnonzero(np.abs(values - rounded) > _FRACTIONAL)):
            name, value = instance.column_names[fractional[0]], values[fractional[0]]
            raise InputError(f"{path} is not a feasible plan: integer column {name} is {value:.10g}.")
        fault = "no plan was found with its values" if is_open.any() else violation(instance, rounded)
        if fault is None:
            return rounded
        plan: Floats | None = None
        if is_open.any() or not instance.integer.all():
            seconds = _MIP_SECONDS if (is_open & instance.integer).any() else _LP_SECONDS
            try:
                plan = self._worker.call(
                    made_whole, instance, rounded, Solver("highs"), seconds, timeout=patience(seconds)
                )
            except BipcError as error:
                raise InputError(f"{path} could not be completed. {error}") from None
        if plan is None:
            raise InputError(f"{path} is not a feasible plan: {fault}.")
        # A zero may be a column that the file left out, and filling those in is no news.
        stated = np.where(is_open | (~instance.integer & (values == 0)), plan, values)
        moved = abs(instance.cost @ (plan - stated)) > _NOTICEABLE * (np.abs(instance.cost) @ np.abs(plan))
        if moved and path.name not in self._changed:
            self._changed.append(path.name)
        return plan
