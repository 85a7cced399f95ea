"""`bipc.record`: keep a solved day for a later fit."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from bipc.api.result import Result
from bipc.atomic import errors_of, keep_permissions, locked
from bipc.errors import InputError, NoPlanError
from bipc.formats.sol import has_objective, read_sol
from bipc.formats.write import write_mps
from bipc.history.sets import instance_key
from bipc.mip.arrays import Floats
from bipc.mip.check import violation
from bipc.mip.instance import Instance
from bipc.mip.reformulate import as_stated, reformulate, with_helpers
from bipc.solvers import Status

_KEY_LENGTH = 12


def record(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Add a result's model and plan to a folder that `fit`, `update` and `evaluate` take.

    The files are named by the time and by a hash of the model. A model that is there already keeps its files, and the
    better of the two plans. A result does not say who may read its model, so only you may read a folder's first
    files. Later ones take the permissions of the latest.

    A re-planned result's plan is not the day's best, so only its model is kept, which `fit` and `update` then solve.

    Args:
        result: Of `solve`.
        folder: It is made if need be.

    Returns:
        The model's file. Any plan lies beside it.

    Raises:
        InputError: The folder cannot be written, or the result's plan is not one of its model.
        NoPlanError: The result has no plan.
    """
    instance, folder = reformulate(result.instance), Path(folder)
    values = checked_plan(result, instance, "record")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name a folder for the history.")
    with errors_of(folder):
        folder.resolve().mkdir(parents=True, exist_ok=True)
    key = instance_key(instance)[:_KEY_LENGTH]
    with locked(folder):
        earlier = min(folder.glob(f"*_{key}.mps.gz"), default=None)
        model = earlier or folder / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%f}_{key}.mps.gz"
        plan = model.with_name(model.name.replace(".mps.gz", ".sol"))
        latest = max(folder.glob(f"[0-9]*_{'[0-9a-f]' * _KEY_LENGTH}.mps.gz"), default=None)
        # The plan comes first, so that a fit that runs meanwhile never sees the model without it.
        if result.problem is None and not plan.exists():
            _write_new(plan, result.write, latest)
        elif result.problem is None and _is_better(instance, values, plan):
            result.write(plan)
        if earlier is None:
            _write_new(model, partial(write_mps, result.instance), latest)
    return model


def checked_plan(result: Result, instance: Instance, purpose: str) -> Floats:
    """A result's plan in the columns of an instance, if it is feasible there and has the result's objective."""
    if result.vector is None or result.objective is None or result.status is Status.UNBOUNDED:
        raise NoPlanError(f"{instance.name} has no plan to {purpose}: its solve ended as {result.status}.")
    names = as_stated(instance).column_names
    if set(result.values) != set(names):
        raise InputError(f"The result for {instance.name} has other columns. Give the result of that model.")
    values = with_helpers(instance, np.array([result.values[name] for name in names]))
    if (fault := violation(instance, values)) is not None:
        raise InputError(f"The result is not a feasible plan for {instance.name}: {fault}.")
    if not has_objective(instance, values, result.objective):
        raise InputError(
            f"The result has the objective {result.objective:.10g}, but as a plan of {instance.name} it has "
            f"{instance.objective(values):.10g}, so it is another model's. Give the result of this one."
        )
    return values


def _is_better(instance: Instance, values: Floats, file: Path) -> bool:
    """A stored plan that cannot be read, or is not feasible, is worse than any."""
    with suppress(InputError):
        if violation(instance, stored := read_sol(file, instance)) is None:
            return instance.sense * (instance.objective(values) - instance.objective(stored)) < 0
    return True


def _write_new(path: Path, write: Callable[[Path], None], like: Path | None) -> None:
    with errors_of(path), tempfile.TemporaryDirectory(prefix=".bipc-", dir=path.parent) as private:
        write(file := Path(private) / path.name)
        with suppress(PermissionError):  # FAT and some network shares have no modes.
            file.chmod(0o600)
        if like is not None:
            keep_permissions(like, file)
        file.replace(path)
