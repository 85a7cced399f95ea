"""Small series in which it is known what there is to learn."""

from dataclasses import replace

import numpy as np

from bipc.history.labels import Label
from bipc.history.sets import InstanceSet, split_of
from bipc.solvers import Search, Solver
from tests.models import INF, model

PERIODS = 4


def pairs(seed, maximize=False):
    """The cheaper column of each pair takes the pair's whole amount, so each is zero half of the time.

    The pairs are binary, bounded, unbounded and negative in turn. A last column is zero in every optimum.
    """
    amount = np.tile([1, 3, 5, -2], 3)
    lower, upper = np.tile([0, 0, 0, -4], 3), np.tile([1, 4, INF, 0], 3)
    cost = np.append(np.random.default_rng(seed).uniform(1, 3, 24) * np.repeat(np.sign(amount), 2), 9)
    rows = np.column_stack([np.kron(np.eye(12), [1, 1]), np.eye(12)[0]])
    return model(
        -cost if maximize else cost,
        rows,
        amount,
        amount,
        np.append(np.repeat(lower, 2), 0),
        np.append(np.repeat(upper, 2), 1),
        maximize=maximize,
        name=f"pairs_{seed}",
    )


def rush(seed):
    """One period has a rush of demand. Unless it may `make`, it must `buy` at five times the cost."""
    rng = np.random.default_rng(seed)
    demand = np.eye(PERIODS)[rng.integers(PERIODS)] * rng.integers(5, 10)
    names = tuple(f"{kind}[{period}]" for kind in ("make", "buy") for period in range(PERIODS))
    cost, integer = np.repeat([1, 5], PERIODS), np.repeat([True, False], PERIODS)
    built = model(cost, np.tile(np.eye(PERIODS), 2), demand, INF, 0, 20, integer, column_names=names)
    return replace(built, name=f"rush_{seed}")


def optimum(instance):
    with Search(instance, Solver("highs"), 10) as search:
        search.solve()
    return search.incumbent


def series(folder, make, count):
    """The instances, and the solver's labels for all but the test split."""
    instances = InstanceSet.write(folder, make(10_000), ((make(seed), split_of(seed)) for seed in range(count)))
    plans = {member.name: optimum(instances.instance(member)) for member in instances.split("train", "validation")}
    return instances, {name: Label.of([plan.values], [plan.objective]) for name, plan in plans.items()}
