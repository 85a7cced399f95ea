"""A planner's measures, against races worked out on paper."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from bipc.errors import InputError
from bipc.evaluation.planner import Comparison, best_known_gap, compare, outcome, seconds_to_within
from bipc.racing.runs import Known, Run

BEST = dict.fromkeys("abcde", Known(100))


def best_plan_at(*seconds):
    """Runs with one plan each, so that its time is also the primal integral."""
    traces = [() if at is None else ((at, 100),) for at in seconds]
    return [Run(name, "any", False, 10, trace) for name, trace in zip(BEST, traces, strict=False)]


def test_one_large_integral_moves_the_ratio_of_means_and_not_the_median():
    found = compare(best_plan_at(0.1, 0.3, 8.9), best_plan_at(0.1, 0.1, 0.1), BEST)
    assert (found.shifted_ratio, found.median_ratio) == pytest.approx((3.2 / 0.2, 2))
    assert (found.low, found.high) == pytest.approx((1, 45))


def test_milliseconds_do_not_decide_a_shifted_ratio():
    found = compare(best_plan_at(0.01), best_plan_at(0), BEST)
    assert astuple(found) == pytest.approx((1, 0, 0, 1.1, None, None, 1.1))


def test_an_opponent_with_no_plan_in_time_gets_no_ratio():
    assert compare(best_plan_at(None, 11), best_plan_at(1, None), BEST) == Comparison(2, 2, 1)


def test_our_own_missing_plans_show_as_a_loss():
    assert compare(best_plan_at(0.91), best_plan_at(None), BEST).shifted_ratio == pytest.approx(0.1)


def test_other_instances_are_refused():
    with pytest.raises(InputError, match="different instances"):
        compare(best_plan_at(1, 1)[:1], best_plan_at(1, 1)[1:], BEST)


@pytest.mark.parametrize(
    ("maximize", "trace", "seconds"),
    [
        (False, ((1, 102), (2, 101), (3, 100)), 2),
        (True, ((1, 99), (2, 99.5)), 2),
        (False, ((1, 102), (11, 100)), None),
        (False, (), None),
    ],
)
def test_seconds_to_within_one_percent(maximize, trace, seconds):
    assert seconds_to_within(Run("a", "any", maximize, 10, trace), 100) == seconds


@pytest.mark.parametrize(("times", "middle"), [((1, 2, 6), 2), ((1, 2, None), 2), ((1, None), None), ((None,), None)])
def test_failing_never_shortens_a_wait(times, middle):
    found = outcome(best_plan_at(*times), BEST)
    assert (found.first_plan_seconds, found.within_1pct_seconds) == (middle, middle)
    assert (found.no_plan, found.within_1pct) == (times.count(None), len(times) - times.count(None))


def test_setup_is_added_run_by_run_and_never_guessed():
    first, second, crashed = best_plan_at(1, 2, None)
    runs = [replace(first, setup_seconds=5), replace(second, setup_seconds=0), crashed]
    assert outcome(runs, BEST).within_1pct_with_setup == 6
    assert outcome([first, *runs[1:]], BEST).first_plan_with_setup is None


def test_the_gap_to_the_bound_needs_both():
    assert [best_known_gap(Known(*pair)) for pair in ((100, 90), (100, None), (None, 90))] == [0.1, None, None]


@pytest.mark.parametrize("seed", range(5))
def test_swapping_the_sides_inverts_the_ratios_in_any_order(seed):
    one, other = (best_plan_at(*times) for times in np.random.default_rng(seed).uniform(0, 10, (2, 5)))
    forth, back = compare(one, other[::-1], BEST), compare(other, one, BEST)
    assert (forth.shifted_ratio * back.shifted_ratio, forth.median_ratio * back.median_ratio) == pytest.approx((1, 1))
