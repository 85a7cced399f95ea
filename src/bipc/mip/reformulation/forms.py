"""The linear form of each kind of constraint, and the values that its helper columns take in a given plan.

A form's columns and rows depend on the constraint's kind, columns and number of points. Bounds, sides and points only
set coefficients. Each `_*_values` function lists the helpers in the order in which its form adds them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.reformulation.builder import Builder
from bipc.mip.reformulation.labels import split
from bipc.mip.special.curves import AT_JUMP, Piece, is_convex, pieces_of, spans, within
from bipc.mip.special.table import Entry, Kind


def add_form(builder: Builder, entry: Entry) -> None:
    _FORMS[entry.kind][0](builder, entry)


def helper_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    """For a plan that breaks the constraint, those of the nearest case that it allows."""
    return _FORMS[entry.kind][1](entry, values, sense)


def _indicator(builder: Builder, entry: Entry) -> None:
    for sign, side, word in ((1.0, entry.upper, "le"), (-1.0, -entry.lower, "ge")):
        if math.isfinite(side):
            terms = [(column, sign * number) for column, number in zip(entry.columns, entry.numbers, strict=True)]
            builder.row_if((f"if{entry.value}_{word}", entry.head), entry.head, entry.value, terms, side)


def _logic(builder: Builder, entry: Entry) -> None:
    """And: the result is at most each operand, and at least their sum less all but one. Or is its mirror image."""
    role, sign = ("and", 1.0) if entry.kind is Kind.AND else ("or", -1.0)
    for column in entry.columns:
        builder.row((f"{role}_each", entry.head, _operand(builder, column)), [(entry.head, sign), (column, -sign)])
    terms = [(entry.head, -sign), *((column, sign) for column in entry.columns)]
    builder.row((f"{role}_all", entry.head), terms, upper=len(entry.columns) - 1.0 if sign > 0 else 0.0)


def _no_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    return []


def _sos(builder: Builder, entry: Entry) -> None:
    """One binary for each column (SOS1) or pair of neighbours (SOS2) that may be the non-zero one."""
    width, role = _width(entry), entry.kind.name.lower()
    if len(entry.columns) <= width:
        return
    chosen = [builder.binary((role, column)) for column in entry.columns[: len(entry.columns) - width + 1]]
    for at, column in enumerate(entry.columns):
        own = chosen[max(at - width + 1, 0) : at + 1]
        for sign, word in ((1.0, "le"), (-1.0, "ge")):
            bound = builder.bound(column, sign)
            builder.row((f"{role}_{word}", column), [(column, sign), *((one, -sign * bound) for one in own)])
    first = min(entry.columns, key=builder.name_of)
    builder.row((f"{role}_one", first), [(one, 1.0) for one in chosen], upper=1.0)


def _sos_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    if len(entry.columns) <= (width := _width(entry)):
        return []
    sizes = np.convolve(np.abs(values[entry.columns]), np.ones(width), "valid")
    return [float(at == sizes.argmax() and sizes[at] > 0) for at in range(len(sizes))]


def _width(entry: Entry) -> int:
    return 1 if entry.kind is Kind.SOS1 else 2


def _semi(builder: Builder, entry: Entry) -> None:
    """`lower * on <= x <= upper * on`. A range that holds zero restricts nothing, and needs no bounds."""
    column, idle = entry.head, entry.lower <= 0 <= entry.upper
    on = builder.binary(("semi", column), lower=float(idle))
    for sign, end, word in ((1.0, entry.upper, "le"), (-1.0, entry.lower, "ge")):
        if idle:
            builder.row((f"semi_{word}", column))
        else:
            limit = min(sign * end, sign * builder.bound(column, sign))
            builder.row((f"semi_{word}", column), [(column, sign), (on, -limit)])


def _semi_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    value = values[entry.head]
    return [float(max(entry.lower - value, value - entry.upper) < abs(value) or entry.lower <= 0 <= entry.upper)]


def _extremum(builder: Builder, entry: Entry) -> None:
    """Max: the result is at least each operand, and at most the one that a binary picks. Min is its mirror image."""
    head, role = entry.head, entry.kind.name.lower()
    sign, constant = _direction(entry)
    operands = [(_operand(builder, column), [(column, -sign)], 0.0) for column in entry.columns]
    operands += [("constant", [], sign * constant)] if math.isfinite(constant) else []
    far = builder.upper if sign > 0 else builder.lower
    if len(operands) > 1 and math.isinf(far[head]):
        for column in entry.columns:
            builder.bound(column, sign)  # The result lacks a bound because an operand does, so name that one first.
    picks = []
    for index, operand, side in operands:
        terms = [(head, sign), *operand]
        picks.append(builder.binary((role, head, index), lower=float(len(operands) == 1)))
        builder.row((f"{role}_each", head, index), terms, side, math.inf)
        builder.row_if((f"{role}_picked", head, index), picks[-1], 1, terms, side)
    builder.row((f"{role}_one", head), [(pick, 1.0) for pick in picks], 1.0, 1.0)


def _extremum_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    sign, constant = _direction(entry)
    operands = sign * np.append(values[entry.columns], [constant] if math.isfinite(constant) else [])
    return [float(at == operands.argmax()) for at in range(len(operands))]


def _direction(entry: Entry) -> tuple[float, float]:
    return (1.0, entry.lower) if entry.kind is Kind.MAX else (-1.0, entry.upper)


def _operand(builder: Builder, column: int) -> str:
    label = split(builder.name_of(column))
    return ",".join((label.stem, *label.indices))


def _abs(builder: Builder, entry: Entry) -> None:
    """The binary is 1 for `result = x`, and 0 for `result = -x`."""
    head, (column,) = entry.head, entry.columns
    never_negative = builder.lower[column] >= 0
    plus = builder.binary(("abs", head), float(never_negative), float(never_negative or builder.upper[column] > 0))
    for sign, value, word in ((1.0, 1, "plus"), (-1.0, 0, "minus")):
        terms = [(head, 1.0), (column, -sign)]
        builder.row(("abs_each", head, word), terms, 0.0, math.inf)
        builder.row_if(("abs_picked", head, word), plus, value, terms, 0.0, off=[(column, -2 * sign)])


def _abs_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    return [float(values[entry.columns[0]] >= 0)]


def _curve(builder: Builder, entry: Entry) -> None:
    """The incremental form: how far each piece is used, and for each inner point a binary that says it is passed.

    A convex cost fills its pieces in order by itself. Its binaries are then fixed, and it needs no bounds.
    """
    (column,), head, pieces = entry.columns, entry.head, pieces_of(entry.x, entry.y)
    is_cost = entry.kind is Kind.COST
    role = "cost" if is_cost else "pwl"
    in_order = len(pieces) == 1 or (is_cost and is_convex(pieces, builder.stated.sense))
    left, right = builder.lower[column], builder.upper[column]
    if not in_order:
        left, right = builder.bound(column, -1), builder.bound(column, 1)
    result = head
    if is_cost:
        box = within(pieces, (left, right), (-math.inf, math.inf))
        best = (
            (box[1][0], math.inf) if box and builder.stated.sense > 0 else (-math.inf, box[1][1] if box else math.inf)
        )
        result = builder.column((role, head), *_widened(*best), cost=1.0)
    starts, ends = [0.0] * len(pieces), [piece.length for piece in pieces]
    starts[0] = min((left - pieces[0].x) / pieces[0].run, 0.0)
    ends[-1] = max((right - pieces[-1].x) / pieces[-1].run, ends[-1])
    used = [builder.column((f"{role}_piece", head, str(at)), starts[at], ends[at]) for at in range(len(pieces))]
    for word, own, start, steps in (
        ("x", column, pieces[0].x, [piece.run for piece in pieces]),
        ("y", result, pieces[0].y, [piece.rise for piece in pieces]),
    ):
        terms = [(own, 1.0), *((one, -step) for one, step in zip(used, steps, strict=True))]
        builder.row((f"{role}_{word}", head), terms, start, start)
    for at, (before, after) in enumerate(pairwise(used)):
        index = str(at + 1)
        passed = builder.binary((f"{role}_past", head, index), upper=float(not in_order))
        if in_order:
            builder.row((f"{role}_full", head, index))
            builder.row((f"{role}_open", head, index))
            continue
        if pieces[at].is_jump:
            builder.row((f"{role}_full", head, index), [(before, -1.0), (passed, 1.0)], 0.0, 0.0)
        else:
            builder.row_if((f"{role}_full", head, index), passed, 1, [(before, -1.0)], -pieces[at].length)
        builder.row_if((f"{role}_open", head, index), passed, 0, [(after, 1.0)], 0.0)


def _widened(lower: float, upper: float) -> tuple[float, float]:
    """To whole numbers, so that a bound which only says that the cost has an end is never the one that binds."""
    return float(np.floor(lower - 1)), float(np.ceil(upper + 1))


def _curve_values(entry: Entry, values: Floats, sense: float) -> list[float]:
    pieces, x = pieces_of(entry.x, entry.y), values[entry.columns[0]]
    is_cost = entry.kind is Kind.COST
    y = values[entry.head]
    places = [_place(piece, span, x) for piece, span in zip(pieces, spans(pieces), strict=True)]
    points = [(piece.x + piece.run * t, piece.y + piece.rise * t) for piece, t in zip(pieces, places, strict=True)]

    def rank(at: int) -> tuple[float, float]:
        off = abs(points[at][0] - x)
        if is_cost:
            return max(off - AT_JUMP * max(1.0, abs(x)), 0.0), sense * points[at][1]
        # y counts too, so that an x that was printed to few digits stays on its side of a jump.
        return off / max(1.0, abs(x)) + abs(points[at][1] - y) / max(1.0, abs(y)), 0.0

    on = min(range(len(pieces)), key=rank)
    used = [piece.length for piece in pieces[:on]] + [places[on]] + [0.0] * (len(pieces) - on - 1)
    return [*([points[on][1]] if is_cost else []), *used, *(float(at < on) for at in range(len(pieces) - 1))]


def _place(piece: Piece, span: tuple[float, float], x: float) -> float:
    """Where the piece comes nearest to `x`. A jump stands for its first point, as the next piece has its second."""
    return 0.0 if piece.is_jump else min(max((x - piece.x) / piece.run, span[0]), span[1])


_FORMS: dict[Kind, tuple[Callable[[Builder, Entry], None], Callable[[Entry, Floats, float], list[float]]]] = {
    Kind.INDICATOR: (_indicator, _no_values),
    Kind.SOS1: (_sos, _sos_values),
    Kind.SOS2: (_sos, _sos_values),
    Kind.SEMI: (_semi, _semi_values),
    Kind.PIECEWISE: (_curve, _curve_values),
    Kind.COST: (_curve, _curve_values),
    Kind.MAX: (_extremum, _extremum_values),
    Kind.MIN: (_extremum, _extremum_values),
    Kind.ABS: (_abs, _abs_values),
    Kind.AND: (_logic, _no_values),
    Kind.OR: (_logic, _no_values),
}
