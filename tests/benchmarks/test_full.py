"""The full benchmark: its problems, a run that resumes, and the arithmetic of its report."""

from dataclasses import replace

import pytest

from benchmarks import changing, runner
from benchmarks.full import FULL
from benchmarks.problems import PROBLEMS, SERIES, THREADED, made_tiny
from benchmarks.report import report
from benchmarks.results import RESULTS, Origin, Result
from bipc.racing.runs import Known, Run
from bipc.tasks import usable_cores

(SLAP,) = (one for one in PROBLEMS if one.name == "slap-hard")
SECONDS = {"limit": 0.2, "reference_seconds": 2, "label_seconds": 0.5, "lp_seconds": 5, "long_seconds": 0.5}
SMALL = made_tiny(SLAP, size="demo", methods=THREADED, raced=1, tune_solves=2, **SECONDS)


def test_a_run_resumes_and_outlives_a_problem_that_fails(tmp_path):
    def solves():
        return {file.name: file.stat().st_mtime_ns for file in (tmp_path / SMALL.name / ".store").glob("*.safetensors")}

    first = FULL.measure(SMALL, tmp_path, tmp_path / SMALL.name, 1)
    assert {run.method for run in first.runs} == set(SMALL.methods)
    assert {run.instance for run in first.runs} == set(first.known) == {f"slap_{SMALL.first_raced:04}"}
    assert all(0 < best.bound <= best.objective for best in first.best.values())
    assert first.facts["long"].keys() == first.known.keys()
    done = solves()

    lacking = replace(SMALL, name="lacking", source=SERIES, data="series/none")
    failures = runner.run(FULL, [lacking, SMALL], tmp_path, tmp_path, cores=1)
    assert list(failures) == ["lacking"] and "series/none" in failures["lacking"]
    again = runner.stored(SMALL, tmp_path)
    assert solves().items() >= done.items() and len(solves()) == len(done) + len(again.threaded)
    assert [run.method for run in again.threaded] == (list(THREADED) if usable_cores() > 1 else [])
    assert [run.trace for run in again.runs] == [run.trace for run in first.runs]
    assert again.command["exit"] > 0 and f"| {again.origin} |" in report([again])
    assert runner.is_current(SMALL, tmp_path) and not runner.is_current(replace(SMALL, limit=1), tmp_path)


def test_the_raced_instances_come_after_those_that_train_and_tune():
    for problem in (*PROBLEMS, *changing.PARTS):
        train, tune, raced = map(problem.numbers, ("train", "validation", "test"))
        assert max(train) < min(tune) <= max(tune) < min(raced), problem.name


def test_no_two_heavy_problems_run_at_once():
    queues = runner.queues(PROBLEMS)
    assert sorted(one.name for queue in queues for one in queue) == sorted(one.name for one in PROBLEMS)
    assert sum(any(one.heavy for one in queue) for queue in queues) == 1


def runs(**traces):
    return [Run("a", method, False, 3, trace) for method, trace in traces.items()]


def made_up(name, mip_trace, **changes):
    """bipc has a plan of 10 after 0.1 s."""
    facts, found = {"rows": 1, "columns": 1, "backdoor": "x"}, runs(bipc=((0.1, 10),), mip=mip_trace)
    result = Result(replace(SLAP, name=name), Origin("abc", True, ""), facts, found, {"a": Known(10, 9)})
    return replace(result, **changes)


def test_the_mean_leaves_out_an_opponent_with_no_plan(tmp_path):
    for one in made_up("two", ((0.3, 10),)), made_up("eight", ((1.5, 10),)), made_up("none", ()):
        one.save(tmp_path / RESULTS)
    printed = report([Result.load(file) for file in (tmp_path / RESULTS).iterdir()])
    for row in ("| `eight` | 8.0 |", "| `none` | no plan |", "| **hard**, geometric mean | 4.0, of 2 |", "abc-dirty"):
        assert row in printed


def test_the_report_names_losses_and_compares_threads_and_long_solves():
    threaded = runs(bipc=((0.05, 10),), mip=((0.5, 10),), reuse=((0.02, 10),))
    ahead = made_up("ahead", ((0.3, 10),), threaded=threaded)
    printed = report([replace(ahead, facts=ahead.facts | {"long": {"a": 8.0}}), made_up("behind", ((0.1, 9.9),))])
    losses = printed[printed.index("| bipc loses on") :].split("\n\n")[0].splitlines()[2:]
    assert losses == ["| `ahead` | `reuse` | 2 | 0.80 | 0.00 | 0.00 |", "| `behind` | `mip` | 1 | 0.87 | 1.00 | 0.00 |"]
    assert "| `ahead` | 4.0 | 0.80 | 0.00 | 0.00 | 0.00 |" in printed
    assert "| `ahead` | 900 | 25.00 |" in printed


@pytest.mark.parametrize("part", ["orders", "replay"])
def test_the_tables_of_changing_series_give_shifted_ratios(part):
    (problem,) = (replace(one, raced=2) for one in changing.PARTS if one.name == part)
    times = {"fixed names": 0.1, "own names": 0.3, "mip": 1.5} if part == "orders" else {"frozen": 0.5, "updated": 0.1}
    found = [Run(day, method, False, 3, ((at, 10),)) for day in "ab" for method, at in times.items()]
    facts = {method: [{"matching": 0.02, "matched": 0.9}] for method in times} | {"updates": [0.2, 0.4]}
    printed = changing.report([Result(problem, Origin("abc", False, ""), facts, found, {})])
    expected = {
        "orders": "| own names | 2 | 0.300 | 0.00 | 20 | 90% | 4.0 | 0.50 |",
        "replay": "| after the shift | 0.500 | 0.100 | 0.000 | 0.000 | 3.0 |",
    }
    assert expected[part] in printed
