"""The outside opponents, and the check of their plans. BIPC_WORK names a WORK folder that has SCIP and CP-SAT."""

import os
from pathlib import Path

import numpy as np
import pytest

import bipc
from benchmarks.opponents import environment, job
from benchmarks.opponents.checking import checked
from benchmarks.opponents.solvers import SET_UPS
from benchmarks.opponents.specialists import SPECIALISTS
from bipc.cases import course, mmcnp

# Maximise 3x + y + 10 with x + y <= 4.5, x whole and at most 2, and y at most 2.
MODEL = bipc.Instance([3, 1], [[1, 1]], -np.inf, 4.5, 0, 2, [True, False], maximize=True, offset=10)


@pytest.mark.parametrize(
    ("plan", "status", "trace"),
    [
        ([2, 1], "checked", [(1, 12), (2, 17)]),
        ([2, 2.5], "mended", [(1, 12), (2, 18)]),
        ([2, -1], "mended", [(1, 12), (2, 15)]),
        ([5, 0], "rejected", []),
        ([], "no plan", []),
    ],
)
def test_a_run_claims_no_more_than_its_checked_plan(plan, status, trace):
    assert checked(MODEL, ([(1, 12), (1.5, 11), (2, 30), (3, 31)], plan)) == {
        "sense": -1,
        "status": status,
        "trace": trace,
    }


def test_the_set_up_with_the_best_score_is_chosen():
    traces = {"none": [], "early": [(0.1, 150)], "good": [(1, 100)], "late": [(9, 99)]}
    assert job.best_set_up([{"set_up": name, "sense": 1, "trace": one} for name, one in traces.items()], 10) == "good"


@pytest.mark.parametrize(("name", "case"), [("course-hard", course), ("FC_5", mmcnp)])
def test_a_specialists_plan_passes_and_is_worth_what_it_claims(name, case):
    model = case.generate().instance(0)
    claims, plan = SPECIALISTS[name](model, 0, 0.2)
    assert checked(model, (claims, plan))["status"] == "checked"
    assert claims[-1][1] == pytest.approx(model.objective(np.array(plan)))


@pytest.mark.skipif("BIPC_WORK" not in os.environ, reason="SCIP and CP-SAT have an environment of their own.")
@pytest.mark.parametrize(("name", "set_up"), [(name, one) for name in SET_UPS for one in SET_UPS[name]])
def test_each_set_up_finds_the_optimum(name, set_up):
    python, core = environment.python(Path(os.environ["BIPC_WORK"])), min(os.sched_getaffinity(0))
    run = job.solve(MODEL, name, set_up, 10, str(python), core)
    assert run["status"] == "checked" and run["trace"][-1][1] == pytest.approx(18)
