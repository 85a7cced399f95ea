"""What special constraints mean, in LP and MPS files alike."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bipc.errors import BipcWarning, InputError, some_of
from bipc.formats.finish import finished
from bipc.formats.live import unsupported
from bipc.mip.instance import Instance
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import Abs, And, Indicator, Max, Min, Or, PiecewiseCost, Special

FUNCTIONS = ("MAX", "MIN", "ABS", "AND", "OR", "PWL")


def linearised(path: Path, linear: Instance, special: Sequence[Special]) -> Instance:
    """One instance for a file's linear part and its special constraints."""
    if not special:
        return linear
    if twice := [each.column for each in special if isinstance(each, PiecewiseCost) and linear.cost[each.column]]:
        warnings.warn(
            f"{path} gives both a linear and a piecewise-linear cost to "
            f"{some_of([linear.column_names[at] for at in twice])}. Only the piecewise-linear one counts, as in "
            "Gurobi. Add the linear cost to its points if you mean both.",
            BipcWarning,
            stacklevel=2,
        )
        cost = linear.cost.copy()
        cost[twice] = 0
        linear = replace(linear, cost=cost)
    return reformulate(finished(replace(linear, name=path.name), str(path)), special)


def general_constraint(
    function: str, result: int, columns: Sequence[int], constants: Sequence[float], name: str
) -> Special:
    """`result = function(columns, constants)`. A ValueError says what is wrong with the operands."""
    if function == "MAX":
        return Max(result, tuple(columns), max(constants, default=None), name)
    if function == "MIN":
        return Min(result, tuple(columns), min(constants, default=None), name)
    if function in ("AND", "OR"):
        if constants:
            raise ValueError(f"{function} takes only columns. Remove the number.")
        return (And if function == "AND" else Or)(result, tuple(columns), name)
    if function == "ABS" and len(columns) == 1 and not constants:
        return Abs(result, columns[0], name)
    raise ValueError(f"{function} takes one column. Correct its operands.")


def function_refusal(path: Path, function: str, name: str) -> InputError:
    return unsupported(path, f"general constraints of the kind {function}", [name] if name else [])


def with_slopes(
    x: Sequence[float], y: Sequence[float], before: float, after: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """One more point at each end, so that the first and last pieces have these slopes."""
    return (x[0] - 1, *x, x[-1] + 1), (y[0] - before, *y, y[-1] + after)


class Condition(NamedTuple):
    """Files state an indicator as an ordinary row, which holds if the column `switch` has this value."""

    row: int
    switch: int
    value: int


def split_indicators(instance: Instance, conditions: Sequence[Condition]) -> tuple[Instance, list[Indicator]]:
    """The instance without the rows that have a condition, and these as indicators."""
    if not conditions:
        return instance, []
    rows = np.array([condition.row for condition in conditions])
    matrix = instance.matrix[rows]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    columns, coefficients, starts = tuple(matrix.indices.tolist()), tuple(matrix.data.tolist()), matrix.indptr.tolist()
    indicators = [
        Indicator(
            switch,
            value,
            columns[start:end],
            coefficients[start:end],
            float(instance.row_lower[row]),
            float(instance.row_upper[row]),
            instance.row_names[row],
        )
        for (row, switch, value), start, end in zip(conditions, starts, starts[1:], strict=False)
    ]
    kept = np.bincount(rows, minlength=instance.num_rows) == 0
    linear = replace(
        instance,
        matrix=instance.matrix[np.flatnonzero(kept)],
        row_lower=instance.row_lower[kept],
        row_upper=instance.row_upper[kept],
        row_names=tuple(compress(instance.row_names, kept)),
    )
    return linear, indicators
