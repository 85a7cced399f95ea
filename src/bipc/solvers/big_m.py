"""Two exact reformulations for big-Ms: tighten them where bounds allow, and split those that are left.

A solver takes 4e-9 for zero, so `x <= 1e9 y` lets 4 units through a closed `y`. With integer helpers `u = 1024 y` and
`v = 1024 u`, the row becomes `x <= 953.67... v`. Each of the three must be whole within the tolerance, so next to
nothing gets through. Presolve would undo this, and must be off.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate

_STEP = 1024.0
_ORDINARY = 16.0
HUGE = 1e7
"""From this ratio to the smallest coefficient of its row, a big-M is beyond what tighter tolerances can mend."""


@dataclass(frozen=True, eq=False)
class Split:
    instance: Instance
    """Its first columns and rows are the original ones."""
    origin: Indices
    multiple: Floats
    """Each helper column equals this multiple of its origin."""

    def extended(self, values: Floats) -> Floats:
        """Values or bounds of the original columns, followed by those that they imply for the helpers."""
        return np.concatenate([values, values[self.origin] * self.multiple])


def ratios(instance: Instance) -> Floats:
    """For each entry of an integer column that can change, its size over the smallest in its row. Otherwise 1."""
    matrix = instance.matrix
    sizes, lengths = np.abs(matrix.data), np.diff(matrix.indptr)
    if not len(sizes):
        return sizes
    least = np.repeat(np.minimum.reduceat(sizes, matrix.indptr[:-1][lengths > 0]), lengths[lengths > 0])
    # Coefficients below 1 that stand beside ordinary ones are weights or noise, and make no big-M of those.
    ratio = np.minimum(sizes / least, sizes * _STEP)
    return np.where((instance.integer & (instance.lower < instance.upper))[matrix.indices], ratio, 1.0)


def tighten_big_m(instance: Instance, plan: Floats | None) -> Instance:
    """Cut each big-M on a binary, and each huge bound, to what a plan that is no worse than this one can need.

    A solver may reach 0.31 as the bound 1e12 less a step, and so gets it right to only four places.
    """
    bounded = instance
    if plan is not None and instance.cost.any():
        cost = instance.sense * instance.cost / np.abs(instance.cost).max()
        worst = float(cost @ plan + 1e-6 * (np.abs(cost) @ np.abs(plan) + 1))
        bounded = replace(
            instance,
            matrix=vstack([instance.matrix, csr_array(cost[None])], format="csr"),
            row_lower=np.append(instance.row_lower, -np.inf),
            row_upper=np.append(instance.row_upper, worst),
            column_names=(),
        )
    implied = propagate(bounded, bounded.matrix.tocsc(), instance.lower, instance.upper)
    if len(implied.violated):
        return instance
    binary = instance.integer & (instance.lower == 0) & (instance.upper == 1)
    lower, upper = np.where(binary, 0, implied.lower), np.where(binary, 1, implied.upper)
    matrix, count = instance.matrix, instance.num_rows
    rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
    # Each inequality is turned into `entries @ x <= side`.
    sign = np.where(np.isinf(instance.row_lower), 1.0, -1.0)
    side = np.where(sign > 0, instance.row_upper, -instance.row_lower)
    entries = sign[rows] * matrix.data
    most = np.bincount(rows, entries * np.where(entries > 0, upper[matrix.indices], lower[matrix.indices]), count)
    one_sided = np.isinf(instance.row_lower) != np.isinf(instance.row_upper)
    needed = np.full(count, np.inf)
    needed[one_sided] = np.ceil(1.001 * np.maximum(most[one_sided] - side[one_sided], 0)) + 1
    cut = np.flatnonzero(binary[matrix.indices] & (np.abs(entries) > needed[rows]))
    tight = np.copysign(needed[rows[cut]], entries[cut])
    side = side - np.bincount(rows[cut], np.maximum(entries[cut] - tight, 0), count)
    entries[cut] = tight
    return replace(
        instance,
        lower=-_cut_if_huge(-instance.lower, -lower),
        upper=_cut_if_huge(instance.upper, upper),
        matrix=csr_array((sign[rows] * entries, matrix.indices, matrix.indptr), shape=matrix.shape),
        row_lower=np.where(sign > 0, instance.row_lower, -side),
        row_upper=np.where(sign > 0, side, instance.row_upper),
    )


def _cut_if_huge(upper: Floats, implied: Floats) -> Floats:
    """With room to spare, so that rounding in the implied bound cuts off no plan."""
    loose = np.ceil(implied + 0.001 * np.abs(implied)) + 1
    return np.where(np.isfinite(upper) & (upper >= HUGE), np.minimum(upper, loose), upper)


def split_big_m(instance: Instance) -> Split:
    matrix, count = instance.matrix.tocoo(), instance.num_columns
    needed = np.log(ratios(instance) / _ORDINARY) / np.log(_STEP)
    # A third helper runs to 1e9, where floating point can hardly tell whether it is whole. It comes only when it must.
    steps = np.minimum(np.ceil(needed), np.maximum(np.floor(needed), 2)).clip(0).astype(np.int64)
    depth = np.zeros(count, dtype=np.int64)
    np.maximum.at(depth, matrix.col, steps)
    origin, first = np.repeat(np.arange(count), depth), np.cumsum(depth) - depth
    helpers = np.arange(len(origin))
    level = helpers - first[origin] + 1
    links, zeros = instance.num_rows + helpers, np.zeros(len(origin))
    entries = np.concatenate([matrix.data / _STEP**steps, zeros + 1, zeros - _STEP])
    rows = np.concatenate([matrix.row, links, links])
    moved = np.where(steps > 0, count + first[matrix.col] + steps - 1, matrix.col)
    columns = np.concatenate([moved, count + helpers, np.where(level > 1, count + helpers - 1, origin)])
    split = Split(instance, origin, _STEP**level)
    extended = Instance(
        cost=np.concatenate([instance.cost, zeros]),
        matrix=coo_array((entries, (rows, columns)), shape=np.add(matrix.shape, len(origin))).tocsr(),
        row_lower=np.concatenate([instance.row_lower, zeros]),
        row_upper=np.concatenate([instance.row_upper, zeros]),
        lower=split.extended(np.where(instance.integer, np.ceil(instance.lower - 1e-9), instance.lower)),
        upper=split.extended(np.where(instance.integer, np.floor(instance.upper + 1e-9), instance.upper)),
        integer=np.concatenate([instance.integer, zeros == 0]),
        maximize=instance.maximize,
        offset=instance.offset,
        name=instance.name,
    )
    return replace(split, instance=extended)
