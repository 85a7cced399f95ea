"""From values that are nearly a plan to a plan with exactly whole integers."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bipc.mip.check import INTEGRALITY, rounded, violation
from bipc.mip.instance import Floats, Instance
from bipc.mip.reduce import reduced

if TYPE_CHECKING:
    from bipc.solvers.choice import Solver


def made_whole(instance: Instance, values: Floats, solver: Solver, seconds: float) -> Floats | None:
    """A checked plan with these integers, rounded exactly, or None if there is none or the time runs out.

    Where rounding breaks a row, or where a value is NaN, the columns other than the given integers are solved for.
    """
    whole = rounded(instance, values)
    if np.any(np.abs(whole - values) > INTEGRALITY):
        return None
    if violation(instance, whole, solver.tolerance) is None:
        return whole
    given = instance.integer & np.isfinite(whole)
    lower, upper = np.where(given, whole, instance.lower), np.where(given, whole, instance.upper)
    if (part := reduced(instance, instance.matrix.tocsc(), lower, upper)) is None:
        return None
    rest, free = part
    if len(free):
        model = solver.load(rest, constant=rest.offset)
        try:
            found = model.solve(seconds, gap=solver.gap).values
        finally:
            model.close()
        if found is None:
            return None
        lower[free] = found
    return lower if violation(instance, lower, solver.tolerance) is None else None
