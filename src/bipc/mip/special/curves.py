"""Piecewise-linear functions: their pieces, their values, and what they make of bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.mip.special.table import Kind, Table

AT_JUMP = 1e-6
"""A cost's argument counts as being at a jump within this distance, relative to its size where that is above 1."""
JUMP = 1e-6
"""Points that are nearer than this in x are a jump: the function takes their values, and none between them."""
_NARROW = 1e-3
"""A narrower piece is measured from 0 to 1 and not along x, so that neither its length nor its slope is extreme."""

Range = tuple[float, float]


class Piece(NamedTuple):
    """The points `(x + run * t, y + rise * t)` for t from 0 to `length`."""

    x: float
    y: float
    run: float
    rise: float
    length: float

    @property
    def is_jump(self) -> bool:
        """Then t is 0 or 1."""
        return self.run < JUMP


def pieces_of(x: Sequence[float], y: Sequence[float]) -> list[Piece]:
    pieces = []
    for (left, right), (start, end) in zip(pairwise(x), pairwise(y), strict=True):
        length = right - left if right - left >= _NARROW else 1.0
        pieces.append(Piece(left, start, (right - left) / length, (end - start) / length, length))
    return pieces


def spans(pieces: Sequence[Piece]) -> list[Range]:
    """The range of t on each piece. The first and the last go on without end."""
    last = len(pieces) - 1
    return [(0.0 if at else -math.inf, piece.length if at < last else math.inf) for at, piece in enumerate(pieces)]


def is_convex(pieces: Sequence[Piece], sense: float) -> bool:
    """Whether `sense * f` is convex, up to rounding in its slopes."""
    if any(piece.rise and piece.is_jump for piece in pieces):
        return False
    slopes = [sense * piece.rise / piece.run for piece in pieces if not piece.is_jump]
    return all(before <= after + 1e-12 * abs(after) for before, after in pairwise(slopes))


def within(pieces: Sequence[Piece], x: Range, y: Range) -> tuple[Range, Range] | None:
    """The smallest box around the part of the graph that lies in this one. None if no part does."""
    xs, ys = [], []
    for piece, (low, high) in zip(pieces, spans(pieces), strict=True):
        for start, step, (least, most) in ((piece.x, piece.run, x), (piece.y, piece.rise, y)):
            # The margin keeps a piece that only touches the box, whatever the rounding.
            margin = 1e-9 * max(1.0, abs(start))
            if step:
                first, last = sorted(((least - margin - start) / step, (most + margin - start) / step))
                low, high = max(low, first), min(high, last)
            elif not least - margin <= start <= most + margin:
                low, high = math.inf, -math.inf
        if low <= high:
            xs += [piece.x + piece.run * t if piece.run else piece.x for t in (low, high)]
            ys += [piece.y + piece.rise * t if piece.rise else piece.y for t in (low, high)]
    return ((min(xs), max(xs)), (min(ys), max(ys))) if xs else None


def values_near(
    table: Table, chosen: Indices, at: Floats, reach: Floats, near: Floats
) -> tuple[Indices, Floats, Floats]:
    """For each piece that comes within `near` of `at`: its function's place in `chosen`, and two of its values.

    Those are at `at - reach` and `at + reach`, or at the piece's nearest end. A jump counts with its first point.
    """
    point, owner = table.pieces(chosen)
    x0, x1, y0, y1 = table.x[point], table.x[point + 1], table.y[point], table.y[point + 1]
    left = np.where(point == table.point_starts[chosen][owner], -np.inf, x0)
    right = np.where(point + 2 == table.point_starts[chosen + 1][owner], np.inf, x1)
    slope = (y1 - y0) / np.where(x1 - x0 < JUMP, np.inf, x1 - x0)
    counts = (left <= (at + near)[owner]) & ((at - near)[owner] <= right)
    first, last = (y0 + slope * (np.clip(end[owner], left, right) - x0) for end in (at - reach, at + reach))
    return owner[counts], first[counts], last[counts]


def total_cost(table: Table, values: Floats, sense: float) -> float:
    """The sum of the piecewise-linear costs. At a jump, the best of its points counts."""
    chosen = table.where(Kind.COST)
    at = values[table.head[chosen]]
    owner, costs, _ = values_near(table, chosen, at, np.zeros(len(at)), AT_JUMP * np.maximum(1, np.abs(at)))
    best = np.full(len(chosen), np.nan)
    np.fmin.at(best, owner, sense * costs)
    return float(sense * best.sum())
