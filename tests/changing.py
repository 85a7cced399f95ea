"""Small series whose names change, written as a planner would write them."""

import datetime
from dataclasses import replace

import gurobipy
import numpy as np
import pulp

from bipc.formats.read import read
from bipc.formats.sol import write_sol
from bipc.mip.check import violation
from tests.models import depots, optimum, shuffled


def write_orders(folder, day, customers=None, plan=True):
    """`depots` through PuLP. By default a customer joins every other day, and one of the first eight has no order."""
    customers = customers or [one for one in range(8 + day // 2) if one != day % 8]
    model, loads = pulp.LpProblem("orders"), [[] for _ in range(3)]
    trucks = [model.add_variable(f"trucks_{depot}", 0, 20, "Integer") for depot in range(3)]
    costs = [12 * one for one in trucks]
    for customer in customers:
        own = np.random.default_rng([0, customer])
        demand = own.uniform(2, 8) * np.random.default_rng([1, day, customer]).uniform(0.7, 1.3)
        picks = [model.add_variable(f"pick_{customer}_{depot}", 0, 1, "Integer") for depot in range(3)]
        model += pulp.lpSum(picks) == 1, f"served_{customer}"
        for load, pick in zip(loads, picks, strict=True):
            load.append(demand * pick)
            costs.append(demand * own.uniform(1, 9) * pick)
    for depot, load in enumerate(loads):
        model += pulp.lpSum(load) <= 10 * trucks[depot], f"load_{depot}"
    model += pulp.lpSum(costs)
    folder.mkdir(exist_ok=True)
    model.writeLP(str(path := folder / f"day_{day}.lp"))
    if plan:
        write_sol(path.with_suffix(".sol"), instance := read(path), optimum(instance).values)
    return path


def week(day, env):
    """A rolling week of lot sizing through gurobipy, with dates in its names."""
    model = gurobipy.Model(f"week_{day}", env)
    for product in range(3):
        stock = 0
        for at in range(day, day + 7):
            name = f"[{product},{datetime.date(2026, 2, 20) + datetime.timedelta(at)}]"
            setup = model.addVar(obj=60, vtype="B", name=f"setup{name}")
            make, kept = model.addVar(name=f"make{name}"), model.addVar(obj=1, name=f"stock{name}")
            bought = model.addVar(obj=9, name=f"buy{name}")
            demand = int(np.random.default_rng([product, at]).integers(5, 40))
            model.addConstr(stock + make + bought - kept == demand, f"balance{name}")
            model.addConstr(make <= 100 * setup, f"capacity{name}")
            stock = kept
    model.update()
    return model


def numbered(day, order=None):
    """`depots` under names that say nothing. With a seed for the `order`, they mean other columns."""
    instance = depots(day) if order is None else shuffled(depots(day), order)
    names = {"column_names": tuple(f"x{at}" for at in range(52)), "row_names": tuple(f"c{at}" for at in range(16))}
    return replace(instance, **names, features={})


def check(result, model):
    """The plan has the model's own names, and is feasible for it with the stated objective."""
    instance = read(model)
    assert set(result.values) == set(instance.column_names)
    plan = np.array([result.values[name] for name in instance.column_names])
    assert violation(instance, plan) is None
    assert np.isclose(instance.objective(plan), result.objective)
