"""The last step of every reader: the checks and the form that `Instance` promises."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bipc.errors import InputError, some_of
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.names import distinct, repeated

INFINITY = 1e20
"""Both solvers take a bound or side of this size as missing."""


def finished(instance: Instance, source: str) -> Instance:
    """`source` is what messages call the model."""
    columns, rows, matrix = instance.column_names, distinct(instance.row_names), instance.matrix
    if not columns:
        raise InputError(f"{source} has no columns, so there is nothing to solve. Check how it was built.")
    if twice := repeated(columns):
        raise InputError(f"{source} has several columns of one name ({some_of(twice)}). Give each column its own.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lower, upper = _open(instance.lower), _open(instance.upper)
    row_lower, row_upper = _open(instance.row_lower), _open(instance.row_upper)
    for what, names, bad in (
        ("cost of column", columns, np.flatnonzero(~(np.abs(instance.cost) < INFINITY))),
        ("coefficient of column", columns, matrix.indices[~(np.abs(matrix.data) < INFINITY)]),
        ("bound of column", columns, np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))),
        ("side of row", rows, np.flatnonzero(~((row_lower < np.inf) & (row_upper > -np.inf)))),
        ("objective", ("constant",), np.flatnonzero([not abs(instance.offset) < INFINITY])),
    ):
        if len(bad):
            raise InputError(
                f"{source}: the {what} {names[bad[0]]} is infinite or not a number. "
                f"Give it a value below {INFINITY:g} in size."
            )
    return replace(instance, row_names=rows, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _open(sides: Floats) -> Floats:
    return np.where(np.abs(sides) >= INFINITY, np.copysign(np.inf, sides), sides)
