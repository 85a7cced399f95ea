"""Compiled: the moves. Each changes the current point, and says whether its change in energy is under `limit`."""

from __future__ import annotations

import numpy as np

from bipc.correction.kernel.chains import STEPS, chain, mend
from bipc.correction.kernel.jit import compiled, inlined
from bipc.correction.kernel.layout import LARGEST_RUIN, MOST_OPTIONS, Arrays
from bipc.correction.kernel.state import assign, choose, draw, price, settle, uniform

_USUAL_RUIN = 13
_DRAWS = 8
_UNIT_STEPS = 0.8
"""Of the steps of a general integer. The others go up to its own size."""


@compiled
def cheapest(k: Arrays, index: int) -> int:
    """The option that adds least to an empty choice, or -1 if none is best."""
    choice = k.choices[index]
    best, least, count = -1, np.inf if choice.required else 0.0, choice.end - choice.start
    at = draw(k.control[0], choice.start, choice.end)
    for _ in range(min(count, MOST_OPTIONS)):
        at = at + 1 if at + 1 < choice.end else choice.start
        cost = price(k, k.options[at], 1.0)
        if cost < least:
            best, least = k.options[at], cost
    return best


@inlined
def propose(k: Arrays) -> int:
    return k.proposals[draw(k.control[0], 0, len(k.proposals))]


@compiled
def _used_arc(k: Arrays, index: int) -> int:
    """One with some flow at an end of this arc, or else this one."""
    column = k.columns[index]
    row = k.rows[column.tail if column.tail < len(k.rows) else column.head]
    return k.by_row[draw(k.control[0], row.start, row.used)].index if row.used > row.start else index


@compiled
def change(k: Arrays, index: int) -> None:
    """Take this option, or leave it if it is taken. Flip a binary, empty or fill an amount, step the rest."""
    control, column = k.control[0], k.columns[index]
    if column.choice >= 0:
        choice, option = k.choices[column.choice], int(index)
        if column.value:
            other = k.options[draw(control, choice.start, choice.end - 1)]
            option = -1 if not choice.required else other if other != index else k.options[choice.end - 1]
        choose(k, choice, option)
        return
    if column.tail >= 0 and not column.whole:
        amount = abs(k.columns[_used_arc(k, index)].value)
        assign(k, index, column.lower if column.value > column.lower else min(column.lower + amount, column.upper))
        return
    step = 1.0 if uniform(control) < _UNIT_STEPS else np.ceil(uniform(control) * max(abs(column.value), 2.0))
    if column.value >= column.upper or (column.value > column.lower and uniform(control) < 0.5):
        step = -step
    assign(k, index, min(max(column.value + step, column.lower), column.upper))


@inlined
def _some_row(k: Arrays, index: int) -> int:
    column = k.columns[index]
    return k.by_column[draw(k.control[0], column.start, column.split)].index if column.split > column.start else -1


@compiled
def swap(k: Arrays, limit: float) -> bool:
    """Take an option, and make one user of one of its rows give way."""
    index = propose(k)
    change(k, index)
    column = k.columns[index]
    if column.split > column.start:
        entry = k.by_column[draw(k.control[0], column.start, column.split)]
        mend(k, entry.index, np.sign(entry.coefficient * (column.old - column.value)), abs(entry.coefficient))
    return chain(k, limit, 0)


@compiled
def _take_out(k: Arrays, index: int, most: int) -> None:
    """Set this row's non-zero decisions to zero, until the move has changed `most` columns."""
    control, row = k.control[0], k.rows[index]
    at = draw(control, row.start, row.used)
    for _ in range(row.used - row.start):
        if control.moved >= most:
            return
        at = at + 1 if at + 1 < row.used else row.start
        column = k.columns[k.by_row[at].index]
        if column.stamp != control.stamp:
            assign(k, k.by_row[at].index, min(max(0.0, column.lower), column.upper))


@compiled
def ruin(k: Arrays, limit: float) -> bool:
    """Take out the users of one or two neighbouring rows, and put the choices back greedily, in random order.

    The first may take any option, which opens capacity that no single one would pay for (after Christiaens and Vanden
    Berghe, 2020).
    """
    control, index = k.control[0], propose(k)
    if k.columns[index].choice >= 0 and k.choices[k.columns[index].choice].current >= 0:
        index = k.choices[k.columns[index].choice].current
    most = draw(control, 2, _USUAL_RUIN + 1)
    for _ in range(draw(control, 1, 3)):
        place = _some_row(k, index)
        if place >= 0 and k.rows[place].owner >= 0:
            # A follower, such as an open depot, goes only with the users of all the rows that decide it.
            follower, most = k.columns[k.rows[place].owner], LARGEST_RUIN
            for at in range(follower.start, follower.split):
                _take_out(k, k.by_column[at].index, most)
            control.work += follower.split - follower.start
        elif place >= 0:
            _take_out(k, place, most)
        if control.moved == 0:
            return False
        place = k.columns[k.moved[draw(control, 0, control.moved)]].choice
        if place >= 0:
            index = k.options[draw(control, k.choices[place].start, k.choices[place].end)]
    count, others = 0, 0
    for at in range(control.moved):
        if k.columns[k.moved[at]].choice >= 0:
            k.ruined[count], count = k.columns[k.moved[at]].choice, count + 1
        else:
            others += 1
    for left in range(count, 0, -1):
        if control.settled != control.queued and not control.implied:
            settle(k)
        at = draw(control, 0, left)
        place, k.ruined[at] = k.ruined[at], k.ruined[left - 1]
        choice, at_random = k.choices[place], left == count and uniform(control) < 0.5
        choose(k, choice, k.options[draw(control, choice.start, choice.end)] if at_random else cheapest(k, place))
    return chain(k, limit, 2 * others)


@compiled
def finish(k: Arrays, limit: float) -> bool:
    """A chain. If that fails on amounts, empty an arc on or beside its paths: one lot opens so that another closes."""
    control = k.control[0]
    if chain(k, limit, STEPS):
        return True
    for _ in range(_DRAWS if control.amounts and control.moved else 0):
        index = k.moved[draw(control, 0, control.moved)]
        if k.columns[index].tail >= 0:
            index = index if uniform(control) < 0.5 else _used_arc(k, index)
            column = k.columns[index]
            if column.value > column.lower and (column.stamp != control.stamp or column.value < column.old):
                assign(k, index, column.lower)
                return chain(k, limit, STEPS)
    return False


@compiled
def cycle(k: Arrays, limit: float) -> bool:
    """Take flow off an arc that has some, or add some to it. The chain then closes the cycle."""
    control, index = k.control[0], propose(k)
    index = _used_arc(k, index) if k.columns[index].tail >= 0 else index
    column = k.columns[index]
    spare = column.value - column.lower
    if column.tail >= 0 and spare > 0:
        part = uniform(control) * spare
        part = np.ceil(part) if column.whole else part
        assign(k, index, column.lower if uniform(control) < 0.5 else column.value - part)
    else:
        change(k, index)
    return finish(k, limit)
