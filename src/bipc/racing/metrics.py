"""The reference values that gaps are measured against."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from bipc.errors import BipcWarning, InputError
from bipc.racing.runs import Known, Run

SAME_GAP = 1e-6
"""Gaps closer than this are a tie: the check of a plan allows as much."""

BOUND_SLACK = 1e-5
"""How far, relative to the objective, a solver's tolerances may carry its bound past a feasible plan."""


def references(runs: Iterable[Run], known: Mapping[str, Known]) -> dict[str, Known]:
    """For each instance that was run, the best objective and the tightest bound from its runs and from `known`.

    A plan found after the limit earns its run nothing, but it is a checked plan and so can be the best known.
    """
    by_instance: dict[str, list[Run]] = defaultdict(list)
    for run in runs:
        by_instance[run.instance].append(run)
    return {name: _reference(name, group, known.get(name, Known())) for name, group in by_instance.items()}


def _reference(name: str, runs: Sequence[Run], known: Known) -> Known:
    if len({run.maximize for run in runs}) > 1:
        raise InputError(f"Some runs of {name} minimise and others maximise. Give different models different names.")
    sign = -1.0 if runs[0].maximize else 1.0
    objectives = _minimising([known.objective, *(objective for run in runs for _, objective in run.trace)], sign)
    bounds = _minimising([known.bound, *(run.bound for run in runs)], sign)
    if not objectives:
        return Known(None, sign * max(bounds) if bounds else None)

    best = min(objectives)
    valid = [min(bound, best) for bound in bounds if bound <= best + BOUND_SLACK * max(abs(best), 1.0)]
    if len(valid) < len(bounds):
        warnings.warn(
            f"{name} has a checked plan of objective {sign * best:.10g}, better than its bound "
            f"{sign * max(bounds):.10g}. That bound is ignored. Check the scaling of the model.",
            BipcWarning,
            stacklevel=2,
        )
    return Known(sign * best, sign * max(valid) if valid else None)


def _minimising(values: Iterable[float | None], sign: float) -> list[float]:
    return [sign * value for value in values if value is not None and math.isfinite(value)]
