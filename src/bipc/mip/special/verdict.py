"""The check of a plan against the special constraints as stated. It knows nothing of helpers or big-Ms."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.special.curves import values_near
from bipc.mip.special.table import Entry, Kind, Table

Allowed = Callable[[Floats], Floats]
"""From the size of a constraint's terms to how far it may be missed."""


def broken(
    table: Table, values: Floats, names: Callable[[], Sequence[str]], allowed: Allowed, small: float
) -> str | None:
    """What is wrong with the values of the model's own columns, or None.

    An indicator's row whose coefficients are all below `small` is checked as if it were scaled up to that size.
    """
    present = np.bincount(table.kind, minlength=len(Kind)) > 0
    for kind in (kind for kind in Kind if present[kind] and kind is not Kind.COST):
        chosen = np.flatnonzero(table.kind == kind)
        if kind is Kind.INDICATOR:
            bad = _indicators(table, chosen, values, allowed, small)
        else:
            bad = _TESTS.get(kind, _functions)(table, chosen, values, allowed)
        if bad.any():
            entry, known = table[chosen[bad.argmax()]], names()
            return f"{entry.described(known)} is broken: {_facts(entry, values, known, allowed)}"
    return None


def underpriced(table: Table, values: Floats, prices: Floats, sense: float, allowed: Allowed) -> Entry | None:
    """The first piecewise-linear cost whose price in the objective is better than its function allows."""
    chosen = table.where(Kind.COST)
    x = values[table.head[chosen]]
    reach = allowed(np.abs(x))
    owner, first, last = values_near(table, chosen, x, reach, reach)
    miss = np.minimum(sense * first, sense * last) - sense * prices[owner]
    bad = np.bincount(owner, miss <= allowed(np.abs(prices))[owner], len(chosen)) == 0
    return table[chosen[bad.argmax()]] if bad.any() else None


def _indicators(table: Table, chosen: Indices, values: Floats, allowed: Allowed, small: float) -> Mask:
    member, owner = table.members(chosen)
    terms = table.numbers[member] * values[table.columns[member]]
    activity, size = np.bincount(owner, terms, len(chosen)), np.bincount(owner, np.abs(terms), len(chosen))
    largest = np.zeros(len(chosen))
    np.maximum.at(largest, owner, np.abs(table.numbers[member]))
    unit = np.where(largest > 0, np.minimum(largest / small, 1.0), 1.0)
    miss = np.maximum(table.lower[chosen] - activity, activity - table.upper[chosen])
    return (values[table.head[chosen]] == table.value[chosen]) & (miss > unit * allowed(size / unit))


def _sets(table: Table, chosen: Indices, values: Floats, allowed: Allowed) -> Mask:
    member, owner = table.members(chosen)
    used = ~_is_zero(values[table.columns[member]], allowed)
    first, last = np.full(len(chosen), len(table.columns)), np.zeros(len(chosen), dtype=np.int64)
    np.minimum.at(first, owner[used], member[used])
    np.maximum.at(last, owner[used], member[used])
    return last - first > (table.kind[chosen] == Kind.SOS2)


def _semis(table: Table, chosen: Indices, values: Floats, allowed: Allowed) -> Mask:
    own = values[table.head[chosen]]
    outside = np.maximum(table.lower[chosen] - own, own - table.upper[chosen]) > allowed(np.abs(own))
    return outside & ~_is_zero(own, allowed)


def _curves(table: Table, chosen: Indices, values: Floats, allowed: Allowed) -> Mask:
    x, y = values[table.columns[table.starts[chosen]]], values[table.head[chosen]]
    reach = allowed(np.abs(x))
    owner, first, last = values_near(table, chosen, x, reach, reach)
    miss = np.maximum(np.minimum(first, last) - y[owner], y[owner] - np.maximum(first, last))
    return np.bincount(owner, miss <= allowed(np.abs(y))[owner], len(chosen)) == 0


def _functions(table: Table, chosen: Indices, values: Floats, allowed: Allowed) -> Mask:
    """Max, min, abs, and, or: on binaries, `and` is the minimum and `or` the maximum."""
    kind = Kind(table.kind[chosen[0]])
    member, owner = table.members(chosen)
    operands, found = values[table.columns[member]], values[table.head[chosen]]
    if kind is Kind.ABS:
        wanted = np.abs(operands)
    elif kind in (Kind.MAX, Kind.OR):
        wanted = table.lower[chosen] if kind is Kind.MAX else np.zeros(len(chosen))
        np.maximum.at(wanted, owner, operands)
    else:
        wanted = table.upper[chosen] if kind is Kind.MIN else np.ones(len(chosen))
        np.minimum.at(wanted, owner, operands)
    return np.abs(found - wanted) > allowed(np.abs(found) + np.abs(wanted))


def _is_zero(values: Floats, allowed: Allowed) -> Mask:
    return np.abs(values) <= allowed(np.abs(values))


_TESTS = {Kind.SOS1: _sets, Kind.SOS2: _sets, Kind.SEMI: _semis, Kind.PIECEWISE: _curves}


def _facts(entry: Entry, values: Floats, names: Sequence[str], allowed: Allowed) -> str:
    def shown(columns: Sequence[int]) -> str:
        listed = [f"{names[column] if names else f'#{column}'} is {values[column]:.10g}" for column in columns[:4]]
        return ", ".join(listed + ["..."] * (len(columns) > 4))

    head, outside = shown([entry.head]), f"[{entry.lower:.10g}, {entry.upper:.10g}]"
    if entry.kind is Kind.INDICATOR:
        return f"{head}, and its row is {np.dot(entry.numbers, values[entry.columns]):.10g}, outside {outside}"
    if entry.kind is Kind.SEMI:
        return f"{head}, neither 0 nor within {outside}"
    if entry.kind in (Kind.SOS1, Kind.SOS2):
        return shown(np.array(entry.columns)[~_is_zero(values[entry.columns], allowed)].tolist())
    return f"{head}, but {shown(entry.columns)}" if entry.columns else head
