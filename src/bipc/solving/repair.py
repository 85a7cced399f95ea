"""From a user's starts to checked plans: take the feasible ones, complete partial ones, and repair the others."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bipc.correction.first_plan import ANY_PLAN
from bipc.errors import BipcWarning, Checked
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.check import TOLERANCE, violation
from bipc.mip.graph import ConstraintGraph
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate
from bipc.solvers import Effort, Search, Status

_FOUND = (Status.OPTIMAL, Status.FEASIBLE, Status.UNBOUNDED)
_TOO_FAR = "no plan has its integer values or lies near them"


@dataclass(frozen=True, eq=False)
class Start:
    values: Floats
    """With NaN for a column that is left open."""
    title: str | None
    """How a warning begins. None for a plan that the search stays near, whether or not it can be repaired at once."""
    step: str
    """What its time and plans are put down to."""
    fault: str | None = None
    """What the check says of it, where the parent has asked. The child may not have the names."""


@dataclass(frozen=True)
class RepairParams(Checked):
    """How much time the starts get, and how a repair grows. Shares are of the time limit."""

    share: float = 0.2
    """For all starts together, while none of them has given a plan."""
    spare_share: float = 0.05
    """For all the others, once one has."""
    polish_share: float = 0.03
    """A sub-MIP that has a plan by then stops, and so does one that finds its first later."""
    gap: float = 1e-3
    """It also stops at this gap."""
    fractional: float = 1e-3
    """An integer column that is further than this from a whole number is left open."""
    first_freed: int = 4
    """The first repair frees this many integers for each broken row."""
    growth: float = 3.0
    """Each further one frees up to this many times as many as the last."""
    most_freed: float = 0.8
    """Of the start's integers. With more, the plan would owe nothing to the start."""
    most_steps: int = 64
    """How many rows away from the broken ones a column still counts as nearer than the rest."""


def take_starts(search: Search, starts: Sequence[Start], params: RepairParams = RepairParams()) -> None:
    """Offer a plan for each start, the feasible ones first, and warn of those that give none."""
    instance, waiting = search.instance, []
    for start in starts:
        with search.step(start.step):
            if violation(instance, start.values, search.solver.tolerance) is None:
                search.offer(start.values)
            else:
                search.attempt(start.values)
                waiting.append(start)
    end = search.elapsed + params.share * search.time_limit
    for done, start in enumerate(waiting):
        if search.status is Status.OPTIMAL:
            return
        if search.incumbent is not None:
            end = min(end, search.elapsed + params.spare_share * search.time_limit)
        with search.step(start.step):
            own_end = search.elapsed + (end - search.elapsed) / (len(waiting) - done)
            status = _Repair(search, start.values, own_end, params).run()
        if status not in _FOUND and start.title is not None:
            cause = _TOO_FAR if status is Status.INFEASIBLE else "its time ran out before it gave a plan"
            fault = "" if start.fault is None else f" In it, {start.fault}."
            warnings.warn(f"{start.title} is not used, because {cause}.{fault}", BipcWarning, stacklevel=2)


class _Repair:
    """Fix all of a start's values, then only its integers, then ever fewer of those around the rows that it breaks."""

    def __init__(self, search: Search, values: Floats, end: float, params: RepairParams) -> None:
        instance = search.instance
        self._search, self._instance, self._end, self._params = search, instance, end, params
        lower = np.where(instance.integer, np.ceil(instance.lower - TOLERANCE), instance.lower)
        upper = np.where(instance.integer, np.floor(instance.upper + TOLERANCE), instance.upper)
        whole = np.where(np.abs(values - np.rint(values)) <= params.fractional, np.rint(values), np.nan)
        self._values = np.clip(np.where(instance.integer, whole, values), lower, upper)
        self._broken = _broken_rows(instance, self._values)

    def run(self) -> Status:
        # Rounding and the column bounds may have been all that it needed.
        if violation(self._instance, self._values, self._search.solver.tolerance) is None:
            self._search.offer(self._values)
            return Status.FEASIBLE
        status = Status.INFEASIBLE
        for fixed, share in self._fixings():
            lower, upper = (np.where(fixed, self._values, own) for own in (self._instance.lower, self._instance.upper))
            if len(violated := propagate(self._instance, self._search.by_column, lower, upper, rounds=3).violated):
                if self._instance.integer[fixed].all() or not self._broken.any():
                    self._broken[violated] = True
                status = Status.INFEASIBLE
            elif (status := self._solve(lower, upper, share)) in _FOUND:
                return status
            if self._search.elapsed >= self._end:
                return Status.NO_PLAN
        return status

    def _fixings(self) -> Iterator[tuple[Mask, float]]:
        """The columns to fix in each attempt, and the part of the remaining time that it gets."""
        instance, params = self._instance, self._params
        given = ~np.isnan(self._values) & (instance.lower < instance.upper)
        fixed = given & instance.integer
        if (given & ~instance.integer).any() and np.isnan(self._values).any():
            yield given, 0.5 if fixed.any() else 1.0
        if fixed.any() or not given.any():
            yield fixed, 1.0
        graph, most = ConstraintGraph(instance, self._search.by_column), int(params.most_freed * fixed.sum())
        freed, steps = 0, 0
        while freed < most:
            wanted = max(params.first_freed * int(self._broken.sum()), int(params.growth * freed), freed + 1)
            nearness = graph.around_columns(self._culprits(), steps) + (steps > params.most_steps) * 1e-30
            if len(near := np.flatnonzero(fixed & (nearness > 0))):
                chosen = near[np.argsort(-nearness[near], kind="stable")[: min(wanted, most) - freed]]
                fixed, freed = fixed.copy(), freed + len(chosen)
                fixed[chosen] = False
                yield fixed, 0.5 if freed < most else 1.0
            elif self._search.elapsed >= self._end:
                return
            steps = min(2 * steps or 1, params.most_steps + 1)

    def _culprits(self) -> Indices:
        """The columns that can move a broken row towards its sides. With no such row, those that the solver had."""
        instance, values = self._instance, self._values
        if not len(rows := np.flatnonzero(self._broken)):
            return np.flatnonzero(np.isnan(values) | ~instance.integer)
        matrix = instance.matrix[rows]
        activity = matrix @ values
        way = (activity < instance.row_lower[rows]).astype(float) - (activity > instance.row_upper[rows])
        push, columns = np.repeat(way, np.diff(matrix.indptr)) * matrix.data, matrix.indices
        stuck = np.where(push > 0, instance.upper[columns], instance.lower[columns]) == values[columns]
        return columns[~stuck | (push == 0)]

    def _solve(self, lower: Floats, upper: Floats, share: float) -> Status:
        search, params = self._search, self._params
        end = search.elapsed + share * (self._end - search.elapsed)
        polish = params.polish_share * search.time_limit
        status = Status.NO_PLAN
        for seconds, target in ((polish, None), (np.inf, self._instance.sense * ANY_PLAN)):
            if status is Status.NO_PLAN and (seconds := min(seconds, end - search.elapsed)) > 0:
                status = search.solve(lower, upper, seconds=seconds, gap=params.gap, effort=Effort.FIRST, target=target)
        return status


def _broken_rows(instance: Instance, values: Floats) -> Mask:
    """Among the rows that have no open column."""
    activity = instance.matrix @ values
    miss = np.maximum(instance.row_lower - activity, activity - instance.row_upper)
    return miss > TOLERANCE * np.maximum(1, np.abs(activity))
