"""The full benchmark: fresh instances, a run that resumes, and what is stored, printed and drawn."""

import math
from dataclasses import replace

import pytest

from benchmarks import full, full_tables, plot, report, results
from benchmarks.quick import problems as quick
from benchmarks.quick import references
from benchmarks.quick.methods import FITTED, PLAIN, SPECIALIST
from benchmarks.quick.racing import Races
from benchmarks.quick.report import behind, integral
from bipc.cases import course
from bipc.errors import BipcError


@pytest.fixture
def data(tmp_path):
    (tmp_path / "series").mkdir()
    (tmp_path / "series" / "inferred_optima.csv").write_text("instance,inferred_optimum\n")
    return tmp_path


def test_no_instance_has_been_raced_or_fitted_on():
    used = {one.name: {*one.train, *one.raced} for one in quick.PROBLEMS}
    for problem in full.PROBLEMS:
        assert min(problem.raced) > max(used[problem.name]) and problem.trial in used[problem.name]


def test_a_run_resumes_and_outlives_a_job_that_fails(data, tmp_path, own_references):
    (usual,) = (one for one in full.PROBLEMS if one.name == "course-hard")
    small = replace(usual, models=lambda _: course.generate().instance, raced=(7,), methods=(PLAIN, SPECIALIST))
    lacking, races = replace(small, name="course-other", methods=(SPECIALIST,)), Races(tmp_path / "work")
    first = races.run([lacking, small], data, cores=1)
    assert list(first) == [(small, PLAIN), (small, SPECIALIST)]
    with pytest.raises(BipcError, match="specialist on course-other"):
        races.require_success()
    assert Races(races.work).run([small], data, cores=1) == first
    assert "| all | 0.0 | 0.0 | 0.0 | 0.0 |" in full.plan([small], data, races)
    assert not races.stored(replace(small, limit=1), PLAIN) and not races.stored(replace(small, raced=(8,)), PLAIN)
    assert references.stored()[small.name, 7][1] == "optimum: exams.py"

    full.store(small, data, races, tmp_path, "abc")
    printed = "".join(report.tables(tmp_path))
    assert "| behind at the limit, % | HiGHS | specialist |" in printed
    assert "| `course-hard` | 0.00 | 0.00 |" in printed and "| `course-hard` | abc | optimum |" in printed


def test_a_new_fit_voids_only_the_runs_that_used_the_old_one(tmp_path):
    races, problem = Races(tmp_path), full.PROBLEMS[0]
    before = [races.file(problem, one) for one in (FITTED, PLAIN)]
    (bundle := races.bundle(problem, FITTED)).mkdir(parents=True)
    (bundle / "bundle.json").write_text("{}")
    assert races.file(problem, FITTED) != before[0] and races.file(problem, PLAIN) == before[1]


@pytest.mark.parametrize("sense", [1, -1])
def test_a_thinned_trace_keeps_the_figures_and_no_objective(sense):
    run = {"instance": "1", "sense": sense, "trace": [(k / 70, 7000 + sense * (900 - k)) for k in range(1, 2000)]}
    stored = full.scored(run, 7000, 20)
    assert len(stored["behind"]) < 40 and all(abs(gap) < 13 for _, gap in stored["behind"])
    assert stored["pi"] == pytest.approx(integral(run, 7000, 20), abs=1e-5)
    for at in (0.01, 1, 20):
        assert full_tables.behind([stored], at) == pytest.approx([behind(run, 7000, at)], abs=1e-4)


def test_the_picture_has_a_panel_where_bipc_is_furthest_behind(tmp_path, monkeypatch):
    for name, ours in (*dict.fromkeys(plot.SHOWN, 1).items(), ("won", 2), ("lost", 9), ("won too", 3)):
        traces = {"no bundle": [[0.1, ours]], "SCIP": [[1, 5]], "HiGHS": []}
        runs = [{"method": method, "instance": "1", "behind": trace} for method, trace in traces.items()]
        results.save(tmp_path / results.FULL, {"problem": name, "limit": 10, "reference": "bound"}, runs)
    figures, draw = [], plot.draw
    monkeypatch.setattr(plot, "draw", lambda problems: figures.append(draw(problems)) or figures[0])
    plot.main(["--results", str(tmp_path)])
    *_, last = figures[0].axes
    assert last.get_title("left").startswith("lost") and last.get_xlabel().endswith("HiGHS")
    assert [line.get_ydata()[-1] for line in last.lines] == [9, math.inf, 5]
    assert (tmp_path / "gap_over_time.png").read_bytes().startswith(b"\x89PNG")
