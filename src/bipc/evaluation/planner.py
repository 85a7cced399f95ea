"""What a planner feels: how long the wait for a good plan is, and how good the last one is.

These are plain computations on runs. Gaps are shares, not percentages.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from bipc.errors import InputError
from bipc.evaluation.statistics import Scores, ratio_interval
from bipc.mip.gaps import gap, primal_integral
from bipc.racing.runs import Known, Run

SHIFT = 0.1
"""Seconds added to both sides of a ratio. Nobody notices less, and without it the first milliseconds would decide."""

NEAR = 0.01
"""The gap to the best known plan at which a plan counts as good."""


@dataclass(frozen=True)
class Outcome:
    """One method over all instances.

    The times are medians in which a run that never got there waits for ever. So a time is None unless more than half
    of the runs got there, and a method cannot look faster by failing.
    """

    instances: int
    no_plan: int
    final_gap: float
    """The mean gap to the best known plan at the limit."""
    first_plan_seconds: float | None
    within_1pct: int
    """On how many instances a plan came within `NEAR` of the best known."""
    within_1pct_seconds: float | None
    first_plan_with_setup: float | None
    """With each run's `setup_seconds` added. None also where a run that got there lacks them."""
    within_1pct_with_setup: float | None
    starts_offered: int
    starts_accepted: int


@dataclass(frozen=True)
class Comparison:
    """An opponent's primal integrals over ours, each side shifted by `SHIFT`. Above 1 favours us.

    Against an opponent with no plan at all, a ratio would only restate the time limit, so all of them are None.
    """

    instances: int
    opponent_no_plan: int
    method_no_plan: int
    shifted_ratio: float | None = None
    """Of the means."""
    low: float | None = None
    """With `high`, the bootstrap interval of `shifted_ratio`. One instance gives none."""
    high: float | None = None
    median_ratio: float | None = None
    """The median of the instances' own shifted ratios, which one large integral cannot move."""


def outcome(runs: Sequence[Run], best: Mapping[str, Known]) -> Outcome:
    """Sum up one method's runs. `best` is what `bipc.racing.metrics.references` gives for all methods' runs."""
    first = [run.timely[0][0] if run.timely else None for run in runs]
    near = [seconds_to_within(run, best[run.instance].objective) for run in runs]
    starts = [run.start_accepted for run in runs if run.start_accepted is not None]
    return Outcome(
        instances=len(runs),
        no_plan=_without_plan(runs),
        final_gap=fmean(gap(run.objective, best[run.instance].objective) for run in runs),
        first_plan_seconds=_median_wait(first),
        within_1pct=sum(seconds is not None for seconds in near),
        within_1pct_seconds=_median_wait(near),
        first_plan_with_setup=_median_wait_with_setup(first, runs),
        within_1pct_with_setup=_median_wait_with_setup(near, runs),
        starts_offered=len(starts),
        starts_accepted=sum(starts),
    )


def compare(theirs: Sequence[Run], ours: Sequence[Run], best: Mapping[str, Known]) -> Comparison:
    """Set an opponent's runs against ours. Each side has one run on each instance, in any order."""
    theirs, ours = (sorted(side, key=lambda run: run.instance) for side in (theirs, ours))
    if [run.instance for run in theirs] != [run.instance for run in ours]:
        raise InputError("The two methods ran on different instances. Run both on every instance.")
    counts = len(ours), _without_plan(theirs), _without_plan(ours)
    if _without_plan(theirs) == len(theirs):
        return Comparison(*counts)
    above, below = _shifted_integrals(theirs, best), _shifted_integrals(ours, best)
    low, high = ratio_interval(above, below) if len(ours) > 1 else (None, None)
    return Comparison(*counts, float(above.mean() / below.mean()), low, high, float(np.median(above / below)))


def seconds_to_within(run: Run, reference: float | None) -> float | None:
    """When a run first had a gap of at most `NEAR`. None if that was not within its limit."""
    return next((seconds for seconds, objective in run.timely if gap(objective, reference) <= NEAR), None)


def best_known_gap(best: Known) -> float | None:
    """The gap from the best known plan to the best bound: the most that it can be from the optimum."""
    return None if best.objective is None or best.bound is None else gap(best.objective, best.bound)


def _shifted_integrals(runs: Sequence[Run], best: Mapping[str, Known]) -> Scores:
    return SHIFT + np.array([primal_integral(run.trace, best[run.instance].objective, run.time_limit) for run in runs])


def _without_plan(runs: Sequence[Run]) -> int:
    return sum(run.objective is None for run in runs)


def _median_wait(waits: Sequence[float | None]) -> float | None:
    middle = median(math.inf if seconds is None else seconds for seconds in waits)
    return middle if math.isfinite(middle) else None


def _median_wait_with_setup(waits: Sequence[float | None], runs: Sequence[Run]) -> float | None:
    totals = []
    for seconds, run in zip(waits, runs, strict=True):
        if seconds is None:
            totals.append(math.inf)
        elif run.setup_seconds is None:
            return None
        else:
            totals.append(seconds + run.setup_seconds)
    return _median_wait(totals)
