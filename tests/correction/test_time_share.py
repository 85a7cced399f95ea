from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bipc.correction.loop import correct, improve
from bipc.correction.params import RoundParams
from bipc.correction.restriction import would_stall
from bipc.correction.rewards import Outcome
from bipc.correction.schedule import Schedule
from bipc.correction.time_share import TimeShare
from bipc.dataset.operator_stats import OperatorStats
from bipc.prediction.targets import prediction_from_plan
from bipc.solvers import FULL_MODEL, Search, Solver, checked
from tests.models import INF, depots, market_split, model

ROUND = 0.01


def rounds_until_due(schedule=Schedule(), priors=None, *, gaining=True, objective=100.0, limit=60, distance=0):
    """How many scripted rounds pass, from ten seconds into the solve, before the full model has earned a turn."""
    search = SimpleNamespace(instance=depots(1), time_limit=limit, elapsed=10, remaining=limit - 10, trace=[(0, 100.0)])
    rounds = SimpleNamespace(seconds=1.0, stall=0.0, distance=distance)
    share = TimeShare(search, schedule, rounds, priors or {})
    search.trace.append((1, objective))
    for count in range(5000):
        if share.full_is_due():
            return count
        rounds.seconds, rounds.stall = rounds.seconds + ROUND, rounds.stall + (not gaining) * ROUND
        share.note(Outcome("round", ROUND, 10, objective, objective))
    return None


def test_the_full_model_gets_its_share_while_the_rounds_gain():
    assert rounds_until_due(Schedule(full_share=0.25)) == pytest.approx(
        3 * rounds_until_due(Schedule(full_share=0.5)), 0.05
    )
    assert rounds_until_due(Schedule(full_share=0.25, slice_share=0.25)) == rounds_until_due(Schedule(full_share=0.5))
    assert rounds_until_due(Schedule(full_share=0)) is None


def test_it_comes_sooner_when_they_stall_and_at_once_when_their_patience_ends():
    assert rounds_until_due(gaining=False) < rounds_until_due() / 2
    assert rounds_until_due(Schedule(full_share=0, patience=0.105 / 60), gaining=False) == 11


def test_with_a_patience_of_one_a_stall_earns_it_nothing():
    assert rounds_until_due(Schedule(patience=1), gaining=False) == rounds_until_due()


def test_it_gets_half_on_a_drift_far_from_the_best_plan_or_where_labels_were_proved_quickly():
    half = rounds_until_due(Schedule(full_share=0.5))
    assert (
        rounds_until_due(Schedule(drift=0.1), objective=80)
        == half
        < rounds_until_due(Schedule(drift=0.1), objective=95)
    )
    assert rounds_until_due(distance=0.9) == half < rounds_until_due(distance=0.3)
    quick, slow = ({FULL_MODEL: OperatorStats(10, seconds, 10)} for seconds in (100, 900))
    assert rounds_until_due(priors=quick) == half < rounds_until_due(priors=slow)


def test_it_is_not_started_without_the_time_to_set_up():
    assert rounds_until_due(Schedule(full_share=0.5), gaining=False, limit=10.0001) is None


def test_the_full_model_is_solved_once_and_the_rounds_run_in_its_pauses(solver, monkeypatch):
    proofs, solve = [], checked.CheckedModel._proved
    monkeypatch.setattr(checked.CheckedModel, "_proved", lambda *call: proofs.append(1) or solve(*call))
    instance = market_split(6)
    with Search(instance, solver, 2) as search:
        search.offer(np.concatenate([np.zeros(50), instance.row_lower, np.zeros(6)]))
        correct(
            search, prediction_from_plan(instance, np.arange(50), np.zeros(62)), Schedule(slice_share=0.5, patience=1)
        )
    turns = "".join("F" if name == FULL_MODEL else "r" for name, *_ in search.stages)
    assert "Fr" in turns and len(proofs) == 1
    assert search.bound is not None
    assert sum(step.seconds for step in search.steps.values()) <= search.elapsed
    assert sum(step.plans for step in search.steps.values()) == len(search.trace) - 1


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


def test_where_the_full_model_would_stall_the_rounds_keep_the_time_and_the_lp_gives_the_bound():
    instance = unbounded_cover(100, 4000)
    plan = np.where(np.arange(4000) < 100, 5.0, 0.0)
    eager = Schedule(full_share=0.9, params=replace(Schedule().params, rounds=RoundParams(lp_share=0.5)))
    with Search(instance, Solver("highs"), 3) as search:
        search.offer(plan)
        improve(search, prediction_from_plan(instance, np.arange(4000), plan), eager)
    assert FULL_MODEL not in search.steps and "bound" in search.steps
    assert 0 <= search.bound < search.incumbent.objective < instance.objective(plan)
