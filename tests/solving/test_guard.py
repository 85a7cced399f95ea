"""Starting the child is not the search's time, and whatever ends it, its plans and its bound stand."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Barrier

import numpy as np
import pytest

import bipc
from bipc.errors import SolverError
from bipc.mip.check import violation
from bipc.solving import guard
from bipc.solving.guard import run_guarded
from tests.models import depots, optimum
from tests.stored import BUNDLE

TODAY = depots(99)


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


@dataclass(frozen=True)
class Mishap:
    """Finds a plan, then its process gets a signal."""

    signal: int

    def __call__(self, search):
        with search.step("one depot"):
            search.solve(upper=np.where(np.arange(52) > 48, 0, search.instance.upper))
        with search.step("mishap"):
            os.kill(os.getpid(), self.signal)


@pytest.mark.parametrize(("mishap", "cause"), [(signal.SIGSTOP, "overran"), (signal.SIGSEGV, "signal 11")])
def test_a_solver_that_hangs_or_dies_still_gives_the_incumbent(solver, mishap, cause):
    today = depots(99)
    with pytest.warns(bipc.BipcWarning, match=cause):
        result = run_guarded(today, today, Mishap(mishap), solver, 3, time.monotonic())
    assert (result.status, result.bound) == ("feasible", None)
    steps = {step.name: step for step in result.steps}
    assert set(result.operators) == {"one depot"}
    assert (steps["one depot"].plans, steps["mishap"].calls) == (len(result.trace), 1)
    assert sum(steps[name].seconds for name in ("one depot", "mishap", "other")) == pytest.approx(result.seconds)
    assert violation(today, result.vector) is None
    assert bipc.solve(today, solver=solver).status == "optimal"


def plan_with(trucks):
    return np.concatenate([np.tile([1.0, 0, 0, 0], 12), [trucks, 0, 0, 0]])


@dataclass(frozen=True)
class BoundThen:
    """Finds a bound and a plan, and does not end well."""

    ending: str

    def __call__(self, search):
        search.relax()
        search.offer(plan_with(20))
        if self.ending == "error":
            raise SolverError("No more tokens.")
        os.kill(os.getpid(), signal.SIGSEGV if self.ending == "crash" else signal.SIGSTOP)


@pytest.mark.filterwarnings("ignore:.*The best plan until then is kept")
@pytest.mark.parametrize(("ending", "maximize"), [("error", False), ("crash", True), ("Ctrl-C", False)])
def test_the_bound_reaches_on_plan_and_outlasts_the_child(ending, maximize):
    today, seen = replace(TODAY, cost=-TODAY.cost, maximize=True) if maximize else TODAY, []

    def on_plan(plan):
        seen.append(plan)
        if ending == "Ctrl-C":
            signal.raise_signal(signal.SIGINT)

    result = run_guarded(today, today, BoundThen(ending), bipc.Solver("highs"), 30, time.monotonic(), on_plan)
    relaxed = optimum(replace(today, integer=np.zeros(52, dtype=bool))).objective
    assert result.status == "feasible"
    assert seen[0].bound == result.bound == pytest.approx(relaxed)
    assert result.gap == pytest.approx(1 - relaxed / result.objective)


class TwoThreads:
    def __call__(self, search):
        both = Barrier(2)

        def work(name, trucks):
            with search.step(name):
                both.wait(20)
                for count in trucks:
                    search.offer(plan_with(count))
                both.wait(20)

        with ThreadPoolExecutor(2) as pool:
            list(pool.map(work, ("even", "odd"), (range(20, 9, -2), range(19, 9, -2))))


def test_steps_and_plans_from_two_threads_are_kept_apart():
    seen = []
    result = run_guarded(TODAY, TODAY, TwoThreads(), bipc.Solver("highs"), 30, time.monotonic(), seen.append)
    trucks = [int(plan.vector[48]) for plan in seen]
    assert trucks == sorted(set(trucks), reverse=True) and trucks[-1] == 10
    assert list(result.operators) == [("even", "odd")[count % 2] for count in trucks]
    assert {step.name: step.calls for step in result.steps[1:]} == {"even": 1, "odd": 1, "other": 1}
    assert all(step.plans == result.operators.count(step.name) for step in result.steps)
