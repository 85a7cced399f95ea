"""Plans, bounds and verdicts on numbers that the solvers' own tolerances get wrong."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from bipc.errors import SolverError
from bipc.mip.check import violation
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import SemiContinuous
from bipc.solvers import Search, Solver, Status, highs
from bipc.solvers.big_m import split_big_m
from bipc.solvers.checked import made_whole
from tests.models import INF, market_split, model, random_mip
from tests.solvers.awkward import awkward, lot_sizing


def solved(instance, solver):
    with Search(instance, solver, 30) as search:
        search.solve()
    return search


def knapsack(unit=1.0, **more):
    """With its optimum in units, by dynamic programming."""
    rng = np.random.default_rng(4)
    weights = rng.integers(20, 90, 35)
    profits, best = weights + rng.integers(0, 25, 35), np.zeros(801)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    return model(unit * profits, [weights], -INF, 800, maximize=True, **more), best[-1]


@pytest.mark.parametrize("seeds", np.arange(120).reshape(4, -1).tolist(), ids=range(4))
def test_status_objective_and_bound_agree_with_brute_force(solver, seeds):
    for seed in seeds:
        instance, best = awkward(seed)
        search = solved(instance, solver)
        if best is None:
            assert search.status is Status.INFEASIBLE, seed
            continue
        values, best = search.incumbent.values, float(best)
        noise = 1e-6 * max(abs(best), np.abs(instance.cost[instance.cost != 0]).min())
        assert search.status is Status.OPTIMAL, seed
        assert np.array_equal(values[instance.integer], np.rint(values[instance.integer])), seed
        assert violation(instance, values) is None, seed
        gap = 1e-4 * min(abs(best), abs(best + instance.offset))
        assert -noise <= instance.sense * (instance.cost @ values - best) <= gap + noise, seed
        assert instance.sense * (search.bound - (best + instance.offset)) <= noise + 1e-15 * abs(instance.offset), seed


@pytest.mark.parametrize("unit", [1.0, 1e-3])
@pytest.mark.parametrize("big", [1e4, 1e6, 1e7, 1e9])
def test_nothing_trickles_through_a_closed_big_m(solver, big, unit):
    instance, values = lot_sizing(np.random.default_rng(3), big)
    cost = np.where(instance.integer, instance.cost, instance.cost / unit)
    small = replace(instance, cost=cost, row_lower=unit * instance.row_lower, row_upper=unit * instance.row_upper)
    search = solved(small, solver)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, pytest.approx(float(min(values)), rel=2e-4))


def test_a_restriction_with_big_ms_gives_a_whole_plan_too(solver):
    instance, values = lot_sizing(np.random.default_rng(3), 1e9)
    search = Search(instance, solver, 30)
    search.solve(lower=np.eye(instance.num_columns)[0])
    assert search.incumbent.objective == pytest.approx(float(min(values)), rel=2e-4)


SWITCH = model([40, 1], [[-1e6, 1], [0, 1]], [-INF, 4], [0, INF], 0, [1, INF], [True, False])


def test_a_plan_that_rounding_breaks_is_no_plan(solver):
    leaky = np.array([4e-6, 4.0])
    assert violation(SWITCH, leaky) == "row row[0] is 4, outside [-inf, 0]"
    assert not Search(SWITCH, solver, 10).offer(leaky)
    assert made_whole(SWITCH, leaky, solver, 10) is None


@pytest.mark.parametrize("values", [[1 - 4e-6, 3.9], [1, np.nan], [np.nan, np.nan]])
def test_the_other_columns_are_solved_for_again(solver, values):
    assert list(made_whole(SWITCH, np.array(values), solver, 10)) == [1, 4]


@pytest.mark.parametrize("seed", range(6))
def test_splitting_big_ms_keeps_the_optimum(seed):
    instance = random_mip(seed)
    scale = np.where(instance.integer, 1e4, 1.0)
    scale[0] = 1
    stretched = replace(instance, matrix=(instance.matrix * scale).tocsr(), row_lower=np.full(instance.num_rows, -INF))
    first, second = (solved(one, Solver("highs", gap=0)) for one in (stretched, split_big_m(stretched).instance))
    assert first.status is second.status
    assert first.bound == pytest.approx(second.bound)


@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e9])
def test_the_gap_holds_at_any_scale(solver, unit):
    instance, best = knapsack(unit)
    search = solved(instance, solver)
    assert (search.status, search.incumbent.objective / unit) == (Status.OPTIMAL, pytest.approx(best))
    assert search.bound / unit >= best - 1e-6


@pytest.mark.parametrize("form", ["offset", "fixed column", "equation"])
def test_a_constant_does_not_widen_the_gap(solver, form):
    instance, best = knapsack(offset=1e9)
    if form != "offset":
        rows = [[*instance.matrix.toarray()[0], 0], np.eye(36)[-1]]
        side, lower = (1, 0) if form == "equation" else (0, np.eye(36)[-1])
        instance = model([*instance.cost, 1e9], rows, [-INF, side], [800, 1], lower, maximize=True)
    search = solved(instance, solver)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, 1e9 + best)


def test_a_constant_does_not_cut_a_round_short(solver):
    instance, best = knapsack(offset=1e9)
    search = Search(replace(instance, upper=np.full(35, 1.0)), solver, 10)
    optimum = solved(instance, solver).incumbent.values
    search.solve(np.where(np.arange(35) < 16, optimum, 0), np.where(np.arange(35) < 16, optimum, 1))
    assert search.incumbent.objective == 1e9 + best


def test_a_ray_in_the_relaxation_does_not_make_an_infeasible_model_unbounded(solver):
    rows = [[0, 0, 6, 10, 15], [1, -1, 0, 0, 0]]
    upper, integer = [INF, INF, 9, 9, 9], [False, False, True, True, True]
    for side, status in ((29, Status.INFEASIBLE), (31, Status.UNBOUNDED)):
        instance = model([-1, 0, 0, 0, 0], rows, [side, 0], [side, 0], 0, upper, integer)
        without_presolve = {"gurobi": {"Presolve": 0}, "highs": {"presolve": "off"}}[solver.name]
        assert solved(instance, solver).status is status
        assert solved(instance, replace(solver, options=without_presolve)).status is status


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("tiny", [1e-8, 1e-10, 1e-14])
def test_a_tiny_coefficient_counts(solver, tiny, integer):
    search = solved(model([1, 1], [[tiny, 1]], 4, INF, 0, [INF, 3], [integer, True]), solver)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, pytest.approx(1 / tiny, rel=1e-4))


def test_a_row_of_tiny_numbers_counts(solver):
    instance = model([1, 2], [[1e-10, 1e-10]], 5e-10, INF, 0, 3)
    assert violation(instance, np.zeros(2)) is not None
    assert solved(instance, solver).incumbent.objective == 7


def test_noise_in_a_row_costs_no_proof(solver):
    search = solved(model([1, 1, 1], [[1e-18, 1, 1], [1, 1, 0]], [2, 1], INF, 0, 5, [False, True, True]), solver)
    assert (search.status, search.bound) == (Status.OPTIMAL, 2)


def test_a_stricter_tolerance_is_honoured(solver):
    instance = model([1], [[1]], 1 + 5e-7, INF, 0, 5)
    assert solved(instance, replace(solver, tolerance=1e-8)).incumbent.objective == 2


def test_a_users_cutoff_is_in_the_models_units_and_proves_no_infeasibility():
    instance, best = knapsack(1e-9, offset=1.0)
    reachable, beyond = (Solver("gurobi", options={"Cutoff": 1 + 1e-9 * (best + step)}) for step in (-5, 5))
    assert solved(instance, reachable).status is Status.OPTIMAL
    assert solved(instance, beyond).status is Status.NO_PLAN


def test_highs_takes_its_thread_count_from_an_option():
    instance, best = knapsack()
    counts = ({}, {"threads": 2}, {})
    assert [solved(instance, Solver("highs", options=one)).incumbent.objective for one in counts] == [best] * 3


def test_highs_runs_after_the_users_own_code_has_started_it_with_other_threads():
    instance, best = knapsack()
    solved(instance, Solver("highs"))
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 3)
    own.addVariable(0, 1, 1)
    assert own.run() == highspy.HighsStatus.kOk
    assert solved(instance, Solver("highs")).incumbent.objective == best


def test_an_error_status_is_an_error(monkeypatch):
    solved(SWITCH, Solver("highs"))
    monkeypatch.setattr(highspy.Highs, "resetGlobalScheduler", lambda _: None)  # It refuses a pool of another size.
    with pytest.raises(SolverError, match="HiGHS ended with the error status"):
        solved(SWITCH, Solver("highs", threads=3))


def limits_given_to_highs(monkeypatch):
    """For each run, the seconds that HiGHS may still use on its clock for that kind of run."""
    limits, run = [], highs.HighsModel._run

    def spy(self):
        is_lp = self._highs.getOptionValue("solve_relaxation")[1] or not self._instance.integer.any()
        limits.append(self._highs.getOptionValue("time_limit")[1] - is_lp * self._highs.getRunTime())
        return run(self)

    monkeypatch.setattr(highs.HighsModel, "_run", spy)
    return limits


def test_a_partial_start_shares_the_one_deadline(monkeypatch):
    hard, limits = market_split(7), limits_given_to_highs(monkeypatch)
    start = np.where(np.arange(hard.num_columns) < 2, 1.0, np.nan)
    assert Solver("highs").load(hard).solve(0.4, start=start).status is Status.FEASIBLE
    completion, search = limits
    assert completion <= 0.2
    assert search < 0.4


def test_an_lp_gets_its_own_time_on_a_reused_model(monkeypatch):
    loaded = Solver("highs").load(replace(market_split(), integer=np.zeros(50, dtype=bool)))
    loaded.solve(1)
    limits = limits_given_to_highs(monkeypatch)
    monkeypatch.setattr(highs.highspy.Highs, "getRunTime", lambda _: 100.0)
    assert loaded.solve(1).status is Status.OPTIMAL
    assert 0 < limits[0] <= 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("huge", [1e9, 1e11, 1e12])
@pytest.mark.parametrize(("semi", "best"), [(5, 0.062), (2, 0.37 + 1.6 * 0.68)])
def test_a_huge_bound_on_a_semi_continuous_column_costs_no_digits(solver, sign, huge, semi, best):
    ends = sign * np.array([0.31, 0.32, 0.37, 0.35, 0.33]), np.full(5, sign * huge)
    cost = -sign * np.array([0.2, 1.7, 1, 1.6, 1.6])
    linear = model(cost, [[sign] * 5], 0.09, INF, np.minimum(*ends), np.maximum(*ends), False, maximize=True)
    search = solved(reformulate(linear, list(map(SemiContinuous, range(semi)))), solver)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, pytest.approx(-best, rel=1e-4))
    assert search.bound >= -best - 1e-9
