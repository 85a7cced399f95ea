"""Compiled: cycles in flow rows. A change to one arc leaves two nodes out of balance, and a cheapest path joins them.

Arcs are priced with the followers that they move, so a path pays for opening a train and gains by closing one (as in
Ghamlouche, Crainic and Gendreau, 2003). Dijkstra's method needs prices that are seldom negative. So they are reduced by
node potentials, which each search brings nearer to its own distances.
"""

from __future__ import annotations

import numpy as np

from bipc.correction.kernel.jit import compiled, inlined
from bipc.correction.kernel.layout import Arrays
from bipc.correction.kernel.state import assign, energy

_LEARNING = 0.15
"""How far each search moves the potentials towards its distances."""


@inlined
def _arc_price(k: Arrays, index: int, step: float) -> float:
    """Like `price`, without the flow rows, which the rest of the path puts right."""
    column = k.columns[index]
    change = column.cost * step
    for at in range(column.start, column.split):
        entry = k.by_column[at]
        if entry.index != column.tail and entry.index != column.head:
            row = k.rows[entry.index]
            change += energy(row, row.activity + entry.coefficient * step, k.control[0].smoothing) - row.energy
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
def route(k: Arrays, source: int, way: float, amount: float, limit: float) -> bool:
    """Move this node's activity this way, along the cheapest path to a node that is out of balance the other way."""
    control, size, visited, target = k.control[0], 1, 0, -1
    reach = np.inf if k.rows[source].broken_at >= 0 else _reach(k, limit) / amount
    control.path += 1
    k.nodes[source].stamp, k.nodes[source].distance = control.path, 0.0
    _rise(k, source, 0)
    while size and target < 0:
        size -= 1
        here = _pop(k, size)
        node, row = k.nodes[here], k.rows[here]
        k.heap[len(k.heap) - 1 - visited], visited = here, visited + 1
        if (row.activity - row.lower) * way > 0.5:
            target = here
            break
        control.work += 10 + 2 * (row.end - row.start)
        for at in range(row.start, row.end):
            entry = k.by_row[at]
            column, step = k.columns[entry.index], way * entry.coefficient * amount
            there = column.tail if entry.coefficient > 0 else column.head
            if column.tail < 0 or not column.lower <= column.value + step <= column.upper:
                continue
            other = k.nodes[there]
            seen = other.stamp == control.path
            if (seen and other.place < 0) or (column.stamp == control.stamp and step * (column.value - column.old) < 0):
                continue
            distance = (
                node.distance + _arc_price(k, entry.index, step) / amount + way * (other.potential - node.potential)
            )
            if distance < (other.distance if seen else reach):
                other.stamp, other.distance, other.arc = control.path, distance, entry.index
                _rise(k, there, other.place if seen else size)
                size += not seen
    farthest = k.nodes[k.heap[len(k.heap) - visited]].distance
    for at in range(len(k.heap) - visited, len(k.heap)):
        node = k.nodes[k.heap[at]]
        node.potential += way * _LEARNING * (farthest - node.distance)
    here = target
    while here >= 0 and here != source:
        column = k.columns[k.nodes[here].arc]
        enters = column.head == here
        assign(k, k.nodes[here].arc, column.value + (-way if enters else way) * amount)
        here = column.tail if enters else column.head
    return target >= 0
