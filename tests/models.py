"""Small models that several test modules share."""

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.instance import Instance

INF = np.inf


def model(cost, rows, row_lower, row_upper, lower=0, upper=1, integer=True, **more):
    count = len(cost)
    matrix = csr_array(np.array(rows, dtype=float).reshape(-1, count))
    more.setdefault("column_names", tuple(f"x[{j}]" for j in range(count)))
    return Instance(
        np.array(cost, dtype=float),
        matrix,
        np.full(matrix.shape[0], row_lower, dtype=float),
        np.full(matrix.shape[0], row_upper, dtype=float),
        np.full(count, lower, dtype=float),
        np.full(count, upper, dtype=float),
        np.full(count, integer, dtype=bool),
        row_names=tuple(f"row[{i}]" for i in range(matrix.shape[0])),
        **more,
    )


def market_split(rows=5, seed=0):
    """Easy to find plans for, and far too hard to close in a test."""
    count = 10 * (rows - 1)
    weights = np.random.default_rng(seed).integers(0, 100, (rows, count))
    sides = weights.sum(axis=1) // 2
    binary = np.arange(count + 2 * rows) < count
    matrix = np.hstack([weights, np.eye(rows), -np.eye(rows)])
    return model(~binary, matrix, sides, sides, 0, np.where(binary, 1, INF), binary)


def random_mip(seed):
    """Feasible and bounded, with either sense, ranged rows, negative integers and continuous columns."""
    rng = np.random.default_rng(seed)
    count, rows = rng.integers(3, 10), rng.integers(1, 7)
    lower = rng.integers(-40, 2, count) * rng.integers(0, 2, count)
    upper = lower + rng.choice([1, 3, 60], count)
    matrix = rng.integers(-5, 6, (rows, count)) * (rng.random((rows, count)) < 0.6)
    activity = matrix @ rng.integers(lower, upper + 1)
    integer = rng.random(count) < 0.8
    integer[0] = True
    return model(
        rng.integers(-9, 10, count),
        matrix,
        activity - rng.choice([0, 4, INF], rows),
        activity + rng.choice([0, 7, INF], rows),
        lower,
        upper,
        integer,
        maximize=bool(rng.integers(2)),
        offset=float(rng.integers(-20, 20)),
    )


def depots(seed, customers=12, count=4):
    """A tiny series: pick one depot per customer, and buy trucks for each depot. The seed sets the demands."""
    base = np.random.default_rng(0)
    distance, usual = base.uniform(1, 9, (customers, count)), base.uniform(2, 8, customers)
    demand = usual * np.random.default_rng([1, seed]).uniform(0.5, 1.5, customers)
    choose = np.hstack([np.kron(np.eye(customers), np.ones(count)), np.zeros((customers, count))])
    carry = np.hstack([np.kron(demand, np.eye(count)), -10 * np.eye(count)])
    picks = [f"pick[{customer},{depot}]" for customer in range(customers) for depot in range(count)]
    return model(
        np.concatenate([(distance * demand[:, None]).ravel() / 4, np.full(count, 12)]),
        np.vstack([choose, carry]),
        [1] * customers + [-INF] * count,
        [1] * customers + [0] * count,
        0,
        [1] * len(picks) + [20] * count,
        column_names=(*picks, *(f"trucks[{depot}]" for depot in range(count))),
        name=f"day_{seed}",
        features={"demand": float(demand.sum())},
    )


def two_plants():
    """Open plants, which serve two customers with any split of their demands. So an LP lies behind the integers."""
    rows = [[0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 1], [-5, 0, 1, 1, 0, 0], [0, -5, 0, 0, 1, 1]]
    return model(
        [9, 9, 1, 2, 2, 1], rows, [4, 4, -INF, -INF], [INF, INF, 0, 0], 0, [1, 1, 9, 9, 9, 9], np.arange(6) < 2
    )


def optimum(instance):
    from bipc.solvers import Solver

    return Solver("highs").load(instance).solve(60, gap=0)


def stored(instance, plans):
    """These plans as the neighbours of an instance, nearest first."""
    from bipc.prediction.similar import SimilarSolutions

    objectives = np.array([instance.objective(plan) for plan in plans])
    return SimilarSolutions(
        csr_array(np.array(plans)), objectives, np.arange(len(plans)), np.flatnonzero(instance.integer)
    )


def solved_set(folder, instances):
    """An instance set with its optimal labels."""
    from bipc.history.labels import Label
    from bipc.history.sets import InstanceSet, split_of

    stored = InstanceSet.write(folder, instances[0], [(one, split_of(k)) for k, one in enumerate(instances)])
    solutions = {one.name: optimum(one) for one in instances}
    return stored, {name: Label.of([best.values], [best.objective], best.bound) for name, best in solutions.items()}


def shuffled(instance, seed=0):
    """The same model with its rows and columns in another order."""
    from dataclasses import replace

    rng = np.random.default_rng(seed)
    rows, columns = rng.permutation(instance.num_rows), rng.permutation(instance.num_columns)
    return replace(
        instance,
        **{part: getattr(instance, part)[columns] for part in ("cost", "lower", "upper", "integer")},
        **{part: getattr(instance, part)[rows] for part in ("row_lower", "row_upper")},
        matrix=csr_array(instance.matrix.toarray()[rows][:, columns]),
        column_names=tuple(instance.column_names[at] for at in columns),
        row_names=tuple(instance.row_names[at] for at in rows),
    )
