"""An opponent's run counts only as far as its last plan passes bipc's check."""

from dataclasses import replace

import numpy as np

import bipc
from benchmarks.opponents.solvers import Found
from bipc.mip.arrays import Floats, Mask
from bipc.mip.check import rounded, violation

CHECKED, MENDED, REJECTED = "checked", "mended", "rejected"


def completed(model: bipc.Instance, fixed: Mask, values: Floats) -> Floats:
    """HiGHS's best plan with these columns at these values. It is empty if there is none."""
    lower, upper = (np.where(fixed, values, side) for side in (model.lower, model.upper))
    found = bipc.solve(replace(model, lower=lower, upper=upper), solver="highs", time_limit=60, plain=True)
    return np.zeros(0) if found.vector is None else found.vector


def checked(model: bipc.Instance, found: Found) -> dict:
    """The run's sense, status and improving trace, which claims no more than the checked plan is worth.

    A solver's tolerances are not ours. So a plan that fails keeps its integers, and gets new continuous values off
    the clock. It gains nothing by them.
    """
    claims, plan, sense, status = found[0], np.array(found[1]), model.sense, CHECKED
    if not len(plan):
        return {"sense": sense, "status": "no plan", "trace": []}
    cost = sense * model.objective(rounded(model, plan))
    if violation(model, plan) is not None:
        plan, status = completed(model, model.integer, rounded(model, plan)), MENDED
        if violation(model, plan) is not None:
            return {"sense": sense, "status": REJECTED, "trace": []}
        cost = max(cost, sense * model.objective(plan))
    trace: list[tuple[float, float]] = []
    # The last claim is of that plan, which CP-SAT's postsolve may have improved.
    for seconds, claim in [*claims[:-1], (claims[-1][0], sense * cost)]:
        claim = max(sense * claim, cost)
        if not trace or claim < sense * trace[-1][1]:
            trace.append((seconds, sense * claim))
    return {"sense": sense, "status": status, "trace": trace}
