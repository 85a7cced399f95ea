"""The specialists on the clock. Compiling and stating a model are off it, as they are for the other methods."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import bipc
from benchmarks.opponents.checking import completed
from benchmarks.opponents.solvers import Found
from benchmarks.specialists import exams, lot_sizing, lot_sizing_bound, routes

_SEED = 2
"""The references have had 0 and 1."""


def _routes(model: bipc.Instance, _: int, limit: float) -> Found:
    routes.anneal(model, 0.01)
    trace, began = [], time.perf_counter()
    # Its last 3% are a descent, which must end within the limit.
    _, plan = routes.anneal(model, 0.99 * limit, _SEED, lambda cost: trace.append((time.perf_counter() - began, cost)))
    return trace, plan.tolist()


def _exams(model: bipc.Instance, _: int, limit: float) -> Found:
    """Its answer is the order of the blocks. Spelling that out in the model's columns is off the clock."""
    exams.optimum(np.zeros((4,) * 4), np.zeros((4,) * 4))
    began = time.perf_counter()
    cost, order = exams.optimum(*exams.costs(model))
    seconds, ring = time.perf_counter() - began, order + order[:2]
    chosen = {f"x[{ring[slot]},{ring[slot + 1]},{ring[slot + 2]},{slot}]" for slot in range(len(order))}
    fixed, values = np.char.startswith(model.column_names, "x["), np.isin(model.column_names, list(chosen))
    return [(seconds, cost)], completed(model, fixed, values).tolist()


def _lots(model: bipc.Instance, day: int, limit: float) -> Found:
    """Solve the strong formulation's LP, fix the set-ups that it leaves whole, and give HiGHS the rest."""
    lp, setups = lot_sizing_bound.reformulated(lot_sizing.data(day))
    place = {name: at for at, name in enumerate(model.column_names)}
    columns = np.array([place[f"setup[{item},{machine},{day + k}]"] for item, machine, k in setups])
    lp.setOptionValue("threads", 1)
    lp.setOptionValue("time_limit", float(limit))
    began = time.perf_counter()
    lp.run()
    values = np.array(lp.getSolution().col_value)[[one.index for one in setups.values()]]
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns[values > 1 - 1e-6]], upper[columns[values < 1e-6]] = 1, 0
    if (spent := time.perf_counter() - began) >= limit:
        return [], []
    found = bipc.solve(replace(model, lower=lower, upper=upper), solver="highs", time_limit=limit - spent, plain=True)
    return [(spent + at, cost) for at, cost in found.trace], [] if found.vector is None else found.vector.tolist()


SPECIALISTS: dict[str, Callable[[bipc.Instance, int, float], Found]] = {
    "mmcnp-very-hard": _routes,
    "FC_5": _routes,
    "course-hard": _exams,
    "course-very-hard": _exams,
    "lot-sizing": _lots,
}
"""By problem. Each takes a model, its number and the limit."""
