"""Solve one restriction.

Solvers are slow to find plans over integers that run into the hundreds, although the integrality of such bulk columns
hardly changes the objective. They are solved for as continuous, then rounded by a second, small solve.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.correction.restriction import Bounds
from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.mip.reduce import reduced
from bipc.solvers import Effort, Relaxation, Search, Status

_BULK = 30
_RELAXED_GAP = 1e-3
_ROUNDING_GAP = 2e-4
_MARGIN = 1e-3
_LEAST_PER_INTEGER = 5e-6
_SET_UP_PER_ENTRY = 5e-6
_LP_SHARE = 0.1


def in_bulk(values: Floats) -> bool:
    """Whether these values of general integers are mostly large where they are not zero."""
    sizes = np.abs(values[np.abs(values) > 1e-6])
    return bool(len(sizes) and np.median(sizes) >= _BULK)


def set_up_seconds(instance: Instance) -> float:
    """About how long a solver needs before it gets anywhere on the full model."""
    return _SET_UP_PER_ENTRY * (instance.matrix.nnz + instance.num_columns)


def too_large(search: Search) -> bool:
    """Whether the full model would get nowhere within the limit."""
    return set_up_seconds(search.instance) > search.time_limit


def quick_relaxation(search: Search) -> Relaxation | None:
    """The LP relaxation of the full model, if a small share of the limit is enough for it."""
    return None if too_large(search) else search.relax(_LP_SHARE * search.time_limit)


def least_seconds(instance: Instance, bounds: Bounds) -> float:
    """A round with less time than this would only overrun, so it is not started."""
    return _LEAST_PER_INTEGER * int(np.count_nonzero(instance.integer & (bounds[0] < bounds[1])))


def solve_round(
    search: Search,
    bulk: Indices,
    bounds: Bounds,
    seconds: float,
    effort: Effort,
    gap: float | None = None,
    enough: float | None = None,
) -> Status:
    """Look for a better plan within the bounds. A relaxed plan that reaches `enough` is rounded at once."""
    instance, (lower, upper) = search.instance, bounds
    if least_seconds(instance, bounds) > seconds:
        return Status.NO_PLAN
    loose = np.zeros(instance.num_columns, dtype=bool)
    loose[bulk] = upper[bulk] > lower[bulk]
    if not loose.any():
        return search.solve(lower, upper, seconds=seconds, gap=gap, effort=effort, only_better=True)
    relaxed = replace(instance, integer=instance.integer & ~loose)
    start, cutoff = search.start_or_cutoff(lower, upper)
    allowed = min(seconds, 0.8 * search.remaining)  # Rounding needs some time too.
    settings: dict[str, Any] = {"gap": gap or _RELAXED_GAP, "effort": effort, "cutoff": cutoff, "target": enough}
    status, point = _solve_part(search, relaxed, bounds, allowed, start, **settings)
    if point is not None and search.improves(instance.objective(point), _ROUNDING_GAP / 4):
        _round(search, relaxed, point, bounds, seconds / 2, gap or _ROUNDING_GAP, effort is Effort.FIRST)
    return status


def _solve_part(
    search: Search,
    relaxed: Instance,
    bounds: Bounds,
    seconds: float,
    start: Floats | None = None,
    *,
    margin: bool = False,
    **settings: Any,
) -> tuple[Status, Floats | None]:
    if (part := reduced(relaxed, search.by_column, *bounds)) is None:
        return Status.INFEASIBLE, None
    small, free = part
    if margin:
        small = _with_margin(small, (search.instance.integer & ~relaxed.integer)[free])
    model = search.load(small)
    try:
        solution = model.solve(seconds, start=None if start is None else start[free], **settings)
    finally:
        model.close()
    if solution.values is None:
        return solution.status, None
    point = bounds[0].copy()
    point[free] = solution.values
    return solution.status, point


def _round(
    search: Search, relaxed: Instance, point: Floats, bounds: Bounds, seconds: float, gap: float, first: bool
) -> None:
    """Look next to the point, then next to one with room to round, then further and in the unused columns too."""
    integer = search.instance.integer
    loose = integer & ~relaxed.integer

    def around(centre: Floats, reach: Floats | Mask) -> Bounds:
        lower = np.where(integer, np.maximum(np.rint(centre) - reach, bounds[0]), bounds[0])
        return lower, np.where(integer, np.minimum(np.rint(centre) + reach, bounds[1]), bounds[1])

    def found(within: Bounds) -> bool:
        status = search.solve(*within, seconds=seconds, gap=gap, effort=Effort.FIRST, only_better=True)
        return status in (Status.OPTIMAL, Status.FEASIBLE)

    if found(around(point, loose & (np.abs(point) > 1e-6))):
        return
    _, roomy = _solve_part(search, relaxed, around(point, np.where(loose, np.inf, 0)), seconds, margin=True)
    if roomy is not None and found(around(roomy, loose & (np.abs(roomy) > 1e-6))) and first:
        return
    if search.improves(relaxed.objective(point), _ROUNDING_GAP):
        found(around(point, 3.0 * loose))


def _with_margin(instance: Instance, loose: Mask) -> Instance:
    """The model with the bulk columns weighing a little more against every inequality, which leaves room to round."""
    matrix = instance.matrix
    direction = np.isfinite(instance.row_upper).astype(float) - np.isfinite(instance.row_lower)
    extra = _MARGIN * np.abs(matrix.data) * loose[matrix.indices] * np.repeat(direction, np.diff(matrix.indptr))
    return replace(instance, matrix=csr_array((matrix.data + extra, matrix.indices, matrix.indptr), shape=matrix.shape))
