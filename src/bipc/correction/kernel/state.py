"""Compiled: the current point, with each row's activity and energy kept up to date as columns change.

A move calls `assign` and `settle` any number of times, and ends with `keep` or `undo`. `k` is always the `Arrays`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bipc.correction.kernel.jit import compiled, inlined
from bipc.correction.kernel.layout import MISS, Arrays


@inlined
def uniform(control: Any) -> float:
    """Above 0 and below 1, from a linear congruential generator with Knuth's constants."""
    control.random = control.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(control.random >> np.uint64(32)) + 0.5) / 2.0**32


@inlined
def draw(control: Any, start: int, end: int) -> int:
    return start + int(uniform(control) * (end - start))


@inlined
def evaluate(row: Any, activity: float, smoothing: float) -> tuple[float, float]:
    """The cost of the slacks that the row needs at this activity, and the violation that they leave."""
    cost = 0.0
    if row.slacks:
        needed = (activity - row.upper) / row.size
        units = min(max(np.ceil(needed - MISS / 2 / row.size) if row.whole else needed, row.least), row.most)
        cost = row.price * (units - smoothing * max(min(units - max(needed, row.least), 1.0), 0.0))
        activity -= units * row.size
        if row.slacks == 2:
            needed = (row.lower - activity) / row.short_size
            units = np.ceil(needed - MISS / 2 / row.short_size) if row.short_whole else needed
            units = min(max(units, 0.0), row.short_most)
            cost += row.short_price * units
            activity += units * row.short_size
    violation = max(activity - row.upper, row.lower - activity)
    return cost, violation if violation > MISS else 0.0


@inlined
def energy(row: Any, activity: float, smoothing: float) -> float:
    cost, violation = evaluate(row, activity, smoothing)
    return cost + row.weight * violation


@inlined
def price(k: Arrays, index: int, step: float) -> float:
    """The change in energy if this decision moved by `step`, before any follower with several entries does."""
    control, column = k.control[0], k.columns[index]
    change, smoothing = column.cost * step, control.smoothing
    for at in range(column.start, column.split):
        entry = k.by_column[np.uint32(at)]
        row = k.rows[entry.index]
        change += energy(row, row.activity + entry.coefficient * step, smoothing) - row.energy
    control.work += 2 + column.split - column.start
    return change


@inlined
def _put(k: Arrays, index: int, value: float) -> None:
    column = k.columns[index]
    column.value = value
    if column.choice >= 0:
        choice = k.choices[column.choice]
        if value or choice.current == index:
            choice.current = index if value else -1


@inlined
def enqueue(k: Arrays, index: int) -> None:
    control = k.control[0]
    if not k.columns[index].queued:
        k.columns[index].queued, k.queue[control.queued] = True, index
        control.queued = control.queued + 1 if control.queued + 1 < len(k.queue) else 0


@compiled
def assign(k: Arrays, index: int, value: float) -> None:
    control, column = k.control[0], k.columns[index]
    step, stamp, smoothing, touched = value - column.value, control.stamp, control.smoothing, control.touched
    if column.stamp != stamp:
        column.stamp, column.old, k.moved[control.moved] = stamp, column.value, index
        control.moved += 1
    _put(k, index, value)
    change = column.cost * step
    for at in range(column.start, column.end):
        entry = k.by_column[np.uint32(at)]
        row = k.rows[entry.index]
        before = row.activity
        if row.stamp != stamp:
            row.stamp, row.old_activity, row.old_energy, k.touched[touched] = stamp, before, row.energy, entry.index
            touched += 1
        row.activity = after = before + entry.coefficient * step
        new = energy(row, after, smoothing)
        change, row.energy = change + new - row.energy, new
        if row.owner >= 0 and row.owner != index:
            # A follower can move only if its row was within one of its units of a side, or has passed a side.
            room = min(before - row.lower, row.upper - before)
            if room < row.size or not row.lower <= after <= row.upper:
                enqueue(k, row.owner)
    control.delta, control.touched = control.delta + change, touched
    control.work += 2 * (2 + column.end - column.start)


@inlined
def choose(k: Arrays, choice: Any, option: int) -> None:
    """`option` is -1 for none."""
    if choice.current >= 0:
        assign(k, choice.current, 0.0)
    if option >= 0:
        assign(k, option, 1.0)


@compiled
def settle(k: Arrays) -> None:
    """Give each follower in the queue the cheapest value that its rows allow. That may queue others."""
    control = k.control[0]
    while control.settled != control.queued:
        index = k.queue[control.settled]
        control.settled = control.settled + 1 if control.settled + 1 < len(k.queue) else 0
        column = k.columns[index]
        column.queued, needed = False, -np.inf
        for at in range(column.start, column.split):
            entry = k.by_column[np.uint32(at)]
            row, push = k.rows[entry.index], column.way * entry.coefficient
            needed = max(
                needed,
                ((row.lower if push > 0 else row.upper) - row.activity) / push - MISS / 2 / abs(push) * column.whole,
            )
        control.work += 2 + column.split - column.start
        value = column.value + column.way * (np.ceil(needed) if column.whole else needed)
        value = min(max(value, column.lower), column.upper)
        if value != column.value:
            assign(k, index, value)


@inlined
def _next_move(k: Arrays) -> None:
    control = k.control[0]
    control.stamp, control.moved, control.touched, control.delta = control.stamp + 1, 0, 0, 0.0


@compiled
def undo(k: Arrays) -> None:
    control = k.control[0]
    for at in range(control.moved):
        _put(k, k.moved[at], k.columns[k.moved[at]].old)
    for at in range(control.touched):
        row = k.rows[k.touched[at]]
        row.activity, row.energy = row.old_activity, row.old_energy
    while control.settled != control.queued:
        k.columns[k.queue[control.settled]].queued = False
        control.settled = control.settled + 1 if control.settled + 1 < len(k.queue) else 0
    _next_move(k)


@inlined
def _sort_in(k: Arrays, column: Any) -> None:
    """Move the column's entries into or out of the non-zero part of their rows."""
    for at in range(column.start, column.split):
        entry = k.by_column[at]
        row = k.rows[entry.index]
        place = row.used if column.value else row.used - 1
        row.used = place + 1 if column.value else place
        own, other = k.by_row[entry.twin], k.by_row[place]
        k.by_column[other.twin].twin, entry.twin = entry.twin, place
        own.coefficient, other.coefficient = other.coefficient, own.coefficient
        own.index, other.index = other.index, own.index
        own.twin, other.twin = other.twin, own.twin


@inlined
def _account(k: Arrays, index: int) -> None:
    control, row = k.control[0], k.rows[index]
    cost, violation = evaluate(row, row.activity, 0.0)
    control.objective += cost - row.cost
    row.cost = cost
    if violation and row.broken_at < 0:
        row.broken_at, k.broken[control.broken] = control.broken, index
        control.broken += 1
    elif not violation and row.broken_at >= 0:
        control.broken -= 1
        last = k.broken[row.broken_at] = k.broken[control.broken]
        k.rows[last].broken_at = row.broken_at
        row.broken_at = -1


@compiled
def keep(k: Arrays) -> None:
    """End a settled move: bring the true objective, the broken rows and the best plan up to date."""
    control = k.control[0]
    for at in range(control.moved):
        index = k.moved[at]
        column = k.columns[index]
        control.objective += column.cost * (column.value - column.old)
        if not column.follows and (column.value != 0) != (column.old != 0):
            _sort_in(k, column)
        if not column.unsaved:
            column.unsaved, k.unsaved[control.unsaved] = True, index
            control.unsaved += 1
    for at in range(control.touched):
        _account(k, k.touched[at])
    control.work += control.touched
    if not control.broken and control.objective < control.best - 1e-10 * abs(control.objective):
        for at in range(control.unsaved):
            column = k.columns[k.unsaved[at]]
            column.best, column.unsaved = column.value, False
        control.best, control.unsaved = control.objective, 0
    _next_move(k)


@compiled
def recompute(k: Arrays) -> None:
    """Derive all else from the columns' values, and settle every follower."""
    control = k.control[0]
    control.objective, control.broken, control.stamp, control.unsaved = 0.0, 0, 1, len(k.columns)
    for at in range(len(k.rows)):
        row = k.rows[at]
        row.activity, row.cost, row.broken_at, row.used, row.stamp = 0.0, 0.0, -1, row.start, 0
    for at in range(len(k.choices)):
        k.choices[at].current = -1
    for index in range(len(k.columns)):
        column = k.columns[index]
        column.stamp, column.unsaved, k.unsaved[index] = 0, True, index
        if column.follows and column.split > column.start:
            enqueue(k, index)
        if column.value:
            _put(k, index, column.value)
            control.objective += column.cost * column.value
            for at in range(column.start, column.end):
                k.rows[k.by_column[at].index].activity += k.by_column[at].coefficient * column.value
            if not column.follows:
                _sort_in(k, column)
    for index in range(len(k.rows)):
        row = k.rows[index]
        row.energy = energy(row, row.activity, control.smoothing)
        _account(k, index)
    settle(k)
