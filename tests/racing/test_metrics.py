"""PG, PI and the reference values, against traces worked out on paper."""

import dataclasses
import json
import math
import subprocess
import sys

import numpy as np
import pytest

from bipc.errors import BipcWarning, InputError
from bipc.mip.gaps import gap, primal_gap, primal_integral
from bipc.racing.metrics import references
from bipc.racing.runs import Known, Run


@pytest.mark.parametrize(
    ("objective", "reference", "expected"),
    [
        (125, 100, 0.2),  # The plan's objective is the denominator, not the reference.
        (80, 100, 0.25),
        (-80, -100, 0.25),
        (10, 100, 1),
        (5, -5, 1),
        (0, 0, 0),
        (0, 3, 1),
        (None, 100, 1),
        (100, None, 1),
        (100, -math.inf, 1),
        (math.nan, 100, 1),
    ],
)
def test_gap(objective, reference, expected):
    assert gap(objective, reference) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("trace", "reference", "pg", "pi"),
    [
        pytest.param([(1, 200), (3, 125), (8, 100)], 100, 0, 1 + 2 * 0.5 + 5 * 0.2, id="minimise"),
        pytest.param([(1, 200), (3, 125), (8, 100)], 90, 0.1, 1 + 2 * 0.55 + 5 * 0.28 + 2 * 0.1, id="to a bound"),
        pytest.param([(2, 40), (4, 80)], 100, 0.25, 2 + 2 * 1 + 6 * 0.25, id="maximise, capped"),
        pytest.param([(1, 50), (2, -80), (6, -100)], -100, 0, 1 + 1 + 4 * 0.25, id="through zero"),
        pytest.param([(0.5, 125)], 100, 0.2, 0.5 + 9.5 * 0.2, id="stops early"),
        pytest.param([(5, 200), (10.01, 100)], 100, 0.5, 5 + 5 * 0.5, id="late plan"),
        pytest.param([(10, 100)], 100, 0, 10, id="at the limit"),
        pytest.param([(2, 200), (2, 100)], 100, 0, 2, id="same instant"),
        pytest.param([], 100, 1, 10, id="no plan"),
    ],
)
def test_traces_with_a_limit_of_ten_seconds(trace, reference, pg, pi):
    assert primal_gap(trace, reference, 10) == pytest.approx(pg)
    assert primal_integral(trace, reference, 10) == pytest.approx(pi)


@pytest.mark.parametrize("seed", range(20))
def test_integral_is_the_area_under_the_gap_in_any_sense_and_unit(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 9)
    # On whole tenths of a second, a midpoint sum over tenths is exact.
    times, objectives = np.sort(random.integers(0, 130, count)) / 10, np.sort(random.uniform(-50, 400, count))[::-1]
    trace, best = list(zip(times, objectives, strict=True)), objectives[-1] - random.uniform(0, 5)
    area = sum(primal_gap(trace, best, (tenth + 0.5) / 10) for tenth in range(100)) / 10
    assert primal_integral(trace, best, 10) == pytest.approx(area)
    assert primal_integral([(60 * t, -7 * z) for t, z in trace], -7 * best, 600) == pytest.approx(60 * area)


@pytest.mark.parametrize("sign", [1, -1])
def test_references_take_the_best_of_runs_and_labels(sign):
    def run(instance, trace, bound):
        return Run(instance, "m", sign < 0, 10, tuple((t, sign * z) for t, z in trace), bound=bound and sign * bound)

    runs = [run("a", [(1, 120), (2, 104)], 90), run("a", [(1, 110)], 95), run("b", [(1, 50)], 10)]
    runs += [run("late", [(1, 9), (11, 8)], -math.inf), run("none", [], None), run("bound", [], 3)]
    known = {"a": Known(sign * 105, sign * 80), "b": Known(sign * 40, sign * 30), "not run": Known(1, 1)}
    assert references(runs, known) == {
        "a": Known(sign * 104, sign * 95),
        "b": Known(sign * 40, sign * 30),
        "late": Known(sign * 8, None),
        "none": Known(),
        "bound": Known(None, sign * 3),
    }


def test_a_bound_never_passes_a_checked_plan():
    run = Run("a", "mip", False, 10, ((1, 100),), bound=90)
    assert references([run], {"a": Known(bound=100.00001)})["a"] == Known(100, 100)
    with pytest.warns(BipcWarning, match="better than its bound 101"):
        assert references([run], {"a": Known(bound=101)})["a"] == Known(100, 90)


def test_bad_runs_are_refused():
    with pytest.raises(InputError, match="minimise and others maximise"):
        references([Run("a", "mip", False, 1, ()), Run("a", "bipc", True, 1, ())], {})
    with pytest.raises(InputError, match="time_limit"):
        Run("a", "mip", False, math.inf, ())


def test_a_run_survives_json():
    run = Run("a", "bipc", False, 10, ((1, 5),), (("completion", 0.5, None), ("correction", 2, 5)))
    assert Run(**json.loads(json.dumps(dataclasses.asdict(run)))) == run


def test_metrics_import_without_pandas():
    code = "import sys, bipc.racing.metrics; sys.exit(bool({'pandas', 'matplotlib'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
