"""One suite for every solver behind the protocol."""

from dataclasses import replace

import numpy as np
import pytest

from bipc.errors import InputError
from bipc.mip.check import violation
from bipc.solvers import Basis, Effort, Solver, Status
from tests.models import INF, depots, market_split, model, optimum, random_mip

KNAPSACK = model([5, 4, 3], [[4, 3, 2]], -INF, 6, maximize=True, offset=10)
ONE_PLAN = {"gurobi": {"SolutionLimit": 1}, "highs": {"mip_max_improving_sols": 1}}
NO_SEARCH = {"gurobi": {"NodeLimit": 0, "Heuristics": 0}, "highs": {"mip_max_nodes": 0}}


@pytest.mark.parametrize("effort", Effort)
def test_maximises_with_a_constant(solver, effort):
    solution = solver.load(KNAPSACK).solve(10, effort=effort)
    assert (solution.status, solution.objective, solution.bound) == (Status.OPTIMAL, 18, pytest.approx(18))
    assert list(solution.values) == [1, 0, 1]


@pytest.mark.parametrize(("maximize", "best"), [(False, -3), (True, 4)])
def test_both_sides_of_a_ranged_row_hold(solver, maximize, best):
    ranged = model([1], [[2], [1]], [-7, -INF], [9, INF], -20, 20, maximize=maximize)
    assert solver.load(ranged).solve(10).objective == best


def test_calls_on_one_loaded_model_are_independent(solver):
    loaded = solver.load(KNAPSACK)
    assert loaded.solve(10, upper=np.array([0.0, 1, 1])).objective == 17
    assert loaded.solve(10, lower=np.ones(3)).status is Status.INFEASIBLE
    assert loaded.relax(10).objective == pytest.approx(18.25)
    assert loaded.solve(10).objective == 18


def test_a_relaxation_does_not_inherit_a_cutoff(solver):
    loaded = solver.load(KNAPSACK)
    loaded.solve(10, cutoff=30)
    assert loaded.relax(10).objective == pytest.approx(18.25)


@pytest.mark.parametrize("option", ["user_objective_scale", "user_bound_scale"])
def test_highs_options_that_change_the_units_of_its_bounds_are_refused(option):
    scaled = Solver("highs", options={option: -3})
    for use in (lambda: scaled.resolve(KNAPSACK), lambda: scaled.load(KNAPSACK).solve(10)):
        with pytest.raises(InputError, match=option):
            use()
    assert Solver("highs", options={option: 0}).load(KNAPSACK).solve(10).bound == pytest.approx(18)


@pytest.mark.parametrize("partial", [False, True])
def test_a_start_is_taken(solver, partial):
    hard = market_split()
    good = solver.load(hard).solve(0.3)
    start = np.where(hard.integer, good.values, np.nan) if partial else good.values
    stopped = replace(solver, options=NO_SEARCH[solver.name]).load(hard).solve(10, start=start)
    assert stopped.objective <= good.objective + 1e-6


@pytest.mark.parametrize("maximize", [False, True])
def test_lp_duals_price_the_rows(solver, maximize):
    sign = -1 if maximize else 1
    lp = model(sign * np.array([2, 3, 9]), [[1, 1, 1], [1, 0, 0]], [4, -INF], [8, 1.5], 0, 10, maximize=maximize)
    relaxation = solver.load(lp).relax(10)
    assert relaxation.objective == pytest.approx(sign * 10.5)
    assert relaxation.values == pytest.approx([1.5, 2.5, 0])
    assert relaxation.duals == pytest.approx(sign * np.array([3, -1]))
    assert relaxation.reduced_costs == pytest.approx(sign * np.array([0, 0, 6]))
    assert list(relaxation.basis) == [Basis.BASIC, Basis.BASIC, Basis.LOWER]


def test_time_limit_leaves_a_plan_a_bound_and_a_trace(solver):
    hard, seen = market_split(), []
    loaded = solver.load(hard)
    loaded.solve(0.4)
    solution = loaded.solve(0.3, on_plan=seen.append)
    assert solution.status is Status.FEASIBLE
    assert solution.bound < solution.objective
    seconds, objectives = np.array(solution.trace).T
    assert len(seconds) > 1
    assert np.all(np.diff(seconds) > 0)
    assert np.all(np.diff(objectives) < 0)
    assert objectives[-1] == pytest.approx(solution.objective)
    assert [violation(hard, plan) for plan in seen] == [None] * len(seen)
    assert loaded.relax(0.3).objective == pytest.approx(0)


def test_no_time_gives_no_false_bound(solver):
    solution = solver.load(replace(market_split(), offset=-500.0)).solve(0)
    assert solution.bound is None or solution.bound <= -500


def test_a_wide_gap_ends_the_search(solver):
    hard = market_split()
    dear = replace(hard, cost=hard.cost + 50 * hard.integer)
    solution = solver.load(dear).solve(60, gap=0.2)
    assert solution.status is Status.OPTIMAL
    assert 0 < solution.objective - solution.bound <= 0.2 * solution.objective


def test_thread_count_may_change_within_a_process(solver):
    assert [replace(solver, threads=n).load(KNAPSACK).solve(10).objective for n in (1, 2, 1)] == [18] * 3


def test_the_seed_decides_the_path(solver):
    limit = {"gurobi": {"NodeLimit": 60}, "highs": {"mip_max_nodes": 5}}[solver.name]

    def path(seed):
        solution = replace(solver, seed=seed, options=limit).load(market_split(4)).solve(60)
        return tuple(objective for _, objective in solution.trace)

    assert path(0) == path(0)
    assert any(path(seed) != path(0) for seed in range(1, 5))


def test_options_pass_through(solver):
    solution = replace(solver, options=ONE_PLAN[solver.name]).load(market_split()).solve(600)
    assert solution.status is Status.FEASIBLE


def test_an_unknown_option_is_named(solver):
    with pytest.raises(InputError, match="no_such_thing"):
        replace(solver, options={"no_such_thing": 1}).resolve(KNAPSACK)


def test_unbounded_is_told_from_infeasible(solver):
    assert solver.load(model([-1, 0], [[1, -1]], 0, 3, 0, INF)).solve(10).status is Status.UNBOUNDED
    infeasible = model([-1, 0, 0], [[0, 2, 2]], 1, 1, 0, INF)
    assert solver.load(infeasible).solve(10).status is Status.INFEASIBLE


def test_a_model_without_integers_or_rows(solver):
    solution = solver.load(model([1, -1], [], 0, 0, 1, 2.5, False)).solve(10)
    assert (solution.objective, solution.bound) == (-1.5, -1.5)


def test_an_error_in_the_callback_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        solver.load(KNAPSACK).solve(10, on_plan=lambda _: 1 / 0)


@pytest.mark.parametrize("seed", range(15))
def test_the_solvers_agree(seed):
    gurobi, highs = (Solver(name).load(random_mip(seed)).solve(10, gap=0) for name in ("gurobi", "highs"))
    assert gurobi.objective == pytest.approx(highs.objective, abs=1e-4)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_cutoff_hides_no_better_plan(solver, maximize):
    instance = replace(depots(1), offset=-900.0)
    if maximize:
        instance = replace(instance, cost=-instance.cost, offset=900.0, maximize=True)
    best = optimum(instance).objective
    found = solver.load(instance).solve(30, gap=0, cutoff=best + instance.sense)
    assert (found.status, found.objective) == (Status.OPTIMAL, pytest.approx(best))


@pytest.mark.parametrize("maximize", [False, True])
def test_a_cutoff_below_the_bound_and_a_target_both_end_a_hard_solve(solver, maximize):
    hard = market_split()
    instance = replace(hard, cost=-hard.cost, maximize=True, offset=-70.0) if maximize else replace(hard, offset=70.0)
    loaded = solver.load(instance)
    assert loaded.solve(30, cutoff=instance.sense * 60).status is Status.INFEASIBLE
    reached = loaded.solve(30, target=instance.sense * 200)
    assert reached.status is Status.FEASIBLE
    assert instance.sense * reached.objective <= 200
    assert sum(instance.sense * objective <= 200 for _, objective in reached.trace) < 4
