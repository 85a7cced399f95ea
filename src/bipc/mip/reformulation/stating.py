"""From a reader's constraints to a checked table, and to the column types and bounds that they imply."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bipc.errors import InputError
from bipc.mip.arrays import Indices
from bipc.mip.instance import Instance
from bipc.mip.special import constraints as special
from bipc.mip.special.carried import SpecialPart
from bipc.mip.special.curves import JUMP
from bipc.mip.special.table import Entry, Kind, Table

_INFINITY = 1e20
"""Both solvers take a bound or side of this size as missing."""


def with_constraints(linear: Instance, constraints: Sequence[special.Special]) -> Instance:
    """The model as stated. Switches and logical operands become binary, and a semi-continuous column may be zero."""
    entries = []
    for constraint in constraints:
        if isinstance(constraint, special.SOS) and not constraint.columns:
            continue
        entry = _entry(linear, constraint)
        if fault := _fault(entry) or _endless_jump(linear, entry):
            raise InputError(f"{linear.name}: {entry.described(linear.column_names)} {fault}")
        entries.append(_normal(entry))
    if not entries:
        return linear
    table = Table.of(entries)
    for kind in (Kind.SEMI, Kind.COST):
        if len(twice := np.flatnonzero(np.bincount(table.head[table.where(kind)]) > 1)):
            described = Entry(kind, int(twice[0])).described(linear.column_names)
            raise InputError(f"{linear.name}: {described} is given twice. Keep one.")
    lower, upper, integer = linear.lower.copy(), linear.upper.copy(), linear.integer.copy()
    semi = table.head[table.where(Kind.SEMI)]
    lower[semi], upper[semi] = np.minimum(lower[semi], 0), np.maximum(upper[semi], 0)
    binary = binary_columns(table)
    lower[binary], upper[binary], integer[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1), True
    return replace(linear, lower=lower, upper=upper, integer=integer, special=stated_part(table, *linear.matrix.shape))


def stated_part(table: Table, rows: int, columns: int) -> SpecialPart:
    none = np.zeros(0, dtype=np.int64)
    return SpecialPart(table, np.arange(columns), np.arange(rows), none, none, none, none, None)


def binary_columns(table: Table) -> Indices:
    operands = table.columns[table.members(table.where(Kind.AND, Kind.OR))[0]]
    return np.union1d(table.head[table.where(Kind.INDICATOR, Kind.AND, Kind.OR)], operands)


def _entry(linear: Instance, one: special.Special) -> Entry:
    def refuse(fault: str) -> InputError:
        return InputError(f"{linear.name}: {type(one).__name__} constraint {one.name or 'without a name'} {fault}")

    single = [getattr(one, part) for part in ("switch", "result", "column") if hasattr(one, part)]
    for column in (*single, *getattr(one, "columns", ())):
        if not 0 <= column < linear.num_columns:
            raise refuse(f"has column number {column}, and there are {linear.num_columns:,}. Count them from 0.")
    name = one.name
    match one:
        case special.Indicator():
            sides = _open(one.lower), _open(one.upper)
            return Entry(Kind.INDICATOR, one.switch, one.columns, one.coefficients, one.value, *sides, name=name)
        case special.SOS():
            if one.kind not in (1, 2):
                raise refuse(f"is of type {one.kind}. Only types 1 and 2 exist.")
            return Entry(Kind.SOS1 if one.kind == 1 else Kind.SOS2, one.columns[0], one.columns, one.weights, name=name)
        case special.SemiContinuous():
            lower, upper = _open(linear.lower[one.column]), _open(linear.upper[one.column])
            return Entry(Kind.SEMI, one.column, lower=lower, upper=upper, name=name)
        case special.Piecewise():
            return Entry(Kind.PIECEWISE, one.result, (one.column,), x=one.x, y=one.y, name=name)
        case special.PiecewiseCost():
            return Entry(Kind.COST, one.column, (one.column,), x=one.x, y=one.y, name=name)
        case special.Max():
            return Entry(Kind.MAX, one.result, one.columns, lower=_constant(one.constant, -math.inf), name=name)
        case special.Min():
            return Entry(Kind.MIN, one.result, one.columns, upper=_constant(one.constant, math.inf), name=name)
        case special.Abs():
            return Entry(Kind.ABS, one.result, (one.column,), name=name)
        case special.And() | special.Or():
            return Entry(Kind.AND if isinstance(one, special.And) else Kind.OR, one.result, one.columns, name=name)


def _open(side: float) -> float:
    return math.copysign(math.inf, side) if abs(side) >= _INFINITY else float(side)


def _constant(constant: float | None, none: float) -> float:
    return none if constant is None or abs(constant) >= _INFINITY else constant


def _fault(entry: Entry) -> str | None:
    kind = entry.kind
    sides_usable = entry.lower < math.inf and entry.upper > -math.inf
    if not (sides_usable and all(abs(number) < _INFINITY for number in (*entry.numbers, *entry.x, *entry.y))):
        return f"has a number that is infinite or not a number. Give it a value below {_INFINITY:g} in size."
    if kind in (Kind.INDICATOR, Kind.SOS1, Kind.SOS2) and len(entry.columns) != len(entry.numbers):
        return f"has {len(entry.columns)} columns and {len(entry.numbers)} numbers. Give one for each column."
    if kind is Kind.INDICATOR and entry.value not in (0, 1):
        return f"applies where its switch is {entry.value}. A switch is 0 or 1."
    if kind in (Kind.SOS1, Kind.SOS2) and len(set(entry.columns)) < len(entry.columns):
        return "lists a column twice. List each once."
    if kind in (Kind.PIECEWISE, Kind.COST):
        if len(entry.x) != len(entry.y) or len(entry.x) < 2:
            return f"has {len(entry.x)} x and {len(entry.y)} y values. Give two points or more."
        if any(after < before for before, after in pairwise(entry.x)):
            return "has a point whose x is below that of the point before it. Sort the points by x."
    if kind in (Kind.MAX, Kind.MIN) and not entry.columns and math.isinf(entry.lower) and math.isinf(entry.upper):
        return "has neither a column nor a constant. Give it one."
    return None


def _endless_jump(linear: Instance, entry: Entry) -> str | None:
    """A jump at either end has no slope to go on with."""
    if not (x := entry.x):
        return None
    column = entry.columns[0]
    name = linear.column_names[column] if linear.column_names else f"#{column}"
    if x[1] - x[0] < JUMP and linear.lower[column] < x[0] - JUMP:
        return f"starts with a jump, so it has no value below {x[0]:g}. Give column {name} that lower bound."
    if x[-1] - x[-2] < JUMP and linear.upper[column] > x[-1] + JUMP:
        return f"ends with a jump, so it has no value above {x[-1]:g}. Give column {name} that upper bound."
    return None


def _normal(entry: Entry) -> Entry:
    if entry.kind in (Kind.SOS1, Kind.SOS2):
        order = sorted(range(len(entry.columns)), key=entry.numbers.__getitem__)
        columns = [entry.columns[at] for at in order]
        return entry._replace(head=columns[0], columns=columns, numbers=[entry.numbers[at] for at in order])
    if entry.kind is Kind.INDICATOR:
        sums: dict[int, float] = {}
        for column, number in zip(entry.columns, entry.numbers, strict=True):
            sums[column] = sums.get(column, 0.0) + number
        columns = sorted(column for column in sums if sums[column])
        return entry._replace(columns=columns, numbers=[sums[column] for column in columns])
    if entry.kind in (Kind.PIECEWISE, Kind.COST):
        x, y = list(entry.x), list(entry.y)
        # With a level piece outside the column's bounds, a jump at either end is like any other.
        if x[1] - x[0] < JUMP:
            x, y = [x[0] - max(1.0, abs(x[0])), *x], [y[0], *y]
        if x[-1] - x[-2] < JUMP:
            x, y = [*x, x[-1] + max(1.0, abs(x[-1]))], [*y, y[-1]]
        return entry._replace(x=x, y=y)
    return entry._replace(columns=list(dict.fromkeys(entry.columns)))
