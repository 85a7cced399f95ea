import threading
from dataclasses import dataclass, replace

import gurobipy
import numpy as np
import pytest

from bipc.correction.loop import correct
from bipc.correction.neighbourhoods import SelectiveRelaxation
from bipc.correction.operators import Guide
from bipc.correction.params import CorrectionParams, RoundParams
from bipc.correction.schedule import Schedule
from bipc.correction.team import team
from bipc.mip.check import violation
from bipc.prediction.targets import prediction_from_plan
from bipc.solvers import Search, Solver, Status, release_licence
from tests.correction.test_loop import nonsense
from tests.large_models import cover
from tests.models import market_split, optimum, random_mip


@dataclass(frozen=True)
class Watched(SelectiveRelaxation):
    threads: frozenset = frozenset()
    breaks: bool = False

    def propose(self, incumbent, size, rng):
        self.threads.add(threading.current_thread().name)
        if self.breaks and threading.current_thread() is not threading.main_thread():
            raise RuntimeError("broken")
        return super().propose(incumbent, size, rng)


def solved(solver, neighbourhood, limit=1.0):
    instance = market_split(6)
    with Search(instance, solver, limit) as search:
        search.offer(np.concatenate([np.zeros(50), instance.row_lower, np.zeros(6)]))
        correct(
            search, Guide(prediction_from_plan(instance, np.arange(50), np.zeros(62)), Schedule((neighbourhood,)), {})
        )
    return search


@pytest.mark.parametrize("seed", range(12))
def test_any_prediction_reaches_the_optimum_on_several_threads(solver, seed):
    instance, plans, bounds = random_mip(seed), [], []
    best = optimum(instance).objective
    with Search(instance, replace(solver, gap=0, threads=2 + seed % 3), 30, plans.append, 0, bounds.append) as search:
        correct(search, Guide(nonsense(instance, np.random.default_rng(seed)), Schedule(), {}))
    assert search.status is Status.OPTIMAL
    assert search.incumbent.objective == pytest.approx(best, abs=1e-4)
    assert bounds and all(instance.sense * (bound - best) <= 1e-4 for bound in bounds)
    assert all(violation(instance, plan.values) is None for plan in plans)
    assert np.all(np.diff([instance.sense * plan.objective for plan in plans]) < 0)


def test_both_threads_run_rounds_and_the_result_has_a_bound(solver):
    before, watched = threading.active_count(), Watched(threads=set())
    search = solved(replace(solver, threads=2), watched)
    assert len(watched.threads) == 2
    assert search.bound is not None
    assert threading.active_count() == before


def test_two_threads_give_a_bound_where_the_full_model_is_too_large_to_start():
    instance, params = cover(0), CorrectionParams(rounds=RoundParams(seconds_per_entry=1e-4))
    plan, schedule = np.ones(instance.num_columns), Schedule((SelectiveRelaxation(),), (), params=params)
    with Search(instance, Solver("highs", threads=2), 1.5) as search:
        search.offer(plan)
        correct(search, Guide(prediction_from_plan(instance, np.arange(len(plan)), plan), schedule, {}))
    assert "full model" not in search.steps
    assert search.bound is not None and search.bound < search.incumbent.objective


def test_several_threads_take_one_gurobi_licence(monkeypatch):
    release_licence()
    opened, environment = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **settings: opened.append(1) or environment(**settings))
    solved(Solver("gurobi", threads=4, options={"MIPFocus": 1}), Watched(threads=set()), 0.5)
    assert len(opened) == 1


def test_an_error_in_a_worker_ends_the_search_and_reaches_the_caller(solver):
    with pytest.raises(RuntimeError, match="broken"):
        solved(replace(solver, threads=2), Watched(threads=set(), breaks=True), limit=3600)


@pytest.mark.parametrize(("threads", "workers"), [(1, 0), (2, 1), (3, 1), (8, 4), (32, 8)])
def test_half_of_the_threads_go_without_the_full_model_up_to_eight(threads, workers):
    started = []
    with team(Search(market_split(4), Solver("highs", threads=threads), 9), started.append, 8) as lead:
        assert lead.solver.threads == threads - workers
    assert len(started) == workers
