"""Small models with awkward numbers, each with its exact optimum from trying all values of its integers."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np

from tests.models import INF, model


def _costs(rng, count):
    """Of one size, or each of its own, between 1e-9 and 1e9."""
    low = rng.integers(-9, 8)
    exponents = rng.integers(-9, 8, count) if rng.random() < 0.35 else np.full(count, low)
    return rng.integers(1, 100, count) * 10.0**exponents


def _value(cost, values):
    return sum(Fraction(c) * Fraction(int(v)) for c, v in zip(cost, values, strict=True))


def lot_sizing(rng, big):
    """Columns: set-ups, production, stock."""
    n = int(rng.integers(3, 8))
    demand, eye = rng.integers(1, 9, n), np.eye(n)
    setup, holding = _costs(rng, 2)
    cost = np.concatenate([setup * rng.integers(1, 9, n), np.zeros(n), np.full(n, holding)])
    rows = np.block([[0 * eye, eye, np.eye(n, k=-1) - eye], [-big * eye, eye, 0 * eye]])
    binary = np.arange(3 * n) < n
    instance = model(cost, rows, [*demand, *[-INF] * n], [*demand, *[0] * n], 0, np.where(binary, 1, INF), binary)
    values = []
    for later in product((0, 1), repeat=n - 1):
        opened, stock = (1, *later), np.zeros(n)
        for period in range(n - 2, -1, -1):
            stock[period] = 0 if opened[period + 1] else stock[period + 1] + demand[period + 1]
        values.append(_value(cost, [*opened, *[0] * n, *stock]))
    return instance, values


def suppliers(rng, big):
    """A few may open, and together they must meet one demand, which is not always possible."""
    n = int(rng.integers(2, 6))
    capacity, demand, most = rng.integers(2, 12, n), int(rng.integers(3, 20)), int(rng.integers(1, n + 1))
    cost, eye, ones = _costs(rng, 2 * n), np.eye(n), np.ones((1, n))
    rows = np.block([[-big * eye, eye], [0 * ones, ones], [ones, 0 * ones]])
    lower, upper = [*[-INF] * n, demand, -INF], [*[0] * n, INF, most]
    instance = model(cost, rows, lower, upper, 0, [*[1] * n, *capacity], np.arange(2 * n) < n)
    values = []
    for opened in product((0, 1), repeat=n):
        shipped = np.zeros(n)
        for at in np.argsort(cost[n:]):
            shipped[at] = opened[at] * min(capacity[at], demand - shipped.sum())
        if sum(opened) <= most and shipped.sum() == demand:
            values.append(_value(cost, [*opened, *shipped]))
    return instance, values


def jobs(rng, big):
    """One machine, and a binary for the order of each pair. Columns: the orders, then the start times."""
    n = int(rng.integers(2, 5))
    length, release, pairs = rng.integers(1, 9, n), rng.integers(0, 9, n), list(combinations(range(n), 2))
    count = len(pairs)
    cost, rows, sides = np.concatenate([np.zeros(count), _costs(rng, n)]), np.zeros((2 * count, count + n)), []
    for at, (i, j) in enumerate(pairs):
        rows[2 * at, [at, count + i, count + j]] = big, 1, -1
        rows[2 * at + 1, [at, count + i, count + j]] = -big, -1, 1
        sides += [big - length[i], -length[j]]
    binary = np.arange(count + n) < count
    instance = model(cost, rows, -INF, sides, [*[0] * count, *release], np.where(binary, 1, INF), binary)
    values = []
    for before in product((0, 1), repeat=count):
        arcs, start = [pair if first else pair[::-1] for pair, first in zip(pairs, before, strict=True)], release.copy()
        for i, j in arcs * n:
            start[j] = max(start[j], start[i] + length[i])
        if all(start[i] + length[i] <= start[j] for i, j in arcs):
            values.append(_value(cost[count:], start))
    return instance, values


def switched_rows(rng, big):
    """Integers only, with costs of either sign, and rows that a binary switches off."""
    n, m = int(rng.integers(3, 6)), int(rng.integers(1, 4))
    upper = np.concatenate([rng.integers(1, 4, n), np.ones(m, dtype=int)])
    cost = _costs(rng, n + m) * rng.choice([-1, 1], n + m)
    rows = np.block([[rng.integers(-5, 9, (m, n)), -int(big) * np.eye(m, dtype=int)], [rng.integers(0, 9, (1, n + m))]])
    sides = np.append(rng.integers(-6, 9, m), rng.integers(2, 25))
    points = np.array(list(product(*(range(top + 1) for top in upper))))
    feasible = points[np.all(points @ rows.T <= sides, axis=1)]
    nearly_best = feasible[np.argsort(feasible @ cost)[:200]]
    return model(cost, rows, -INF, sides, 0, upper), [_value(cost, point) for point in nearly_best]


def awkward(seed):
    """A model, and its optimum without the constant as a fraction. That is None if the model is infeasible."""
    rng = np.random.default_rng(seed)
    instance, values = (lot_sizing, suppliers, jobs, switched_rows)[seed % 4](rng, 10.0 ** rng.integers(2, 10))
    best = min(values, default=None)
    constant = rng.choice([0.0, 1e6, -1e9, 1e12, -float(best or 0)])
    if rng.random() < 0.5:
        return replace(instance, offset=constant), best
    return replace(instance, cost=-instance.cost, offset=-constant, maximize=True), None if best is None else -best
