"""Random models with every role that the kernel knows."""

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.instance import Instance

INF = np.inf


def random_roles(seed):
    """Choices, a flow, integers with negative bounds, slacks and chains of followers, in rows of either sign.

    It has either sense, equalities and ranges, and is built around a point, so it has a plan.
    """
    rng = np.random.default_rng(seed)
    columns, rows = [], []

    def column(value, lower, upper, cost, integer=True):
        columns.append((value, lower, upper, cost, integer))
        return len(columns) - 1

    def terms(among):
        return {int(at): float(rng.choice([-3, -1, 1, 2, 2.5])) for at in rng.choice(among, 3)}

    def activity(entries):
        return sum(weight * columns[at][0] for at, weight in entries.items())

    def row(entries, below, above):
        sign, value = rng.choice([-1, 1]), activity(entries)
        sides = sorted([sign * (value - below), sign * (value + above)])
        rows.append(({at: sign * weight for at, weight in entries.items()}, *sides))

    for _ in range(rng.integers(4)):
        options = [column(float(not at), 0, 1, rng.integers(-5, 9)) for at in range(rng.integers(2, 5))]
        row(dict.fromkeys(options, 1.0), rng.choice([0, INF]), 0)
    for _ in range(3):
        lower = rng.integers(-4, 2)
        column(lower + 1.0, lower, lower + rng.choice([1, 6]), rng.integers(-5, 9))
    if rng.random() < 0.5:
        arcs = {(a, b): column(1.0, 0, 4, rng.integers(-2, 9)) for a in range(4) for b in range(4) if a != b}
        for node in range(4):
            row({at: (b == node) - (a == node) for (a, b), at in arcs.items() if node in (a, b)}, 0, 0)
    known = list(range(len(columns)))
    for _ in range(rng.integers(4)):  # Each follower may wait for those before it.
        follower = column(3.0, -2, 40, rng.integers(0, 6), rng.random() < 0.6)
        for _ in range(1 if (defined := rng.random() < 0.3) else 2):
            row(terms(known) | {follower: -1.0 if defined else -rng.choice([1.0, 4.0])}, 0 if defined else INF, 0)
        known.append(follower)
    for kind in rng.integers(4, size=rng.integers(2, 7)):
        entries = terms(known)
        if kind == 1:
            entries[column(1.0, rng.choice([0, -2, -INF]), rng.choice([2, INF]), 3, rng.random() < 0.5)] = -4.0
        if kind == 2:
            for sign in (1.0, -1.0):
                entries[column(1.0, 0, rng.choice([3, INF]), rng.integers(1, 9), rng.random() < 0.3)] = sign
        row(entries, *((0, 0) if kind == 2 else (rng.choice([0, 3, INF]), rng.choice([0, 2]))))

    _, lower, upper, cost, integer = map(np.array, zip(*columns, strict=True))
    matrix = np.zeros((len(rows), len(columns)))
    for at, (entries, *_) in enumerate(rows):
        matrix[at, list(entries)] = list(entries.values())
    sides, maximize = np.array([one[1:] for one in rows], float).T, bool(rng.integers(2))
    cost = (-1.0 if maximize else 1.0) * cost
    return Instance(cost, csr_array(matrix), *sides, 1.0 * lower, 1.0 * upper, integer, maximize=maximize, offset=7.0)


def random_flow(seed, nodes=7):
    """Amounts between nodes and from outside, with fixed charges, shared capacity, and balances of either sign.

    Each node can buy its demand dearly, so it has a plan.
    """
    rng = np.random.default_rng(seed)
    pairs = [(a, b) for a in range(-1, nodes) for b in range(nodes) if a != b and rng.random() < 0.45]
    tail, head = np.array([*pairs, *((-1, node) for node in range(nodes))]).T
    arcs, charged, unit = np.arange(len(tail)), np.arange(len(pairs)), 10.0 ** rng.integers(-1, 4)
    matrix = np.zeros((nodes + len(charged) + 1, len(arcs) + len(charged) + 1))
    matrix[head, arcs] = 1
    matrix[tail[tail >= 0], arcs[tail >= 0]] = -1
    matrix[nodes + charged, charged], matrix[nodes + charged, len(arcs) + charged] = 1, -6 * unit
    matrix[-1, charged], matrix[-1, len(arcs) :] = rng.uniform(0, 1, len(charged)), [*[unit / 3] * len(charged), -1]
    demand = unit * rng.uniform(0, 3, nodes)
    lower, upper = np.append(demand, [-INF] * (len(charged) + 1)), np.array([*demand, *0 * charged, 9 * unit])
    sign, maximize = rng.choice([-1, 1], len(matrix)), bool(rng.integers(2))
    cost = [*rng.uniform(0, 2, len(pairs)) / unit, *[12 / unit] * nodes, *rng.uniform(2, 9, len(pairs)), 3 / unit]
    integer = np.array([False] * len(arcs) + [True] * len(charged) + [False])
    sides, cost = np.sort([sign * lower, sign * upper], axis=0), (-1.0 if maximize else 1.0) * np.array(cost)
    return Instance(cost, sign[:, None] * matrix, *sides, 0, np.where(integer, 1, INF), integer, maximize=maximize)
