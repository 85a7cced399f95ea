"""Starting the child is not the search's time, and what goes wrong there is told truly."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pytest

import bipc
from bipc.errors import SolverError
from bipc.solving import guard
from bipc.solving.guard import run_guarded
from tests.models import depots
from tests.stored import BUNDLE


@pytest.mark.filterwarnings("error::bipc.BipcWarning")
def test_a_start_that_is_slower_than_the_limit_costs_no_plan(solver, in_new_children):
    in_new_children("import time; time.sleep(1.5)")
    assert bipc.solve(depots(99), BUNDLE, solver=solver, time_limit=0.5).objective is not None


def test_a_hung_start_ends_and_is_not_blamed_on_the_search(in_new_children, monkeypatch):
    in_new_children("import time; time.sleep(600)")
    monkeypatch.setattr(guard, "_LONGEST_START", 0.3)
    with pytest.warns(bipc.BipcWarning, match="did not start within 0.3 s"):
        result = bipc.solve(depots(0), time_limit=0.1)
    assert (result.status, result.steps[-1].name) == ("no-plan", "starting the process")


@dataclass(frozen=True)
class Failing:
    error: Exception
    plan_first: bool

    def __call__(self, search):
        if self.plan_first:
            search.solve(upper=np.where(np.arange(52) > 48, 0, search.instance.upper))
        raise self.error


@pytest.mark.parametrize("error", [SolverError("No more tokens."), RuntimeError("No more tokens")])
def test_a_solvers_error_is_raised_or_stands_beside_the_kept_plan(solver, error):
    today = depots(99)
    with pytest.raises(SolverError, match="No more tokens"):
        run_guarded(today, today, Failing(error, False), solver, 30, time.monotonic())
    with pytest.warns(bipc.BipcWarning, match=r"No more tokens\. The best plan until then is kept"):
        assert run_guarded(today, today, Failing(error, True), solver, 30, time.monotonic()).status == "feasible"


def test_an_error_in_the_users_callback_is_not_the_solvers():
    with pytest.raises(ZeroDivisionError):
        bipc.solve(depots(0), on_plan=lambda _: 1 / 0)


@pytest.mark.parametrize(
    ("tuned", "asked", "used"),
    [("highs", "auto", "highs"), ("highs", "gurobi", "gurobi"), ("gurobi", "auto", "gurobi")],
)
def test_a_bundle_keeps_the_solver_it_was_tuned_with(tuned, asked, used):
    bundle = bipc.load(BUNDLE)
    bundle = replace(bundle, summary=replace(bundle.summary, solver=tuned))
    assert bipc.solve(depots(99), bundle, solver=asked, time_limit=0.2).solver == used
