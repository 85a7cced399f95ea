"""`gap=` stops at a proven gap, and a result has the best bound whatever ends the search."""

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
from bipc.solving.guard import run_guarded
from tests.models import depots, market_split, optimum
from tests.stored import BUNDLE

HARD = replace(market_split(), lower=np.where(np.arange(50) == 49, 1000.0, 0))
"""Its gap is soon below 90%, and closing it takes far longer than a test."""
TODAY = depots(99)


def plan_with(trucks):
    return np.concatenate([np.tile([1.0, 0, 0, 0], 12), [trucks, 0, 0, 0]])


def test_the_keyword_wins_over_the_solvers_gap_and_ends_the_search_as_optimal(solver):
    result = bipc.solve(HARD, solver=replace(solver, gap=0.0), gap=0.9, time_limit=60)
    assert result.status == "optimal"
    assert 1e-3 < result.gap <= 0.9
    assert f"gap {result.gap:.2%}" in repr(result)


def test_a_bundles_search_stops_at_the_gap(solver):
    result = bipc.solve(TODAY, BUNDLE, solver=solver, gap=0.2, time_limit=20)
    assert result.status == "optimal"
    assert result.gap <= 0.2
    assert result.bound <= optimum(TODAY).objective + 1e-6


@pytest.mark.parametrize("gap", [5, -0.1, float("nan"), "1%"])
def test_a_gap_is_a_share(gap):
    with pytest.raises(bipc.InputError, match=r"gap must be .* 0\.01 means 1%"):
        bipc.solve(TODAY, gap=gap)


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
