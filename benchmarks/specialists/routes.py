"""What a routing specialist would write for MMCNP: ruin and recreate under annealing. No history, no LP."""

import time

import numba
import numpy as np

LARGEST_RUIN = 12
HOT, COLD = 0.3, 0.05
"""Temperatures, as shares of the median cost of a truck."""


@numba.njit(inline="always")
def _shift(route, sign, legs, load, price):
    """Put a route's weight on its legs or take it off. Returns the change in the trucks' cost."""
    start, leg, weight = legs
    change = 0.0
    for at in range(start[route], start[route + 1]):
        before = np.ceil(load[leg[at]] - 1e-9)
        load[leg[at]] += sign * weight[at]
        change += price[leg[at]] * (np.ceil(load[leg[at]] - 1e-9) - before)
    return change


@numba.njit(inline="always")
def _cheapest(order, offers, cost, legs, load, price):
    start, leg, weight = legs
    best, least = -1, np.inf
    for route in offers[1][offers[0][order] : offers[0][order + 1]]:
        extra = cost[route]
        for at in range(start[route], start[route + 1]):
            now = load[leg[at]]
            extra += price[leg[at]] * (np.ceil(now + weight[at] - 1e-9) - np.ceil(now - 1e-9))
        if extra < least:
            best, least = route, extra
    return best


@numba.njit
def _construct(seed, chosen, offers, cost, legs, load, price):
    np.random.seed(seed)
    total = 0.0
    for order in np.random.permutation(len(chosen)):
        chosen[order] = _cheapest(order, offers, cost, legs, load, price)
        total += cost[chosen[order]] + _shift(chosen[order], 1.0, legs, load, price)
    return total


@numba.njit
def _anneal(steps, heat, total, chosen, offers, order_of, cost, legs, users, load, price):
    """Each step takes out the orders on one or two legs, and puts them back one by one where they cost least."""
    start, leg, _ = legs
    ruined, before = np.empty(LARGEST_RUIN, np.int64), np.empty(LARGEST_RUIN, np.int64)
    for _ in range(steps):
        count, change, route = 0, 0.0, chosen[np.random.randint(len(chosen))]
        for _ in range(np.random.randint(1, 3)):
            here = leg[np.random.randint(start[route], start[route + 1])]
            first, size = users[0][here], users[0][here + 1] - users[0][here]
            offset = np.random.randint(size)
            for k in range(size):
                other = users[1][first + (offset + k) % size]
                if chosen[order_of[other]] == other and count < LARGEST_RUIN:
                    ruined[count], before[count], chosen[order_of[other]] = order_of[other], other, -1
                    change += _shift(other, -1.0, legs, load, price) - cost[other]
                    count += 1
            order = ruined[np.random.randint(count)]
            route = offers[1][np.random.randint(offers[0][order], offers[0][order + 1])]
        for place, k in enumerate(np.random.permutation(count)):
            order = ruined[k]
            if place == 0 and np.random.random() < 0.5:  # Opens a leg that no single order would pay for.
                chosen[order] = offers[1][np.random.randint(offers[0][order], offers[0][order + 1])]
            else:
                chosen[order] = _cheapest(order, offers, cost, legs, load, price)
            change += cost[chosen[order]] + _shift(chosen[order], 1.0, legs, load, price)
        if change < -heat * np.log(np.random.random()):
            total += change
            continue
        for k in range(count):
            _shift(chosen[ruined[k]], -1.0, legs, load, price)
            _shift(before[k], 1.0, legs, load, price)
            chosen[ruined[k]] = before[k]
    return total


def anneal(instance, seconds, seed=0, on_plan=float):
    """(objective, values) after this many seconds of CPU time, compiling left out. `on_plan` gets each new best."""
    matrix, cost = instance.matrix.tocsr(), np.asarray(instance.cost, float)
    choice = instance.row_lower == instance.row_upper
    offers, capacity = matrix[choice], matrix[~choice].tocoo()
    truck = capacity.data < 0
    trucks, size = np.empty(capacity.shape[0], int), np.empty(capacity.shape[0])
    trucks[capacity.row[truck]], size[capacity.row[truck]] = capacity.col[truck], -capacity.data[truck]
    capacity.data = np.where(truck, 0, capacity.data / size[capacity.row])
    capacity.eliminate_zeros()
    by_route, by_leg, price = capacity.tocsc(), capacity.tocsr(), cost[trucks]
    order_of = np.zeros(len(cost), np.int64)
    order_of[offers.indices] = np.repeat(np.arange(offers.shape[0]), np.diff(offers.indptr))
    offers, legs = (offers.indptr, offers.indices), (by_route.indptr, by_route.indices, by_route.data)
    chosen, load = np.empty(len(offers[0]) - 1, np.int64), np.zeros(len(trucks))
    state = chosen, offers, order_of, cost, legs, (by_leg.indptr, by_leg.indices), load, price

    total = _anneal(0, 0.0, _construct(seed, chosen, offers, cost, legs, load, price), *state)
    best, plan, began = total, chosen.copy(), time.process_time()
    on_plan(best)
    while (spent := (time.process_time() - began) / seconds) < 1:
        total = _anneal(100, np.median(price) * HOT * (COLD / HOT) ** spent * (spent < 0.97), total, *state)
        if total < best:
            best, plan = total, chosen.copy()
            on_plan(best)
    values = np.zeros(len(cost))
    values[plan] = 1
    values[trucks] = np.ceil(by_leg @ values - 1e-9)
    return float(cost @ values), values
