"""Adding rows and helper binaries to a model, to count the integer columns that differ from a plan."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.mip.arrays import Floats, Indices
from bipc.mip.check import TOLERANCE
from bipc.mip.instance import Instance
from bipc.mip.propagate import propagate

_LEAST_REACH, _MOST_REACH = 1e4, 1e6


def with_binaries(instance: Instance, count: int) -> Instance:
    """The new columns come last, and cost nothing."""
    matrix, zeros = instance.matrix, np.zeros(count)
    return replace(
        instance,
        matrix=csr_array((matrix.data, matrix.indices, matrix.indptr), (instance.num_rows, matrix.shape[1] + count)),
        cost=np.append(instance.cost, zeros),
        lower=np.append(instance.lower, zeros),
        upper=np.append(instance.upper, zeros + 1),
        integer=np.append(instance.integer, zeros == 0),
        column_names=(),
        row_names=(),
    )


def with_rows(instance: Instance, rows: csr_array, lower: Floats | float, upper: Floats | float) -> Instance:
    """The new rows come last."""
    matrix, count = vstack([instance.matrix, rows], format="csr"), rows.shape[0]
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return replace(
        instance,
        matrix=matrix,
        row_lower=np.append(instance.row_lower, np.broadcast_to(lower, count)),
        row_upper=np.append(instance.row_upper, np.broadcast_to(upper, count)),
        column_names=(),
        row_names=(),
    )


def row_each(instance: Instance, columns: Indices, weights: Floats | float = 1.0) -> csr_array:
    """For each of these columns, a row with just that entry."""
    count = len(columns)
    return csr_array((np.ones(count) * weights, columns, np.arange(count + 1)), (count, instance.num_columns))


@dataclass(frozen=True, eq=False)
class Room:
    """How far some integer columns can move from their values in a plan."""

    up: Floats
    down: Floats
    """Negative where the value lies beyond that end."""
    reach: float | None
    """What stands in for the room of a column that has no bound, if one has none."""

    @classmethod
    def of(cls, instance: Instance, columns: Indices, values: Floats) -> Room:
        lower, upper = instance.lower, instance.upper
        if not instance.binary[columns].all():
            implied = propagate(instance, instance.matrix.tocsc(), lower, upper)
            lower, upper = (lower, upper) if len(implied.violated) else (implied.lower, implied.upper)
        up, down = np.floor(upper[columns] + TOLERANCE) - values, values - np.ceil(lower[columns] - TOLERANCE)
        if np.isfinite(up).all() and np.isfinite(down).all():
            return cls(up, down, None)
        sides = np.abs(np.concatenate([instance.row_lower, instance.row_upper]))
        reach = np.clip(10 * sides.max(where=np.isfinite(sides), initial=0), _LEAST_REACH, _MOST_REACH)
        reach = float(np.ceil(max(reach, 10 * np.abs(values).max(), -10 * up.min(), -10 * down.min())))
        return cls(np.where(np.isinf(up), reach, up), np.where(np.isinf(down), reach, down), reach)

    @property
    def way(self) -> Floats:
        """1 or -1 where a column can only take one step that way, so that its change is linear. Otherwise 0."""
        return 1.0 * ((self.up == 1) & (self.down <= 0)) - ((self.down == 1) & (self.up <= 0))
