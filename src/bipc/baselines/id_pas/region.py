"""The trust region: few of the columns most likely to be zero may be non-zero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.baselines.zeros import can_be_zero
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.solvers import Solver

_LARGEST_BOUND = 1e4
"""With a larger bound as its big M, a switch that the solver takes for 0 lets a whole unit through."""

_GROWTH = (1.0, 1.1, 1.3, 2.0)
"""The first rounds leave this many times as many columns free as the region does."""

_KEPT = (0.9, 0.75, 0.5)
"""The later rounds keep this share of the predicted zeros."""


@dataclass(frozen=True)
class Region:
    """All in percent."""

    kb: float
    """Of the binaries, how many are predicted zero."""
    ki: float
    """The same of the other integers."""
    delta: float
    """Of those, how many may be non-zero after all."""

    @property
    def name(self) -> str:
        return f"kb={self.kb:g} ki={self.ki:g} delta={self.delta:g}"


def rankings(instance: Instance, logits: Floats) -> tuple[Indices, Indices]:
    """The binaries and the other integers that can be zero, the likeliest zero first."""
    order = np.flatnonzero(instance.integer)[np.argsort(logits, kind="stable")]
    order = order[can_be_zero(instance, order)]
    binary = instance.binary[order]
    return order[binary], order[~binary]


def share_of(count: int | Indices, percent: float | Floats) -> Indices:
    return np.floor(np.multiply(count, percent) / 100 + 1e-9).astype(np.int64)


def loosening(count: int, percent: float) -> list[int]:
    """How many of `count` columns each round predicts zero.

    Where plans are sparse, a tenth of the zeros is several times the free columns, so smaller steps come first.
    """
    shares = [max(100 - growth * (100 - percent), _KEPT[0] * percent) for growth in _GROWTH]
    return [int(share_of(count, share)) for share in (*shares, *(kept * percent for kept in _KEPT))]


def budget_of(count: int | Indices, delta: float) -> Indices:
    return np.ceil(np.multiply(count, delta) / 100 - 1e-9).astype(np.int64)


def trust_region(instance: Instance, zeros: Indices, budget: int, usual: Floats, solver: Solver) -> Instance | None:
    """The instance with at most `budget` of `zeros` non-zero, in the most exact form that the licence allows.

    A bounded integer is counted by a binary switch. Any other counts by its size over its `usual` non-zero size.
    """
    lower, upper = instance.lower[zeros], instance.upper[zeros]
    reach, either_sign = np.maximum(-lower, upper), (lower < 0) & (upper > 0)
    switched = (reach <= _LARGEST_BOUND) & ((reach > 1) | either_sign)
    weight = 1 / np.minimum(usual[zeros], reach)
    nothing = np.zeros(len(zeros), dtype=bool)
    for switch, helped in ((switched, switched | either_sign), (nothing, either_sign), (nothing, nothing)):
        # A column of either sign has no linear size without a helper, so it is then left free.
        direct = ~helped & ~either_sign
        signed = np.where(upper > 0, weight, -weight)
        extended = _extended(
            instance, zeros[direct], signed[direct], zeros[helped], switch[helped], weight[helped], budget
        )
        if solver.fits(extended):
            return extended
    return None


def _extended(
    instance: Instance, direct: Indices, costs: Floats, helped: Indices, switch: Mask, weight: Floats, budget: int
) -> Instance:
    count, helpers = instance.num_columns, len(helped)
    width = count + helpers
    own = instance.matrix
    blocks = [csr_array((own.data, own.indices, own.indptr), shape=(instance.num_rows, width))]
    # x <= upper * z and -x <= -lower * z for a switch z. Otherwise the helper is at least the column's size.
    for sign, bound in ((1.0, instance.upper[helped]), (-1.0, -instance.lower[helped])):
        if len(at := np.flatnonzero(bound > 0)):
            data = np.column_stack([np.full(len(at), sign), -np.where(switch, bound, 1.0)[at]]).ravel()
            indices = np.column_stack([helped[at], count + at]).ravel()
            blocks.append(csr_array((data, indices, 2 * np.arange(len(at) + 1)), shape=(len(at), width)))
    spend = np.zeros(width)
    spend[direct], spend[count:] = costs, np.where(switch, 1.0, weight)
    matrix = vstack([*blocks, csr_array(spend[None])], format="csr")
    added = matrix.shape[0] - instance.num_rows
    return Instance(
        cost=np.append(instance.cost, np.zeros(helpers)),
        matrix=matrix,
        row_lower=np.append(instance.row_lower, np.full(added, -np.inf)),
        row_upper=np.concatenate([instance.row_upper, np.zeros(added - 1), [budget]]),
        lower=np.append(instance.lower, np.zeros(helpers)),
        upper=np.append(instance.upper, np.where(switch, 1.0, np.inf)),
        integer=np.append(instance.integer, switch),
        maximize=instance.maximize,
        offset=instance.offset,
        name=instance.name,
    )
