"""The primal gap and the primal integral."""

import math
from collections.abc import Sequence

Trace = Sequence[tuple[float, float]]

_EPSILON = 1e-9
"""The least denominator of a gap, for objectives of zero."""


def gap(objective: float | None, reference: float | None) -> float:
    """|objective - reference| / |objective| as a fraction, capped at 1. It is 1 where either is missing."""
    if objective is None or reference is None or not (math.isfinite(objective) and math.isfinite(reference)):
        return 1.0
    return min(1.0, abs(objective - reference) / max(abs(objective), _EPSILON))


def primal_gap(trace: Trace, reference: float | None, time_limit: float) -> float:
    """The gap of the last plan found within the limit, as a fraction."""
    return gap(next((objective for seconds, objective in reversed(trace) if seconds <= time_limit), None), reference)


def primal_integral(trace: Trace, reference: float | None, time_limit: float) -> float:
    """The gap integrated from 0 to the limit, in seconds. A run that stops early keeps its last gap to the limit."""
    area, since, current = 0.0, 0.0, 1.0
    for seconds, objective in trace:
        if seconds > time_limit:
            break
        area += current * (seconds - since)
        since, current = seconds, gap(objective, reference)
    return area + current * (time_limit - since)
