from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import load_case
from bipc.correction.completion import start_operators
from bipc.correction.core import CoreParams, core, ever_looser
from bipc.correction.diving import dive
from bipc.correction.first_plan import Completion
from bipc.correction.idle_columns import IdleParams, idle_columns, without_idle
from bipc.correction.loop import correct
from bipc.correction.operators import Guide
from bipc.correction.restriction import keep_near, wide_integers
from bipc.correction.schedule import Schedule
from bipc.correction.starts import DiveNearSimilar, GreedyRepair, Rens, RoundRelaxation
from bipc.history.operator_stats import OperatorStats
from bipc.mip.check import violation
from bipc.prediction.guess import guess
from bipc.prediction.targets import prediction_from_plan
from bipc.solvers import Relaxation, Search, Solver, Status
from bipc.solvers.relaxing import GuideParams, guiding_relaxation
from bipc.solvers.submip import SubMipParams
from tests.large_models import cover
from tests.models import INF, depots, model, optimum, random_mip, stored

HIGHS, NONE = Solver("highs"), np.zeros(0, dtype=int)
ROUGH = GuideParams(small=0, wide=0, tolerance=0.02)


@pytest.fixture
def wide(monkeypatch):
    """OCP has many columns a row only at its larger sizes."""
    monkeypatch.setattr("bipc.correction.core.is_narrow", lambda _: False)


def dived(search):
    return dive(search, (search.instance.lower, search.instance.upper), NONE, 60)


def test_a_dive_ends_at_a_plan_or_with_none_and_never_gives_a_verdict():
    found = 0
    for seed in range(60):
        search = Search(random_mip(seed), HIGHS, 60)
        status, point = dived(search)
        assert (status is Status.FEASIBLE) == (point is not None) == (search.incumbent is not None)
        assert point is None or violation(search.instance, point) is None
        assert not search.done and search.bound is None
        found += point is not None
    assert found >= 50


def test_a_column_that_cannot_go_up_goes_down():
    search = Search(model([5, 4, 3], [[4, 4, 4]], -INF, 7, maximize=True), HIGHS, 60)
    assert list(dived(search)[1]) == [1, 0, 0]


def test_a_dive_ends_where_it_cannot_beat_the_incumbent():
    search = Search(model([1, 2], [[1, 1]], 1, INF), HIGHS, 60)
    search.offer(np.array([1.0, 0]))
    assert dived(search) == (Status.INFEASIBLE, None)


def test_a_hasty_dive_hands_over_a_plan_first_and_the_careful_one_ends_no_worse():
    early = []
    for seed in range(20):
        search, count = Search(instance := random_mip(seed), HIGHS, 60), len(early)
        _, point = dive(search, (instance.lower, instance.upper), NONE, 60, lambda one: early.append(one.copy()))
        for plan in early[count:]:
            assert violation(instance, plan) is None
            assert instance.sense * (instance.objective(point) - instance.objective(plan)) <= 1e-9
    assert len(early) >= 15


def test_a_core_that_lacks_capacity_reopens_the_cheapest_columns_first():
    # Four plants, each with a switch and two products, must make 15. The point has the first plant alone open.
    rows = np.vstack([np.hstack([-10 * np.eye(4), np.eye(4), np.eye(4)]), [0] * 4 + [-1] * 8])
    instance = model([9, 7, 3, 5] + [0] * 8, rows, -INF, [0] * 4 + [-15], 0, [1] * 4 + [INF] * 8, [1] * 4 + [0] * 8)
    rough = Relaxation(9, np.eye(12)[0], np.zeros(5), instance.cost, np.zeros(12))
    with Search(instance, HIGHS, 60) as search:
        cores = [core(search, point, 60) for point in ever_looser(instance, rough)]
    assert [list(upper[:4]) for _, upper in cores] == [[1, 0, 0, 0], [1, 0, 1, 0], [1, 1, 1, 1]]


def test_no_core_is_tried_twice_where_nothing_can_be_reopened():
    instance = model([1, 2, 3], [[1, 1, 1]], 1, INF, 0, 1, [1, 1, 1])
    rough = Relaxation(1, np.eye(3)[0], np.zeros(1), instance.cost, np.zeros(3))
    points = [tuple(point) for point in ever_looser(instance, rough)]
    assert points[0] == (1, 0, 0)
    assert len(points) == len(set(points))


def test_a_stored_plan_without_its_continuous_part_gets_one(wide):
    case = load_case("ocp", "demo")
    with Search(case.instance(0), HIGHS, 60) as old:
        guiding_relaxation(old, SubMipParams(), guide=ROUGH)
        dive(old, core(old, old.instance.upper, 60, CoreParams(most_columns=0, steps=3, tolerance=0.05)), NONE, 60)
    instance, plan = case.instance(1), old.incumbent.values * old.instance.integer
    prediction = prediction_from_plan(instance, np.flatnonzero(instance.integer), plan)
    with Search(instance, HIGHS, 60) as search:
        DiveNearSimilar().run(Completion(search, replace(prediction, similar=stored(instance, [plan])), 60, 60))
    assert search.incumbent.objective > 0.5 * old.incumbent.objective > 0


def test_large_integers_are_rounded_after_the_dive():
    instance = load_case("ofp", "demo").instance(0)
    with Search(instance, HIGHS, 60) as search:
        prediction = guess(instance, search.relax())
        RoundRelaxation().run(Completion(search, prediction, 60, 60))
    assert len(prediction.domains.large)
    assert search.incumbent.objective > 0.7 * search.bound


def test_a_core_that_is_too_large_keeps_one_berth_for_each_vessel(wide):
    instance = load_case("ocp", "demo").instance(0)
    with Search(instance, HIGHS, 60) as search:
        point = guiding_relaxation(search, SubMipParams(), guide=ROUGH).values
        bounds = core(search, point, 60, CoreParams(most_columns=0, steps=3, tolerance=0.05))
        berths, vessels = instance.families["x"], instance.families["y"]
        assert bounds[1][berths].sum() <= len(vessels) < np.count_nonzero(point[berths] > 1e-3)
        dive(search, bounds, NONE, 60)
    assert search.incumbent.objective > 0


@pytest.mark.parametrize(("reward", "follows"), [(2, True), (0.5, False)])
def test_on_a_large_model_the_lp_is_rounded_after_a_fair_plan_if_that_has_paid(reward, follows):
    instance = cover(0)
    prediction = prediction_from_plan(instance, np.arange(instance.num_columns), instance.idle_plan())
    schedule = Schedule(starts=(RoundRelaxation(),))
    with Search(instance, HIGHS, 100) as search:
        search.offer(np.ones(instance.num_columns))
        (start,) = start_operators(
            search, Guide(prediction, schedule, {"round the LP": OperatorStats(10, 1, reward)}), [], True
        )
        assert (start.ready(), start.urgent()) == (follows, False)
        start.run(1.0)
    assert search.incumbent.objective <= 1.06 * search.bound


def test_many_integers_without_a_bound_stay_near_their_values():
    count = 1200
    instance = model(np.ones(count), np.ones(count), 1, INF, 0, INF)
    assert not len(wide_integers(instance, np.arange(300)))
    wide, values = wide_integers(instance, np.arange(3)), np.zeros(count)
    values[3] = 20
    lower, upper = keep_near((instance.lower.copy(), instance.upper.copy()), wide, values[wide])
    assert list(upper[2:5]) == [INF, 40, 8] and not lower.any()


def test_a_greedy_plan_is_challenged_by_one_start_with_a_solver():
    instance = depots(1)
    prediction = prediction_from_plan(instance, np.flatnonzero(instance.binary), (plan := optimum(depots(2)).values))
    prediction = replace(prediction, similar=stored(instance, [plan]))
    with Search(instance, HIGHS, 60) as search:
        correct(
            search, Guide(prediction, Schedule(starts=(GreedyRepair(), Rens(), DiveNearSimilar()), kernel=None), {})
        )
    assert list(search.steps)[:2] == ["greedy repair", "RENS"] and search.steps["greedy repair"].plans
    assert DiveNearSimilar.name not in search.steps


def test_only_columns_that_are_open_and_unused_are_idle():
    # A switch for each of the first two flows. The other three are always open.
    rows = [[-9, 0, 1, 0, 0, 0, 0], [0, -9, 0, 1, 0, 0, 0]]
    instance = model(np.ones(7), rows, -INF, 0, 0, [1, 1, 9, 9, 9, 9, 9], [1, 1, 0, 0, 0, 0, 0])
    plan, similar = np.array([1.0, 0, 0, 0, 2, 0, 0]), stored(instance, [np.eye(7)[5]])
    assert not idle_columns(instance, plan, similar).any()
    idle = idle_columns(instance, plan, similar, params := IdleParams(least=1, spared=0))
    assert list(np.flatnonzero(idle)) == [2, 6]
    _, upper = without_idle((instance.lower.copy(), instance.upper.copy()), idle, np.random.default_rng(0), params)
    assert list(upper) == [1, 1, 0, 9, 9, 9, 0]


def test_a_dive_leaves_huge_coefficients_to_the_other_heuristics():
    assert dived(Search(model([1, 1], [[1e18, 1]], 1, INF), HIGHS, 60)) == (Status.NO_PLAN, None)
