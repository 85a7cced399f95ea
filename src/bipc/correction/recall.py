"""The best stored plan that suits a new instance as it is."""

from __future__ import annotations

import numpy as np

from bipc.correction.neighbours import Neighbours
from bipc.mip.instance import Floats, Instance, dense_row
from bipc.solvers import Search

_MOST_CHECKS = 12
_SLACK = 1e-5


def recall(search: Search, neighbours: Neighbours) -> None:
    """Check the cheapest plan under the new costs. What it breaks rules out, at once, all others that break it too."""
    if not neighbours:
        return
    instance, plans = search.instance, neighbours.plans
    costs = instance.sense * (plans @ instance.cost + instance.offset)
    for _ in range(_MOST_CHECKS):
        row = int(np.argmin(costs))
        if costs[row] == np.inf or not search.improves(instance.sense * costs[row]):
            return
        values = dense_row(plans, row)
        weights, lower, upper = _most_broken(instance, values)
        if lower - _SLACK <= weights @ values <= upper + _SLACK and search.offer(values):
            return
        activity = plans @ weights
        costs[(activity < lower - _SLACK) | (activity > upper + _SLACK)] = costs[row] = np.inf


def _most_broken(instance: Instance, values: Floats) -> tuple[Floats, float, float]:
    """The coefficients and sides of the column bound, or else the row, that these values miss by most."""
    miss = np.maximum(instance.lower - values, values - instance.upper)
    if miss[column := np.argmax(miss)] > _SLACK or not instance.num_rows:
        weights = np.zeros(instance.num_columns)
        weights[column] = 1
        return weights, instance.lower[column], instance.upper[column]
    activity = instance.matrix @ values
    row = int(np.argmax(np.maximum(instance.row_lower - activity, activity - instance.row_upper)))
    return dense_row(instance.matrix, row), instance.row_lower[row], instance.row_upper[row]
