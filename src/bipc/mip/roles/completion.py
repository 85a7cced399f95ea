"""The cheapest way to give the other columns their values, once some columns are fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bipc.mip.check import violation
from bipc.mip.instance import Floats, Indices, Instance
from bipc.mip.propagate import cheapest_point, propagate
from bipc.mip.roles.roles import Roles

_ROUNDS = 12


def completed_by(instance: Instance, columns: Indices, plan: Floats) -> str:
    """One of `followers`, `propagation`, `LP` and `sub-MIP`, with these columns fixed at the plan."""
    lower, upper = instance.lower.copy(), instance.upper.copy()
    lower[columns] = upper[columns] = plan[columns]
    if not _undecided(instance, lower, upper).size:
        return "followers"
    implied = propagate(instance, instance.matrix.tocsc(), lower, upper, _ROUNDS)
    left = _undecided(instance, implied.lower, implied.upper)
    if not left.size or violation(instance, cheapest_point(instance, implied.lower, implied.upper)) is None:
        return "propagation"
    return "sub-MIP" if instance.integer[left].any() else "LP"


def _undecided(instance: Instance, lower: Floats, upper: Floats) -> Indices:
    roles = Roles.of(replace(instance, lower=lower, upper=upper))
    return np.flatnonzero(lower < upper) if roles is None else roles.columns[roles.decisions]
