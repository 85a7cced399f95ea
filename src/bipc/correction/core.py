"""The core of a model: the part that its LP relaxation uses, made small enough for the simplex method."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csc_array

from bipc.correction.diving import pure_rows
from bipc.correction.restriction import Bounds
from bipc.errors import Checked
from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.mip.propagate import narrowed, propagate, without_forced
from bipc.prediction.targets import linking_columns
from bipc.solvers import Relaxation, Search
from bipc.solvers.relaxing import Rough, is_narrow, rough_of


@dataclass(frozen=True)
class CoreParams(Checked):
    most_columns: int = 50_000
    """A core with more free columns is narrowed by a dive on the rough LP."""
    steps: int = 10
    """Of that dive."""
    tolerance: float = 0.01
    """Each step solves the rough LP to this error, if its time allows."""
    unused: float = 1e-3
    """The dive does not choose a column whose value is below this."""
    reopened: tuple[float, ...] = (0.25, 1.0)
    """After a dead end, these parts of the columns that open capacity are free, by their reduced costs."""


def core(search: Search, point: Floats, seconds: float, params: CoreParams = CoreParams()) -> Bounds | None:
    """Bounds that fix the integers which are zero at the LP's `point`. None if that breaks a row.

    Those zeros leave much of a narrow model open, so its binaries that are 1 are fixed too.
    """
    instance, rough = search.instance, rough_of(search)
    narrow = is_narrow(instance)
    ones = instance.binary & (point > 1 - 1e-7) & narrow
    bounds = _without_zeros(instance, np.where(ones, 1.0, instance.lower), instance.upper, point)
    if (
        rough
        and not narrow
        and rough.model.integer.any()
        and np.count_nonzero(np.not_equal(*without_forced(instance, *bounds))) > params.most_columns
    ):
        upper, values = _choose(search, rough, seconds, params)
        ceiling = instance.upper.copy()
        ceiling[rough.columns] = upper
        bounds = _without_zeros(instance, instance.lower, ceiling, rough.spread(values))
    return narrowed(instance, search.by_column, *bounds)


def ever_looser(instance: Instance, relaxation: Relaxation, params: CoreParams = CoreParams()) -> Iterator[Floats]:
    """The LP's point, and then points with larger cores. That of a rough LP may lack the capacity for any plan."""
    yield (point := relaxation.values.copy())
    linking, whole = linking_columns(instance), np.abs(point - np.rint(point)) < 1e-7
    looser = np.where(instance.integer & ~linking & is_narrow(instance), 0.5, point)
    closed = np.flatnonzero(linking & whole)
    closed = closed[np.argsort(np.abs(relaxation.reduced_costs[closed]))]
    for part in params.reopened:
        looser[closed[: round(part * len(closed))]] = 0.5
        if (looser != point).any():
            yield (point := looser.copy())


def _without_zeros(instance: Instance, lower: Floats, upper: Floats, point: Floats) -> Bounds:
    zero = instance.integer & (np.abs(point) < 1e-7)
    return np.where(zero, 0.0, lower), np.where(zero, 0.0, upper)


def _choose(search: Search, rough: Rough, seconds: float, params: CoreParams) -> Bounds:
    """Choose among rival binaries by their LP values, step by step. Returns the upper bounds and the last LP values.

    A chosen column is not fixed at 1: only its rivals are fixed at 0. A rough LP could not tell if it asked too much.
    """
    from scipy.sparse.csgraph import connected_components  # Slow to import, and seldom needed.

    model, lp, end = rough.model, copy.copy(rough.lp), search.elapsed + seconds
    integers, rows = np.flatnonzero(model.integer), np.flatnonzero(pure_rows(model))
    sides, ends = (model.row_lower[rows], model.row_upper[rows]), (model.lower[integers], model.upper[integers])
    pure = Instance(model.cost[integers], model.matrix[rows][:, integers], *sides, *ends, model.integer[integers])
    by_column, has_rivals = pure.matrix.tocsc(), _has_rivals(pure)
    graph = block_array([[None, by_column.T], [by_column, None]])
    part = connected_components(graph, directed=False)[1][: len(integers)]
    (low, high), upper, values = ends, model.upper.copy(), lp.values
    for left in range(params.steps, 0, -1):
        chance = values[integers]
        # Each part of the model makes its share of the choices, so that none is left to the last step.
        wanted = np.bincount(part, chance * (has_rivals & (low < high))) / left + (np.inf if left == 1 else 0)
        # On a model with many rows, propagation alone can take far longer than the dive may.
        while not search.done and search.elapsed < end + seconds:
            options = np.flatnonzero(has_rivals & (low < high) & (chance > params.unused) & (wanted[part] > 0))
            if not len(options):
                break
            best = options[np.argsort(-chance[options])]
            best = best[np.unique(part[best], return_index=True)[1]]
            low, high, chosen = _choosing(pure, by_column, low, high, best)
            wanted[part[chosen]] -= 1
        upper[integers] = high
        lp.restrict(*without_forced(model, model.lower, upper))
        lp.run((end - search.elapsed) / left, params.tolerance, lambda: search.done)
        values = lp.values
    # What the choices imply must stay open, even where the LP has not caught up with them.
    values[integers] = np.maximum(values[integers], low)
    return upper, values


def _choosing(
    pure: Instance, by_column: csc_array, lower: Floats, upper: Floats, columns: Indices
) -> tuple[Floats, Floats, Indices]:
    """The bounds with as many of these columns at 1 as can be, and those columns. If the first cannot, it is at 0."""
    while len(columns):
        raised, first = lower.copy(), columns[0]
        raised[columns] = 1
        if not len((implied := propagate(pure, by_column, raised, upper, rounds=3)).violated):
            return implied.lower, implied.upper, columns
        columns = columns[: len(columns) // 2]
    upper = upper.copy()
    upper[first] = 0
    return lower, upper, columns


def _has_rivals(pure: Instance) -> Mask:
    """The binaries that share the room of some row with another column."""
    entries, found = pure.matrix.tocoo(), np.zeros(pure.num_columns, dtype=bool)
    for uses, side in ((entries.data > 0, pure.row_upper), (entries.data < 0, pure.row_lower)):
        shared = np.isfinite(side) & (np.bincount(entries.row[uses], minlength=pure.num_rows) > 1)
        found[entries.col[uses & shared[entries.row]]] = True
    return found & pure.binary
