"""Compiled: the one function that Python calls."""

from __future__ import annotations

import math

import numpy as np

from bipc.correction.kernel.chains import STEPS, chain, mend_row
from bipc.correction.kernel.jit import compiled
from bipc.correction.kernel.layout import CHAIN, CYCLE, PROBE, REPAIR, RUIN, START, SWAP, Arrays
from bipc.correction.kernel.moves import change, cheapest, cycle, finish, propose, ruin, swap
from bipc.correction.kernel.state import choose, draw, energy, keep, recompute, settle, undo, uniform


@compiled
def _start(k: Arrays) -> None:
    """From the columns' values. Each choice that must take an option, and has none, takes the cheapest."""
    recompute(k)
    for at in range(len(k.choices)):
        choice = k.choices[at]
        if choice.required and choice.current < 0:
            choose(k, choice, cheapest(k, at))
    settle(k)
    keep(k)


@compiled
def _repair(k: Arrays, limit: float) -> bool:
    """A broken row gains weight (as in Feasibility Jump; Luteberget and Sartor, 2023), and a chain starts there."""
    control = k.control[0]
    index = k.broken[draw(control, 0, control.broken)]
    row = k.rows[index]
    row.weight = min(row.weight * control.growth, 1e6 * control.pressure)
    row.energy = energy(row, row.activity, control.smoothing)
    return not row.late and mend_row(k, index, limit) and chain(k, limit, STEPS)


@compiled
def _search(k: Arrays) -> None:
    """Simulated annealing at one temperature, until the budget of work is spent."""
    control = k.control[0]
    for at in range(len(k.rows)):
        row = k.rows[at]
        floor = row.floor * (control.pressure if row.owner < 0 else 1.0)
        row.weight = floor + (row.weight - floor) * control.decay if row.weight > floor else floor
        row.energy = energy(row, row.activity, control.smoothing)
    control.work, control.feasible, control.risen = 0.0, 0, 0
    for move in range(len(control.gained)):
        control.gained[move] = 0.0
    while control.work < control.budget:
        began, limit, move, left = control.work, -control.temperature * math.log(uniform(control)), 0, uniform(control)
        control.least = np.inf
        while move < CYCLE and left > control.mix[move]:
            move, left = move + 1, left - control.mix[move]
        if control.broken and uniform(control) < min(control.urgency * control.broken, 0.9):
            move, passed = REPAIR, _repair(k, limit)
        elif move == CHAIN:
            change(k, propose(k))
            passed = finish(k, limit)
        elif move == SWAP:
            passed = swap(k, limit)
        elif move == RUIN:
            passed = ruin(k, limit)
        else:
            passed = cycle(k, limit)
        if control.command == PROBE and 0 < control.least < np.inf:
            control.rises[control.risen % len(control.rises)], control.risen = control.least, control.risen + 1
        if passed and control.command != PROBE:
            control.gained[move] += max(-control.delta, 0.0)
            keep(k)
        else:
            undo(k)
        control.work, control.feasible = control.work + 10, control.feasible | (control.broken == 0)
        control.spent[move] += control.work - began
        control.tried[move] += 1


def entry(k: Arrays) -> None:
    """A probe is a search that undoes every move."""
    if k.control[0].command == START:
        _start(k)
    else:
        _search(k)
