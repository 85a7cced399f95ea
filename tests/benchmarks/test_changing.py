"""The benchmark of changing series: its days, a failure, and the arithmetic of its report."""

from dataclasses import replace

import pytest

from benchmarks.changing import run
from benchmarks.changing.problems import ORDERS, PARTS
from benchmarks.changing.report import report
from benchmarks.changing.results import Origin, Result
from bipc.racing.runs import Run


def test_the_raced_instances_come_after_those_that_train_and_tune():
    for problem in PARTS:
        train, tune, raced = map(problem.numbers, ("train", "validation", "test"))
        assert max(train) < min(tune) <= max(tune) < min(raced), problem.name


def test_a_stored_result_is_kept_while_another_problem_fails(tmp_path):
    Result(ORDERS, Origin.now(), {}, [Run("a", "mip", False, 3, ((1, 10),))], {}).save(tmp_path / "results")
    failures = run.run([ORDERS, replace(ORDERS, name="lacking")], tmp_path, tmp_path, cores=1)
    assert list(failures) == ["lacking"] and "middle_mile" in failures["lacking"]
    assert not run.is_current(replace(ORDERS, limit=1), tmp_path)


@pytest.mark.parametrize("part", ["orders", "replay"])
def test_the_tables_of_changing_series_give_shifted_ratios(part):
    (problem,) = (replace(one, raced=2) for one in PARTS if one.name == part)
    times = {"fixed names": 0.1, "own names": 0.3, "mip": 1.5} if part == "orders" else {"frozen": 0.5, "updated": 0.1}
    found = [Run(day, method, False, 3, ((at, 10),)) for day in "ab" for method, at in times.items()]
    facts = {method: [{"matching": 0.02, "matched": 0.9}] for method in times} | {"updates": [0.2, 0.4]}
    printed = report([Result(problem, Origin("abc", False, ""), facts, found, {})])
    expected = {
        "orders": "| own names | 2 | 0.300 | 0.00 | 20 | 90% | 4.0 | 0.50 |",
        "replay": "| after the shift | 0.500 | 0.100 | 0.000 | 0.000 | 3.0 |",
    }
    assert expected[part] in printed
