import gzip
from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest

from bipc.errors import InputError
from bipc.formats.sol import read_sol, write_sol
from tests.formats.samples import MODEL, MPS, gurobi_env, saved

PLAN = np.array([2, 1, 1 / 3])
"""Feasible and far from optimal, so no solver would offer it by itself."""


@pytest.mark.parametrize("names", [MODEL.column_names, ("a b", "#c", "d"), ("a b", "a_b", "c")])
def test_round_trip(tmp_path, names):
    instance = replace(MODEL, column_names=names)
    write_sol(tmp_path / "a.sol", instance, PLAN)
    assert read_sol(tmp_path / "a.sol", instance).tolist() == PLAN.tolist()


def test_any_order_and_encoding_with_zeros_left_out(tmp_path):
    text = "# Objective value = 1\r\n\r\n thé_à\t-5e-1 \r\nx[1,2]   99"
    (tmp_path / "a.sol.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    assert read_sol(tmp_path / "a.sol.gz", MODEL).tolist() == [99, 0, -0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("open 1\nshut 1", "line 2 .*no column shut"),
        ("open 0,5", "0,5.*needs a number"),
        ("open nan", "needs a number"),
        ("open 1e999", "needs a number"),
        ("open", "needs a number"),
        ("open 1\nopen 1", "open has a value already"),
        ("", "no values"),
        ("# Columns 3\nopen 1\n", "truncated"),
    ],
)
def test_faults_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_sol(saved(tmp_path, "a.sol", text), MODEL)


def test_gurobi_starts_from_our_file_and_we_read_its_own(tmp_path):
    write_sol(tmp_path / "a.sol", MODEL, PLAN)
    with gurobi_env() as env, gurobipy.read(str(saved(tmp_path, "a.mps", MPS)), env) as model:
        model.read(str(tmp_path / "a.sol"))
        model.Params.SolutionLimit = 1
        model.optimize()
        assert model.getAttr("Start") == PLAN.tolist()
        assert model.getAttr("X") == [2, 1, 10]  # Gurobi keeps a start's integers and solves for the rest.
        model.write(str(tmp_path / "b.sol"))
    assert read_sol(tmp_path / "b.sol", MODEL).tolist() == [2, 1, 10]


def test_highs_starts_from_our_file_whatever_the_column_order(tmp_path):
    backwards = replace(MODEL, column_names=MODEL.column_names[::-1], cost=MODEL.cost[::-1])
    write_sol(tmp_path / "a.sol", backwards, PLAN[::-1])
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(saved(tmp_path, "a.mps", MPS)))
    assert highs.readSolution(str(tmp_path / "a.sol"), 0) == highspy.HighsStatus.kOk
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("mip_max_nodes", 0)
    highs.setOptionValue("mip_improving_solution_save", True)
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)  # Later tests choose their own thread count.
    assert list(highs.getSavedMipSolutions()[0].col_value) == PLAN.tolist()


def test_scip_finds_two_words_on_each_line_and_takes_no_column_for_a_heading(tmp_path):
    instance = replace(MODEL, column_names=("Named", "endata", "c"))
    write_sol(path := tmp_path / "a.sol", instance, PLAN)
    lines = path.read_text().splitlines()
    assert all(len(line.split()) >= 2 and not line.lower().startswith(("name", "endata")) for line in lines)
    assert read_sol(path, instance).tolist() == PLAN.tolist()


def test_a_plan_with_the_earlier_header_opens_and_is_replaced(tmp_path):
    header = "# Solution written by bipc\n# Objective value = 12\n#\n# Each line\n# Gurobi\n#\n# Columns 3\n"
    path = saved(tmp_path, "a.sol", header + "x[1,2] 2\nopen 1\nthé_à 0\n")
    assert read_sol(path, MODEL).tolist() == [2, 1, 0]
    write_sol(path, MODEL, PLAN)
    assert read_sol(path, MODEL).tolist() == PLAN.tolist()
