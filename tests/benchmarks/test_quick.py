"""The quick benchmark's arithmetic, its references, and the two kinds of model that it adds."""

import csv
import math

import numpy as np
import pytest

import bipc
from benchmarks.quick import classics, references, report
from benchmarks.quick.methods import ALONE, FITTED, PLAIN, RELEASE
from benchmarks.quick.problems import PROBLEMS
from benchmarks.specialists import lot_sizing, rostering
from bipc.formats.write import write_mps
from bipc.mip.roles.roles import Roles


def run(*trace, sense=1):
    return {"instance": "0041", "sense": sense, "trace": trace, "bound": 98}


def test_a_plan_is_behind_by_a_share_of_the_reference_and_one_that_beats_it_has_no_integral():
    found = run((0.5, 300), (2, 90))
    assert [report.behind(found, 100, at) for at in (0.1, 1, 10)] == [math.inf, 200, -10]
    assert report.integral(found, 100, 10) == pytest.approx(0.5 + 1.5 * 2 / 3)
    assert report.behind(run((1, 90), sense=-1), 100, 1) == 10


def test_the_report_shows_a_run_with_no_plan_and_the_time_to_the_releases_plan():
    (problem,) = (one for one in PROBLEMS if one.name == "obj_s1")
    runs = {(problem, FITTED): [run((0.5, 110), (3, 100)), run((2, 100))], (problem, RELEASE): [run((4, 100))]}
    printed = report.report(runs, {("obj_s1", 41): 100})
    assert "| `obj_s1` | bundle | 10 | no plan in 1 of 2 | 0.00 | 0.00 | 1.364 | 1.2 | 2.5 | 2.00 |" in printed
    assert "| `obj_s1` | 2.93 | 2.80 | 2.5 |" in printed


def test_a_problem_without_references_gets_only_times():
    (problem,) = (one for one in PROBLEMS if not one.has_references)
    printed = report.report({(problem, ALONE): [run((2, 110), (9, 100))], (problem, PLAIN): [run()]}, {})
    assert "| no bundle | 30 |  |  |  |  | 2.0 | 9.0 |  |" in printed and "| never | never |" in printed
    assert references.missing(problem, {}) == []


def test_only_models_that_highs_does_not_prove_are_raced(tmp_path):
    write_mps(bipc.Instance([1], [[1]], 1, 2, 0, 2, True), tmp_path / "models" / "easy.mps")
    write_mps(bipc.read(rostering.model(rostering.data(0))), tmp_path / "models" / "hard.mps")
    (tmp_path / "models" / "optima.csv").write_text("file,optimum\neasy.mps,1\nhard.mps,500\nother.lp,infeasible\n")
    rows = classics.unproved(tmp_path, 0.5).splitlines()[2:]
    assert [row.split(" | ")[0] for row in rows] == ["| hard.mps", "| mean"]


def test_no_raced_instance_is_fitted_on_and_each_reference_names_its_origin():
    assert not any(set(one.raced) & set(one.train) for one in PROBLEMS)
    with references.FILE.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert rows and all(row["origin"].startswith(("plan: ", "optimum: ", "bound: ")) for row in rows)


def test_rosters_and_lot_sizing_suit_the_kernel():
    assert Roles.of(bipc.read(rostering.model(rostering.data(0, staff=4, days=14)))).suit_kernel
    roles = Roles.of(bipc.read(lot_sizing.model(lot_sizing.data(0, items=8, periods=12))))
    assert roles.suit_kernel and np.array_equal(roles.decisions, roles.amounts)
