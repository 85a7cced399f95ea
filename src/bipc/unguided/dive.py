"""First plans where there is no history, and the solver finds none on the full model."""

from __future__ import annotations

import numpy as np

from bipc.mip.check import TOLERANCE
from bipc.mip.graph import ConstraintGraph
from bipc.mip.propagate import cheapest_point, propagate
from bipc.solvers import Effort, Search


def dive(search: Search, seconds: float) -> None:
    """Settle the "choose exactly one" row with the fewest options left, again and again. The solver does the rest."""
    instance, end = search.instance, search.elapsed + seconds
    rows = instance.choose_one_rows()
    if not rows.nnz:
        return
    implied = propagate(instance, search.by_column, instance.lower, instance.upper)
    while not len(implied.violated) and search.elapsed < end:
        lower, upper = implied.lower, implied.upper
        options = rows @ (lower < upper).astype(float)
        if not options.any():
            search.offer(cheapest_point(instance, lower, upper))
            search.solve(lower, upper, seconds=end - search.elapsed, effort=Effort.FIRST)
            return
        row = np.argmin(np.where(options > 0, options, np.inf))
        columns = rows.indices[rows.indptr[row] : rows.indptr[row + 1]]
        columns = columns[lower[columns] < upper[columns]]
        column = columns[np.argmin(instance.sense * instance.cost[columns])]
        lower[column] = 1
        implied = propagate(instance, search.by_column, lower, upper)
        if len(implied.violated):
            lower[column] = upper[column] = 0
            implied = propagate(instance, search.by_column, lower, upper)


def mend_idle_plan(search: Search, seconds: float) -> None:
    """Start from doing nothing, and free ever more integers around the rows that this breaks."""
    instance, end = search.instance, search.elapsed + seconds
    idle = instance.idle_plan()
    activity = instance.matrix @ idle
    violated = np.flatnonzero(np.maximum(instance.row_lower - activity, activity - instance.row_upper) > TOLERANCE)
    graph = ConstraintGraph(instance, search.by_column)
    for steps in range(3):
        if search.incumbent is not None or search.elapsed >= end:
            return
        free = ~instance.integer | (graph.around_rows(violated, steps) > 0)
        lower, upper = np.where(free, instance.lower, idle), np.where(free, instance.upper, idle)
        if not len((implied := propagate(instance, search.by_column, lower, upper, rounds=3)).violated):
            search.solve(implied.lower, implied.upper, seconds=end - search.elapsed, effort=Effort.FIRST)
