import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bipc.correction.full_model import FullModel
from bipc.correction.loop import correct, solve_without_history
from bipc.correction.operators import Guide
from bipc.correction.params import CorrectionParams, RoundParams
from bipc.correction.restriction import would_stall
from bipc.correction.schedule import Schedule
from bipc.history.operator_stats import OperatorStats
from bipc.prediction.targets import prediction_from_plan
from bipc.solvers import FULL_MODEL, Search, Solver, checked
from tests.models import INF, depots, market_split, model, optimum


def test_it_is_solved_once_and_the_others_run_between_its_turns(solver, monkeypatch):
    proofs, solve, threads = [], checked.CheckedModel._proved, threading.active_count()
    monkeypatch.setattr(checked.CheckedModel, "_proved", lambda *call: proofs.append(1) or solve(*call))
    instance = market_split(6)
    with Search(instance, solver, 1.5) as search:
        search.offer(np.concatenate([np.zeros(50), instance.row_lower, np.zeros(6)]))
        correct(search, Guide(prediction_from_plan(instance, np.arange(50), np.zeros(62)), Schedule(), {}))
    turns = "".join("F" if name == FULL_MODEL else "r" for name, *_ in search.stages)
    assert "Fr" in turns and len(proofs) == 1
    assert search.bound is not None
    assert sum(step.seconds for step in search.steps.values()) <= search.elapsed
    assert sum(step.plans for step in search.steps.values()) == len(search.trace) - 1
    assert threading.active_count() == threads


def test_a_limit_of_the_solvers_own_ends_a_search_that_has_no_other():
    with Search(market_split(6), Solver("highs", options={"mip_max_nodes": 5}), INF) as search:
        solve_without_history(search)
    assert search.status == "feasible"


def test_a_proof_is_hoped_for_at_a_small_gap_unless_earlier_solves_had_none():
    def promise(bound, **priors):
        search = Search(instance := depots(1), Solver("highs"), 30)
        search.offer(optimum(instance).values)
        search._tighten(bound * search.objective)
        return FullModel(search, Guide(None, Schedule(), {"other": OperatorStats()} | priors)).promise()

    assert promise(0.999) > 3 and promise(0.999, proofs=OperatorStats(10, 0, 10)) > 3
    assert promise(0.7) < 0.1 and promise(0.999, proofs=OperatorStats(10, 0, 0)) < 0.1


@pytest.mark.parametrize(
    ("gap", "ahead", "early", "late"), [(None, False, 0, 0), (0.01, False, 1, 1), (None, True, 0, 11)]
)
def test_it_gains_weight_for_a_stated_gap_and_late_where_the_solver_ends_ahead(gap, ahead, early, late):
    def promise(spent):
        search = Search(instance := depots(1), Solver("highs", gap=gap), 3000, spent=spent)
        search.offer(optimum(instance).values)
        priors = {"proofs": OperatorStats(100, 0, 0)}
        return FullModel(search, Guide(None, Schedule(), priors, solver_ends_ahead=ahead)).promise()

    assert [round(promise(spent)) for spent in (0, 1500)] == [early, late]


def unbounded_cover(rows, columns):
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 30, (rows, columns)) * (rng.random((rows, columns)) < 0.3)
    return model(rng.uniform(1, 2, columns), matrix, rng.integers(100, 200, rows), INF, 0, INF)


@pytest.mark.parametrize(
    ("name", "rows", "limit", "stalls"),
    [("highs", 100, 2, True), ("highs", 100, 60, False), ("highs", 5, 2, False), ("gurobi", 100, 2, False)],
)
def test_only_highs_stalls_and_only_on_a_large_model_with_a_short_limit(name, rows, limit, stalls):
    search = SimpleNamespace(instance=unbounded_cover(rows, 4000), solver=Solver(name), time_limit=limit)
    assert would_stall(search) == stalls


def test_where_it_would_stall_the_others_keep_the_time_and_the_lp_gives_the_bound():
    instance = unbounded_cover(100, 4000)
    plan = np.where(np.arange(4000) < 100, 5.0, 0.0)
    schedule = Schedule(starts=(), params=replace(CorrectionParams(), rounds=RoundParams(lp_share=0.5)))
    with Search(instance, Solver("highs"), 3) as search:
        search.offer(plan)
        correct(search, Guide(prediction_from_plan(instance, np.arange(4000), plan), schedule, {}))
    assert FULL_MODEL not in search.steps
    assert 0 <= search.bound < search.incumbent.objective < instance.objective(plan)
