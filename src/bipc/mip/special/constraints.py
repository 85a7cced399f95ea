"""The constraints that are not linear rows, as a model states them.

A reader builds the linear part as an `Instance`, lists these over its column positions, and passes both to
`bipc.mip.reformulate.reformulate`, which checks them and returns an equivalent linear instance. Their meaning is
Gurobi's. A `name` is the model's own, and stays empty where it has none. Sequences are tuples of Python numbers.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Indicator:
    """If the binary column `switch` equals `value`, then `lower <= coefficients @ x[columns] <= upper`.

    A missing side is infinite, and an equation has two equal sides.
    """

    switch: int
    value: int
    columns: tuple[int, ...]
    coefficients: tuple[float, ...]
    lower: float
    upper: float
    name: str = ""


@dataclass(frozen=True)
class SOS:
    """Of `kind` 1: at most one column is not zero. Of `kind` 2: at most two, and they are neighbours by weight.

    The columns may come in any order.
    """

    kind: int
    columns: tuple[int, ...]
    weights: tuple[float, ...]
    name: str = ""


@dataclass(frozen=True)
class SemiContinuous:
    """The column is zero or within its bounds in the linear part. It is semi-integer if it is integer there."""

    column: int
    name: str = ""


@dataclass(frozen=True)
class Piecewise:
    """`result = f(column)`, where f joins the points `(x[i], y[i])` and `x` does not fall.

    The first and last pieces go on beyond the end points. Points with one `x` are a jump: f takes the value of
    any of them there, and none in between.
    """

    result: int
    column: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    name: str = ""


@dataclass(frozen=True)
class PiecewiseCost:
    """`f(column)` is added to the objective, on top of the column's cost in the linear part. f is as in `Piecewise`."""

    column: int
    x: tuple[float, ...]
    y: tuple[float, ...]
    name: str = ""


@dataclass(frozen=True)
class Max:
    """`result` is the largest of the columns and the constant. None or an infinite constant stands for no constant."""

    result: int
    columns: tuple[int, ...]
    constant: float | None = None
    name: str = ""


@dataclass(frozen=True)
class Min:
    """`result` is the smallest of the columns and the constant. None or an infinite constant stands for no constant."""

    result: int
    columns: tuple[int, ...]
    constant: float | None = None
    name: str = ""


@dataclass(frozen=True)
class Abs:
    """`result = |column|`."""

    result: int
    column: int
    name: str = ""


@dataclass(frozen=True)
class And:
    """`result` is 1 if all of the columns are 1, and otherwise 0. This makes all of them binary."""

    result: int
    columns: tuple[int, ...]
    name: str = ""


@dataclass(frozen=True)
class Or:
    """`result` is 1 if any of the columns is 1, and otherwise 0. This makes all of them binary."""

    result: int
    columns: tuple[int, ...]
    name: str = ""


Special = Indicator | SOS | SemiContinuous | Piecewise | PiecewiseCost | Max | Min | Abs | And | Or
