"""An instance as a bipartite graph of columns and rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.prediction.features import standardised
from bipc.solvers import Basis, Relaxation

_CLOSE = 1e-5


def raw_features(instance: Instance, relaxation: Relaxation | None) -> tuple[Floats, Floats]:
    """15 features per column and 4 per row. Those of the LP are zero without one."""
    matrix, cost, binary = instance.matrix, instance.sense * instance.cost, instance.binary
    columns, rows = np.zeros((15, instance.num_columns), np.float32), np.zeros((4, instance.num_rows), np.float32)
    columns[:3] = binary, instance.integer & ~binary, ~instance.integer
    # Magnitudes are squashed, because a few huge ones would leave the rest alike after standardising.
    columns[3:6] = np.arcsinh(cost), np.isfinite(instance.lower), np.isfinite(instance.upper)

    # Each row is read as "at most", scaled to unit length.
    has_upper = np.isfinite(instance.row_upper)
    side = np.where(has_upper, instance.row_upper, np.where(np.isfinite(instance.row_lower), instance.row_lower, 0))
    squares = np.bincount(np.repeat(np.arange(len(side)), np.diff(matrix.indptr)), matrix.data**2, len(side))
    scale = np.where(has_upper, 1.0, -1.0) / np.sqrt(np.where(squares > 0, squares, 1.0))
    rows[:2] = scale * (matrix @ cost) / (np.linalg.norm(cost) or 1.0), np.arcsinh(scale * side)
    if relaxation is not None:
        values = relaxation.values
        columns[6:8] = _meets(values, instance.lower), _meets(values, instance.upper)
        columns[8] = instance.integer * np.abs(values - np.rint(values))
        columns[9:13] = relaxation.basis == np.arange(len(Basis))[:, None]
        columns[13:] = np.arcsinh(instance.sense * relaxation.reduced_costs), np.arcsinh(values)
        activity = matrix @ values
        slack = np.minimum(instance.row_upper - activity, activity - instance.row_lower)
        rows[2] = slack * np.abs(scale) <= _CLOSE * np.maximum(1, np.abs(scale * side))
        rows[3] = np.arcsinh(instance.sense * relaxation.duals / scale)
    return columns.T, rows.T


def _meets(values: Floats, bound: Floats) -> Mask:
    return np.abs(values - bound) <= _CLOSE * np.maximum(1, np.abs(values))


@dataclass(frozen=True, eq=False)
class Encoder:
    """Standardises the features, and tells the network which column is which."""

    column_mean: Floats
    column_spread: Floats
    row_mean: Floats
    row_spread: Floats
    frequency: Floats
    """The logit of how often each column was non-zero in training, and 0 for a continuous one."""

    @classmethod
    def fit(cls, graphs: Iterable[tuple[Floats, Floats]], frequency: Floats) -> Encoder:
        of_columns, of_rows = zip(*((_moments(columns), _moments(rows)) for columns, rows in graphs), strict=True)
        return cls(*_mean_and_spread(of_columns), *_mean_and_spread(of_rows), frequency)

    @property
    def column_inputs(self) -> int:
        return len(self.column_mean) + self._bits + 1

    @property
    def _bits(self) -> int:
        return (len(self.frequency) - 1).bit_length()

    def __call__(self, instance: Instance, relaxation: Relaxation | None) -> tuple[Floats, Floats]:
        columns, rows = raw_features(instance, relaxation)
        index = np.arange(len(columns), dtype="<u4").view(np.uint8).reshape(-1, 4)
        identity = 2 * np.unpackbits(index, axis=1, count=self._bits, bitorder="little").astype(np.float32) - 1
        parts = standardised(columns, self.column_mean, self.column_spread), identity, self.frequency[:, None] / 4
        return np.hstack(parts), standardised(rows, self.row_mean, self.row_spread)


def _moments(features: Floats) -> Floats:
    sums = features.sum(axis=0, dtype=float), np.square(features, dtype=float).sum(axis=0)
    return np.array(sums) / max(len(features), 1)


def _mean_and_spread(moments: Iterable[Floats]) -> tuple[Floats, Floats]:
    mean, square = np.mean(list(moments), axis=0)
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    return mean.astype(np.float32), np.where(spread > 1e-6, spread, 0).astype(np.float32)


def sampled_edges(instance: Instance, most: int, rng: np.random.Generator) -> tuple[Indices, Indices, Indices]:
    """The rows and columns of about `most` edges at most, and the integer columns that have all their edges there."""
    matrix, scored = instance.matrix, np.flatnonzero(instance.integer)
    rows, columns = np.repeat(np.arange(instance.num_rows), np.diff(matrix.indptr)), matrix.indices
    if matrix.nnz <= most:
        return rows, columns, scored
    scored = rng.permutation(scored)
    load = np.cumsum(1 + np.bincount(columns, minlength=instance.num_columns)[scored])
    scored = np.sort(scored[: max(1, int(np.searchsorted(load, most // 4)))])
    kept = np.isin(columns, scored, kind="table")
    # Attention is a weighted mean, so a sample of a row's other columns stands in for them all.
    others = np.flatnonzero(np.isin(rows, rows[kept], kind="table") & ~kept)
    kept[rng.choice(others, min(len(others), max(most - int(kept.sum()), 0)), replace=False)] = True
    return rows[kept], columns[kept], scored
