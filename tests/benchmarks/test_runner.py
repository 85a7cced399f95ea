"""What quick.py and full.py share, and what their lists of problems promise."""

from dataclasses import replace
from importlib import import_module

import pytest

from bipc.racing.runs import Known, Run
from bipc.tasks import usable_cores

budget, command, experiment, full, problems, quick, report, result = map(
    import_module, ("budget", "command", "experiment", "full", "problems", "quick", "report", "result")
)

(SLAP,) = (one for one in quick.PROBLEMS if one.name == "slap-demo")
SECONDS = {"limit": 0.2, "reference_seconds": 2, "label_seconds": 0.5, "lp_seconds": 5, "long_seconds": 0.5}
COUNTS = {"raced": 1, "tune_solves": 2, "on_two_threads": 1}
SMALL = problems.made_tiny(SLAP, methods=("mip", "reuse", "bipc"), **COUNTS, **SECONDS)


def solves(folder):
    return {file.name: file.stat().st_mtime_ns for file in (folder / ".store").glob("*.safetensors")}


def test_a_run_resumes_and_outlives_a_problem_that_fails(tmp_path, capsys):
    first = experiment.measure(SMALL, tmp_path, tmp_path / SMALL.name, jobs=1)
    assert {run.method for run in first.runs} == {*SMALL.methods, result.REPEAT}
    assert {run.instance for run in first.runs} == set(first.known) == {f"slap_{SMALL.first_raced:04}"}
    assert all(0 < best.bound <= best.objective for best in first.best.values())
    assert first.facts["long"].keys() == first.known.keys()
    done = solves(tmp_path / SMALL.name)

    lacking = replace(SMALL, name="lacking", source=problems.SERIES, data="series/none")
    assert not command.run([lacking, SMALL], tmp_path, tmp_path, cores=1)
    again, printed = command.stored(SMALL, tmp_path), capsys.readouterr().out
    assert solves(tmp_path / SMALL.name).items() >= done.items()
    assert len(solves(tmp_path / SMALL.name)) == len(done) + len(again.threaded)
    assert [run.method for run in again.threaded] == (list(problems.THREADED) if usable_cores() > 1 else [])
    assert [run.trace for run in again.runs] == [run.trace for run in first.runs]
    assert again.command["exit"] > 0
    assert "`lacking` failed" in printed and "series/none" in printed and f"| {again.origin} |" in printed
    assert command.is_current(SMALL, tmp_path) and not command.is_current(replace(SMALL, limit=1), tmp_path)


def made_up(name, mip_trace, **changes):
    """bipc has the best plan after 0.1 s."""
    runs = [Run("a", "bipc", False, 3, ((0.1, 10),)), Run("a", "mip", False, 3, mip_trace)]
    facts = {"rows": 1, "columns": 1, "labelling": {"chains": 1}}
    origin = result.Origin("abc", True, "")
    return result.Result(replace(SLAP, name=name, **changes), origin, facts, runs, {"a": Known(10, 9)})


def test_the_mean_leaves_out_course_demo_and_an_opponent_with_no_plan(tmp_path, capsys):
    results = [made_up("two", ((0.3, 10),)), made_up("eight", ((1.5, 10),)), made_up("none", ())]
    results.append(made_up("course", ((2.9, 10),), source="course"))
    for one in results:
        one.save(tmp_path / result.RESULTS)
    command.report([one.problem for one in results], tmp_path)
    printed = capsys.readouterr().out
    for row in ("| `eight` | 8.0 |", "| `none` | no plan |", "| geometric mean: quick, 3 problems | 4.0, of 2 |"):
        assert row in printed
    assert "abc-dirty" in printed
    assert "| the quick benchmark | HiGHS | 3 | 1 | 3 | 4.0 (2.0 to 8.0), of 2 |" in printed
    assert "| **quick**, geometric mean |  |  | 4.0, of 2 |" in printed


def test_the_quick_benchmark_sees_no_test_instance():
    tests = {(one.source, one.data, k) for one in full.PROBLEMS for k in one.numbers("test")}
    assert {k for source, _, k in tests if source == problems.SERIES} == set(range(40, 50))
    for one in quick.PROBLEMS:
        assert not tests & {(one.source, one.data, k) for k in range(one.numbers("test")[-1] + 1)}


@pytest.mark.parametrize("problem", [*quick.PROBLEMS, *full.PROBLEMS], ids=lambda one: one.name)
def test_the_raced_instances_come_after_those_that_train_and_tune(problem):
    train, tune, raced = map(problem.numbers, ("train", "validation", "test"))
    assert max(train) < min(tune) <= max(tune) < min(raced)


def test_the_plans_keep_to_their_budgets_on_two_cores():
    assert budget.wall_minutes(quick.PROBLEMS, 2) <= 45
    assert budget.wall_minutes(quick.PROBLEMS, 2, first=False) <= 20
    assert budget.wall_minutes(full.PROBLEMS, 2) <= 600
    assert budget.wall_minutes(full.TINY, 2) <= 15


def test_the_report_names_losses_and_compares_threads_and_long_solves(tmp_path, capsys):
    ahead, behind = made_up("ahead", ((0.3, 10),)), made_up("behind", ((0.1, 9.9),))
    threaded = [Run("a", name, False, 3, ((at, 10),)) for name, at in (("bipc", 0.05), ("mip", 0.5), ("reuse", 0.02))]
    ahead = replace(ahead, threaded=threaded, facts=ahead.facts | {"long": {"a": 8.0}})
    for one in (ahead, behind):
        one.save(tmp_path / result.RESULTS)
    command.report([ahead.problem, behind.problem], tmp_path)
    printed = capsys.readouterr().out
    losses = printed[printed.index("| bipc loses on") :].split("\n\n")[0].splitlines()[2:]
    assert losses == ["| `ahead` | `reuse` | 2 | 0.80 | 0.00 | 0.00 |", "| `behind` | `mip` | 1 | 0.87 | 1.00 | 0.00 |"]
    assert "| `ahead` | 2.0 | 4.0 | 0.80 |" in printed
    assert "| `ahead` | 3 | 0 | 25.00 |" in printed


@pytest.mark.parametrize(
    ("trace", "parts"),
    [
        (((0.1, 20), (1, 10)), "0.100 + 0.100 + 0.350 | 6.5"),
        (((1, 20), (4, 10)), "1.000 + 0.000 + 1.000 | 21"),
        ((), "3.000 + 0.000 + 0.000 | 31"),
    ],
)
def test_the_profile_splits_the_integral_at_the_first_plan_and_a_tenth_of_the_limit(trace, parts, capsys):
    one = made_up("one", ())
    one = replace(one, runs=[*one.runs, Run("a", "reuse", False, 3, trace)])
    report.print_report([one])
    assert f"| `one` | 0.100 + 0.000 + 0.000 | {parts} |" in capsys.readouterr().out


def test_an_opponent_with_no_plan_on_two_threads_is_in_no_mean(capsys):
    def threaded(name, mip_trace):
        traces = {"bipc": ((0.1, 10),), "mip": mip_trace, "reuse": ((0.1, 10),)}
        return replace(made_up(name, ()), threaded=[Run("a", who, False, 3, trace) for who, trace in traces.items()])

    report.print_report([threaded("some", ((0.5, 10),)), threaded("none", ())])
    assert "| `none` | 1.00 | no plan | 1.00 |\n| geometric mean | 1.00 | 3.0 | 1.00 |" in capsys.readouterr().out
