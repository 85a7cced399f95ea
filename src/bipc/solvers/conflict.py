"""A small set of rows and bounds that cannot all hold.

The solver's own conflict finder goes first. HiGHS's sees only the LP relaxation, so a deletion filter (Chinneck and
Dravnieks) then drops what the integers make needless, and does all the work where only they cause the conflict.

A set is a mask over the rows, then the lower bounds, then the upper bounds. Integer columns stay integer in every set.
"""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np

from bipc.mip.arrays import Indices, Mask
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate
from bipc.solvers.choice import Solver
from bipc.solvers.protocol import Effort, NumericalError, Status

_FINDER_SHARE, _TEST_SHARE = 0.7, 0.2
"""Of the time that is left."""
_HAS_PLAN = (Status.OPTIMAL, Status.FEASIBLE)


def conflicts(instance: Instance, solver: Solver, seconds: float, given: Mask) -> Iterator[Mask]:
    """Ever smaller conflicts of an infeasible model. They hold together with the `given` set, and leave it out."""
    end, solver = time.perf_counter() + seconds, Solver(solver.name, solver.threads, solver.seed)
    rows, count = instance.num_rows, instance.num_columns
    lower = np.where(instance.integer, np.ceil(instance.lower - TOLERANCE), instance.lower)
    if len(crossed := np.flatnonzero(lower > instance.upper + TOLERANCE)):
        yield np.isin(np.arange(len(given)), [rows + crossed[0], rows + count + crossed[0]])
        return
    everything = np.concatenate([np.ones(rows, bool), np.isfinite(instance.lower), np.isfinite(instance.upper)])
    found = solver.backend.conflict(instance, solver.threads, _FINDER_SHARE * seconds)
    members = everything & ~given
    if found is not None and found.any():
        # Gurobi has been seen to leave out bounds of general integers that the conflict needs.
        for fewer in (found & members, (found | (np.arange(len(found)) >= rows)) & members):
            if verdict(_part(instance, fewer | given), solver, _TEST_SHARE * seconds) not in _HAS_PLAN:
                yield (members := fewer)
                break
    for span in (slice(rows), slice(rows, None)):
        places = np.arange(len(members))[span]
        groups: list[Indices] = [places[members[span]]]
        while groups and (left := end - time.perf_counter()) > 0:
            if not len(group := (group := groups.pop())[members[group]]):
                continue
            fewer = members.copy()
            fewer[group] = False
            if verdict(_part(instance, fewer | given), solver, _TEST_SHARE * left) is Status.INFEASIBLE:
                used = np.zeros(count, dtype=bool)
                used[instance.matrix[np.flatnonzero((fewer | given)[:rows])].indices] = True
                yield (members := fewer & np.concatenate([np.ones(rows, bool), used, used]))
            elif len(group) > 1:
                groups += np.array_split(group, 2)
    if not groups:
        yield members


def verdict(instance: Instance, solver: Solver, seconds: float) -> Status:
    """Whether the model has any plan. `NO_PLAN` where the time is too short to tell."""
    if not instance.num_rows:
        return Status.FEASIBLE
    if len(propagate(instance, instance.matrix.tocsc(), instance.lower, instance.upper).violated):
        return Status.INFEASIBLE
    if not instance.num_columns:
        return Status.FEASIBLE
    model = solver.load(without_objective(instance))
    try:
        return model.solve(seconds, effort=Effort.FIRST).status
    except NumericalError:
        return Status.NO_PLAN
    finally:
        model.close()


def without_objective(model: Instance) -> Instance:
    sides, bounds = (model.row_lower, model.row_upper), (model.lower, model.upper)
    return Instance(np.zeros(model.num_columns), model.matrix, *sides, *bounds, model.integer, name=model.name)


def _part(instance: Instance, members: Mask) -> Instance:
    """Over the columns of its rows."""
    rows, has_lower, has_upper = np.split(members, [instance.num_rows, instance.num_rows + instance.num_columns])
    matrix = instance.matrix[np.flatnonzero(rows)]
    used = np.unique(matrix.indices)
    return Instance(
        np.zeros(len(used)),
        matrix[:, used],
        instance.row_lower[rows],
        instance.row_upper[rows],
        np.where(has_lower, instance.lower, -np.inf)[used],
        np.where(has_upper, instance.upper, np.inf)[used],
        instance.integer[used],
        name=instance.name,
    )
