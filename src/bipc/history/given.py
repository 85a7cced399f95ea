"""A user's plan files as labels."""

from __future__ import annotations

import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Self

import numpy as np

from bipc.atomic import is_stream
from bipc.errors import BipcError, BipcWarning, InputError, some_of
from bipc.formats.folder import solution_beside
from bipc.formats.plans.formats import parse_plan
from bipc.formats.plans.listing import number_after
from bipc.formats.plans.marks import is_replanned
from bipc.formats.sol import has_objective, read_plan
from bipc.formats.text import read_text
from bipc.history.labels import Label
from bipc.mip.arrays import Floats
from bipc.mip.check import violation
from bipc.mip.instance import Instance
from bipc.solvers import Solver
from bipc.solvers.checked import made_whole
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
        if is_stream(path):  # It can be read only once.
            with tempfile.TemporaryDirectory(prefix="bipc-") as folder:
                with path.open("rb") as stream, (copy := Path(folder) / path.name).open("wb") as file:
                    shutil.copyfileobj(stream, file)
                return self.plan(copy, instance)
        if is_replanned(path):
            raise InputError(f"{path} was re-planned near a published plan, so it is not the best for its model.")
        values = read_plan(path, instance)
        plan = self._whole(path, instance, values)
        _require_of_this_day(path, instance, values, plan)
        # A zero may be a column that the file left out, and filling those in is no news.
        stated = np.where(np.isnan(values) | (~instance.integer & (values == 0)), plan, values)
        moved = abs(instance.cost @ (plan - stated)) > _NOTICEABLE * (np.abs(instance.cost) @ np.abs(plan))
        if moved and path.name not in self._changed:
            self._changed.append(path.name)
        return plan

    def _whole(self, path: Path, instance: Instance, values: Floats) -> Floats:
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
        return plan


def _require_of_this_day(path: Path, instance: Instance, printed: Floats, plan: Floats) -> None:
    """Another day's plan is often feasible, or can be mended. The objective that its file states gives it away."""
    text = read_text(path)
    listing, plain = parse_plan(path, text, {*instance.column_names, *instance.folded}, instance.sense)
    stated = listing.objective
    if stated is None and plain:  # Reading does not hold bipc's own files to their objective.
        stated = number_after("# Objective value =", text[:1000].replace("\t", " "))
    if stated is None or has_objective(instance, plan, stated) or instance.cost[np.isnan(printed)].any():
        return
    # Mending a plan that was right as it was printed may change its objective.
    printed = np.where(np.isnan(printed), plan, printed)
    if _clearly_infeasible(instance, printed) or not has_objective(instance, printed, stated):
        raise InputError(
            f"{path} states the objective {stated:.10g}, but as a plan of {instance.name} it has "
            f"{instance.objective(plan):.10g}, so it is another model's. Give this one's own plan or, if you edited "
            "the values, remove the stated objective."
        )


def _clearly_infeasible(instance: Instance, values: Floats) -> bool:
    levels = np.append(instance.matrix @ values, values)
    sizes = np.append(abs(instance.matrix) @ np.abs(values), np.abs(values))
    lower, upper = np.append(instance.row_lower, instance.lower), np.append(instance.row_upper, instance.upper)
    return bool((np.maximum(lower - levels, levels - upper) > _NOTICEABLE * (1 + sizes)).any())
