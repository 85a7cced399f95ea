"""Compiled: cycles in flow rows. A change to one arc leaves two nodes out of balance, and a cheapest path joins them.

Arcs are priced with the followers that they move, so a path pays for opening a train and gains by closing one (as in
Ghamlouche, Crainic and Gendreau, 2003). Dijkstra's method needs prices that are seldom negative. So they are reduced by
node potentials, which each search brings nearer to its own distances.
"""

from __future__ import annotations

import numpy as np

from bipc.correction.kernel.jit import compiled, inlined
from bipc.correction.kernel.layout import MISS, Arrays
from bipc.correction.kernel.state import assign, energy

_LEARNING = 0.15
"""How far each search moves the potentials towards its distances."""


@inlined
def _follower_price(k: Arrays, index: int, activity: float) -> float:
    """What the follower that this row decides would add, such as a set-up's cost and time, or take away."""
    row = k.rows[index]
    column = k.columns[row.owner]
    units = (max(activity - row.upper, row.lower - activity) - MISS / 2) / row.size
    units = np.ceil(units) if column.whole else units
    step = min(max(column.value + column.way * units, column.lower), column.upper) - column.value
    if not step or (units < 0 and column.split - column.start > 1):
        return 0.0
    change = column.cost * step
    for at in range(column.split, column.end):
        entry = k.by_column[at]
        row = k.rows[entry.index]
        change += energy(row, row.activity + entry.coefficient * step, k.control[0].smoothing) - row.energy
    return change


@inlined
def _room(k: Arrays, index: int, step: float) -> float:
    """The part of this step that the arc's bounds allow. An integer arc takes all of it or none."""
    column = k.columns[index]
    allowed = min(max(step, column.lower - column.value), column.upper - column.value)
    return allowed if abs(allowed) > MISS and (allowed == step or not column.whole) else 0.0


@inlined
def _arc_price(k: Arrays, index: int, step: float) -> float:
    """Like `price`, without the flow rows, which the rest of the path puts right."""
    column = k.columns[index]
    change = column.cost * step
    for at in range(column.start, column.split):
        entry = k.by_column[at]
        if entry.index != column.tail and entry.index != column.head:
            row = k.rows[entry.index]
            activity = row.activity + entry.coefficient * step
            if row.owner >= 0:
                change += _follower_price(k, entry.index, activity)
            else:
                change += energy(row, activity, k.control[0].smoothing) - row.energy
    return change


@inlined
def _rise(k: Arrays, index: int, place: int) -> None:
    """Move a node up the binary heap from this place."""
    while place and k.nodes[k.heap[(place - 1) // 2]].distance > k.nodes[index].distance:
        k.heap[place] = k.heap[(place - 1) // 2]
        k.nodes[k.heap[place]].place, place = place, (place - 1) // 2
    k.heap[place], k.nodes[index].place = index, place


@inlined
def _pop(k: Arrays, size: int) -> int:
    """Take the nearest node from a heap of `size + 1`."""
    nearest, place = k.heap[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and k.nodes[k.heap[child + 1]].distance < k.nodes[k.heap[child]].distance
        k.heap[place] = k.heap[child]
        k.nodes[k.heap[place]].place, place = place, child
    _rise(k, k.heap[size], place)
    k.nodes[nearest].place = -1
    return nearest


@compiled
def _reach(k: Arrays, limit: float) -> float:
    """What the move may still spend on paths, in reduced prices."""
    control = k.control[0]
    reach = limit - control.delta
    for at in range(control.touched):
        row = k.rows[k.touched[at]]
        if row.flow:
            reach += row.energy - row.old_energy + k.nodes[k.touched[at]].potential * (row.activity - row.old_activity)
    return reach


@compiled
def _push(k: Arrays, source: int, target: int, way: float, amount: float) -> None:
    """The first pass along the path finds its narrowest arc, and the second moves that much."""
    if target < len(k.rows) and not k.columns[k.nodes[target].arc].whole:
        amount = min(amount, abs(k.rows[target].activity - k.rows[target].lower))
    for moving in range(2):
        here = target
        while here != source:
            index = k.nodes[here].arc
            column = k.columns[index]
            enters = column.head == here
            step = _room(k, index, (-way if enters else way) * amount)
            if moving:
                value = column.value + step
                assign(k, index, column.lower if value - column.lower < MISS / 100 else min(value, column.upper))
            amount, here = abs(step), column.tail if enters else column.head


@compiled
def route(k: Arrays, source: int, way: float, amount: float, limit: float) -> bool:
    """Move this node's activity this way, along the cheapest path to a node that is out of balance the other way.

    A path of amounts may also end outside the flow rows, and carries what its narrowest arc allows.
    """
    control, size, visited, target = k.control[0], 1, 0, -1
    # Fixed charges make the potentials too rough to rule a path of amounts out.
    reach = np.inf if k.rows[source].broken_at >= 0 or control.amounts else _reach(k, limit) / amount
    control.path += 1
    k.nodes[source].stamp, k.nodes[source].distance = control.path, 0.0
    _rise(k, source, 0)
    while size and target < 0:
        size -= 1
        here = _pop(k, size)
        k.heap[len(k.heap) - 1 - visited], visited = here, visited + 1
        if here == len(k.rows) or (k.rows[here].activity - k.rows[here].lower) * way > MISS:
            target = here
            break
        node, row = k.nodes[here], k.rows[here]
        control.work += 10 + 2 * (row.end - row.start)
        for at in range(row.start, row.end):
            entry = k.by_row[at]
            column, step = k.columns[entry.index], _room(k, entry.index, way * entry.coefficient * amount)
            there = column.tail if entry.coefficient > 0 else column.head
            if column.tail < 0 or not step:
                continue
            other = k.nodes[there]
            seen = other.stamp == control.path
            if (seen and other.place < 0) or (column.stamp == control.stamp and step * (column.value - column.old) < 0):
                continue
            distance = (
                node.distance + _arc_price(k, entry.index, step) / abs(step) + way * (other.potential - node.potential)
            )
            if distance < (other.distance if seen else reach):
                other.stamp, other.distance, other.arc = control.path, distance, entry.index
                _rise(k, there, other.place if seen else size)
                size += not seen
    farthest = k.nodes[k.heap[len(k.heap) - visited]].distance
    for at in range(len(k.heap) - visited, len(k.heap)):
        node = k.nodes[k.heap[at]]
        node.potential += way * _LEARNING * (farthest - node.distance)
    if target >= 0:
        _push(k, source, target, way, amount)
    return target >= 0
