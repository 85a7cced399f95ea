"""A prediction from the model alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bipc.mip.instance import Instance
from bipc.prediction.prediction import Prediction
from bipc.prediction.targets import linking_columns, prediction_from_plan
from bipc.solvers import Relaxation

_TIE_DOUBT = 0.1
"""The doubt in a whole LP value whose reduced cost is zero. It falls by the factor e per median reduced cost."""
_LEAST_DOUBT = 0.002


def guess(instance: Instance, relaxation: Relaxation | None) -> Prediction:
    """Each integer column takes one of the two whole numbers around its LP value, the nearer the likelier.

    With no relaxation, the plan of doing nothing takes its place. With no Phase I, the backdoor is all integer columns
    but the linking ones.
    """
    point = instance.idle_plan() if relaxation is None else relaxation.values
    others = instance.integer & ~linking_columns(instance)
    domains = prediction_from_plan(
        instance, np.flatnonzero(others if others.any() else instance.integer), point
    ).domains
    lower, upper = np.ceil(instance.lower[domains.columns]), np.floor(instance.upper[domains.columns])
    active = np.flatnonzero(lower < upper)
    columns = domains.columns[active]
    below = np.clip(np.floor(point[columns] + 1e-6), lower[active], upper[active] - 1)
    doubt = np.full(len(active), _LEAST_DOUBT)
    if relaxation is not None and (prices := np.abs(relaxation.reduced_costs[columns])).any():
        doubt += _TIE_DOUBT * np.exp(-prices / np.median(prices[prices > 0]))
    up = np.clip(point[columns] - below, doubt, 1 - doubt)
    values = np.column_stack([below, below + 1])
    domains = replace(domains, active=active, low=values, high=values, wide=np.zeros_like(domains.wide))
    return Prediction.decode(instance, domains, np.column_stack([1 - up, up]))
