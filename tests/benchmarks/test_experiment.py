"""Collecting a pipeline's runs, and the arithmetic of the experiment's tables."""

import pytest

from benchmarks import experiment, experiment_tables, report, results
from benchmarks.quick import references
from bipc.cases import load_case
from bipc.errors import InputError
from bipc.evaluation.results import Evaluation
from bipc.history.sets import InstanceSet
from bipc.racing.runs import Run


def test_a_plan_that_beats_the_reference_has_a_signed_gap_and_no_integral():
    assert experiment.scores({"sense": 1, "trace": [(1, 200), (3, 80)]}, 100, 10) == (-25, 2)
    assert experiment.scores({"sense": -1, "trace": [(1, 80)]}, 100, 5) == (25, 2)
    assert experiment.scores({"sense": 1, "trace": []}, 100, 10) == (100, 10)


def test_a_project_is_scored_twice_and_a_reference_holds_only_for_its_data(tmp_path, own_references):
    def store(numbers, seed):
        tests = ((case.instance(number, seed), "test") for number in numbers)
        InstanceSet.write(tmp_path / "work" / "instances", case.reference(), tests)

    case, names = load_case("course"), ("course_0000", "course_0001")
    store((0, 1, 2), seed=0)  # The last is not raced.
    traces = {"bipc": ((1, 1e4),), "propel": ((1, 2e4),), "mip": ()}
    runs = [Run(name, method, False, 3, trace) for name in names for method, trace in traces.items()]
    Evaluation.of(runs, {}).write(tmp_path / "reports")
    (tmp_path / "reports" / "tables" / "learning_curve.csv").write_text(
        "training_instances,val_loss,frequency_loss,bipc_pg,frequency_pg,bipc_pi,frequency_pi,network_gain,low,high\n"
        "16,0.5,0.6,1,2,0.2,0.3,1.5,,\n"
    )
    experiment.main([str(tmp_path), "--references", "1", "--results", str(tmp_path)])
    ((optimum, _),) = references.stored().values()
    (stored,) = results.load(tmp_path / results.EXPERIMENT, [])
    first, second = results.runs_of(stored, "propel")
    assert first["independent"][0] == pytest.approx(100 * (1 - optimum / 2e4), abs=1e-4) and "independent" not in second
    assert first["best_known"] == second["best_known"] == [50, 2]
    printed = "".join(report.tables(tmp_path))
    assert "| `propel` | 1.91 | 1.91 |" in printed and "| `mip` | no plan |" in printed
    assert "| `course-demo` | 16 | 0.500 | 0.600 | 1.00, 0.200 | 2.00, 0.300 | 1.50 |" in printed

    assert experiment.collect(tmp_path, 0)[0]["reference"] == "optimum: exams.py"
    store((0, 1), seed=1)
    assert experiment.collect(tmp_path, 0)[0]["reference"] == ""
    store((0, 2), seed=0)
    with pytest.raises(InputError, match="other instances"):
        experiment.collect(tmp_path, 0)


def made_up(problem, theirs, **more):
    """bipc's PI is 0.1 on each instance."""
    runs = [{"method": "bipc", "instance": at, "best_known": [0, 0.1]} for at in range(len(theirs))]
    runs += [{"method": "mip", "instance": at, "best_known": [1, pi], **more} for at, pi in enumerate(theirs)]
    return {"problem": problem, "commit": "abc", "reference": "", "columns": 1, "train": 4, "limit": 3, "runs": runs}


def test_the_mean_is_geometric_and_leaves_out_an_opponent_with_no_plan():
    cases = [made_up("mmcnp-hard", [0.1, 0.5]), made_up("slap-hard", [1.5]), made_up("ofp-hard", [3], no_plan=True)]
    printed = "".join(experiment_tables.tables(cases))
    assert "| `mip` | 2.0 (1.00 to 3.0) | 8.0 | no plan | 4.0 (2.8 to 4.9), of 2 |" in printed
    assert "| `mip` | 1.00, 0.300 (0.16, 3.3) |" in printed
    assert "| `mip` | 3.0 (6.5) | 15 (3.2) |  | 6.7 (4.6) |" in printed
