"""Compiled: chains of changes, in which each mends the row that those before it have hurt most."""

from __future__ import annotations

import numpy as np

from bipc.correction.kernel.cycles import route
from bipc.correction.kernel.jit import compiled, inlined
from bipc.correction.kernel.layout import MOST_OPTIONS, Arrays
from bipc.correction.kernel.state import assign, choose, draw, energy, evaluate, price, settle, uniform

STEPS = 8
_CANDIDATES = 6
"""A step prices the changes of this many of the row's non-zero decisions, and as many of the others."""
_NOISE = 2.0
"""What a row has been hurt by counts up to this many times more, at random, so that chains differ."""
_SPLIT = 0.3
"""This part of the paths in flow rows takes only some of the flow."""


@compiled
def _price_switch(k: Arrays, out: int, into: int, mended: int, way: float) -> float:
    """Like `price`, for two options of a choice. It is infinite unless the row `mended` moves this `way`."""
    control, old, new = k.control[0], k.columns[out], k.columns[into]
    total, left, right = new.cost - old.cost, old.start, new.start
    while left < old.split or right < new.split:
        ours = k.by_column[left].index if left < old.split else len(k.rows)
        theirs = k.by_column[right].index if right < new.split else len(k.rows)
        index, step = min(ours, theirs), 0.0
        if ours == index:
            step, left = step - k.by_column[left].coefficient, left + 1
        if theirs == index:
            step, right = step + k.by_column[right].coefficient, right + 1
        if index == mended and step * way <= 0:
            return np.inf
        if step:
            row = k.rows[index]
            total += energy(row, row.activity + step, control.smoothing) - row.energy
    control.work += 2 + old.split - old.start + new.split - new.start
    return total


@compiled
def mend(k: Arrays, index: int, way: float, amount: float) -> bool:
    """Make the best of some changes that move this row's activity this way. A move changes no column twice."""
    control, row = k.control[0], k.rows[index]
    best, best_value, least = -1, 0.0, np.inf
    for zeros in range(2):
        start, end = row.used if zeros else row.start, row.end if zeros else row.used
        at, left = draw(control, start, end), _CANDIDATES
        for _ in range(min(end - start, 4 * _CANDIDATES)):
            at = at + 1 if at + 1 < end else start
            entry = k.by_row[at]
            candidate, step = entry.index, 1.0 if way * entry.coefficient > 0 else -1.0
            column = k.columns[candidate]
            control.work += 1
            if column.stamp == control.stamp or column.value == (column.upper if step > 0 else column.lower):
                continue
            if column.choice < 0:
                units = amount / abs(entry.coefficient)
                units = max(np.ceil(units - 1e-9), 1.0) if column.whole else units
                value = min(max(column.value + step * units, column.lower), column.upper)
                cost = price(k, candidate, value - column.value)
                if cost < least:
                    best, best_value, least = candidate, value, cost
            elif step > 0:
                current = k.choices[column.choice].current
                if current >= 0 and k.columns[current].stamp == control.stamp:
                    continue
                cost = price(k, candidate, 1.0) if current < 0 else _price_switch(k, current, candidate, index, way)
                if cost < least:
                    best, best_value, least = candidate, 1.0, cost
            else:
                choice = k.choices[column.choice]
                cost = np.inf if choice.required else price(k, candidate, -1.0)
                if cost < least:
                    best, best_value, least = candidate, 0.0, cost
                place = draw(control, choice.start, choice.end)
                for _ in range(min(choice.end - choice.start, MOST_OPTIONS)):
                    place = place + 1 if place + 1 < choice.end else choice.start
                    option = k.options[place]
                    cost = np.inf if option == candidate else _price_switch(k, candidate, option, index, way)
                    if cost < least:
                        best, best_value, least = option, 1.0, cost
            left -= 1
            if left <= 0:
                break
    if best < 0:
        return False
    if k.columns[best].choice >= 0:
        choose(k, k.choices[k.columns[best].choice], best if best_value else -1)
    else:
        assign(k, best, best_value)
    return True


@compiled
def mend_row(k: Arrays, index: int, limit: float) -> bool:
    """Mend a broken row, or else take back what the move has added to a row's cost."""
    control, row = k.control[0], k.rows[index]
    amount = evaluate(row, row.activity, 0.0)[1]
    if amount:
        way = -1.0 if row.activity > row.upper else 1.0
    else:
        way, amount = np.sign(row.old_activity - row.activity), abs(row.old_activity - row.activity)
        if row.slacks and not row.whole:  # Less may be enough to do without the slack.
            amount = min(amount, abs(row.activity - (row.upper if way < 0 else row.lower)))
    if row.flow:
        if k.columns[k.by_row[row.start].index].whole and uniform(control) < _SPLIT:
            amount = np.ceil(amount * uniform(control))
        return route(k, index, way, amount, limit)
    end = k.rows[index + 1].start if index + 1 < len(k.rows) else len(k.by_row)
    at = draw(control, row.start, end)
    if row.end <= at < end and k.by_row[at].index != row.owner:
        # The draw fell on a follower, which gives way only where one of the rows that own it does.
        column = k.columns[k.by_row[at].index]
        entry = k.by_column[draw(control, column.start, column.split)]
        way = -way * np.sign(k.by_row[at].coefficient * entry.coefficient)
        index, amount = entry.index, abs(entry.coefficient)
    return mend(k, index, way, amount)


@inlined
def _most_hurt(k: Arrays) -> int:
    control, worst, most = k.control[0], -1, 1e-9
    for at in range(control.touched):
        row = k.rows[k.touched[at]]
        if row.energy > row.old_energy and not row.late:
            hurt = (row.energy - row.old_energy) * (1 + _NOISE * uniform(control))
            if hurt > most:
                worst, most = k.touched[at], hurt
    control.work += control.touched / 2
    return worst


@compiled
def chain(k: Arrays, limit: float, steps: int) -> bool:
    """Stop at the first point whose change in energy is under `limit` (after ViolationLS; Davies et al., 2024)."""
    control = k.control[0]
    for step in range(steps + 1):
        # Implied columns are slow to settle, and of no use while the decisions themselves break a row.
        hurt = _most_hurt(k) if control.implied else -1
        if hurt < 0 or step == steps or k.rows[hurt].owner >= 0 or k.rows[hurt].slacks:
            settle(k)
            control.least = min(control.least, control.delta)
            if control.delta < limit:
                return True
            hurt = _most_hurt(k) if step < steps and not control.implied else -1
        if hurt < 0 or not mend_row(k, hurt, limit):
            break
    return False
