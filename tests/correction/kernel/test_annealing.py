import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import course, load_case, mmcnp, slap
from bipc.correction.kernel.annealing import Annealer
from bipc.correction.kernel.compiler import kernel
from bipc.correction.kernel.machine import Machine
from bipc.correction.loop import solve_without_history
from bipc.correction.params import KernelParams
from bipc.history.operator_stats import OperatorStats
from bipc.mip.check import violation
from bipc.mip.propagate import cheapest_point, propagate
from bipc.mip.roles.roles import Roles
from bipc.solvers import Search, Solver
from tests.correction.kernel.models import random_flow, random_roles
from tests.models import depots, optimum


def annealer(instance, priors=None):
    search = Search(instance, Solver("highs"), 60)
    return search, Annealer(search, kernel(wait=True), Roles.of(instance), KernelParams(), priors or {})


def reaches(instance, best, cycles=40):
    """With no solver. It stops at the optimum, so only a failure takes all the cycles."""
    search, annealing = annealer(instance)
    annealing.first_plan(instance.idle_plan(), 5)
    for _ in range(cycles):
        if search.objective == pytest.approx(best, abs=1e-5):
            return True
        point = search.incumbent.values if search.incumbent else instance.idle_plan()
        annealing.cycle(point, np.zeros(instance.num_columns), 0.03)
    return False


@pytest.mark.parametrize("instance", [depots(1), mmcnp.generate().instance(0), slap.generate().instance(0)], ids=repr)
@pytest.mark.parametrize("scale", [1e-3, 1, -1e4])
def test_it_reaches_the_optimum_of_a_small_model_in_any_unit_and_sense(instance, scale):
    scaled = replace(instance, cost=scale * instance.cost, offset=scale * instance.offset, maximize=scale < 0)
    assert reaches(scaled, scaled.objective(np.rint(optimum(instance).values)))


@pytest.mark.parametrize("seed", range(8))
def test_it_reaches_the_optimum_of_a_small_flow_with_fixed_charges(seed):
    instance = random_flow(seed)
    assert reaches(instance, optimum(instance).objective)


def test_it_finds_the_best_sequence_of_exam_blocks_by_propagation():
    instance = course.generate(course.Size(40, 5)).instance(0)
    by_column, costs = instance.matrix.tocsc(), []
    for order in itertools.permutations(range(5)):
        lower, upper = instance.lower.copy(), instance.upper.copy()
        lower[instance.families["b"]] = upper[instance.families["b"]] = np.eye(5)[list(order)].ravel()
        implied = propagate(instance, by_column, lower, upper, 12)
        costs.append(instance.objective(cheapest_point(instance, implied.lower, implied.upper)))
    assert reaches(instance, min(costs))


def test_it_reaches_the_optimum_of_most_random_models():
    suited = [one for one in map(random_roles, range(30)) if Roles.of(one).suit_kernel]
    assert len(suited) >= 15
    assert np.mean([reaches(one, optimum(one).objective, 4) for one in suited]) >= 0.8


def test_the_first_temperature_leans_to_the_one_that_paid_before():
    def first(paid):
        priors = {"kernel": OperatorStats(3, 1, 2, 2 * np.log(paid))}
        return annealer(instance := depots(1), priors)[1].cycle(instance.idle_plan(), np.zeros(52), 0.01)

    assert first(1e4) / first(1) == pytest.approx(100, rel=0.5)


def test_moves_start_more_often_where_the_prediction_doubts():
    instance, doubt = depots(1), np.where(np.arange(52) < 4, 0.5, 1e-4)
    _, annealing = annealer(instance)
    annealing.cycle(instance.idle_plan(), doubt, 0.01)
    proposals = annealing.machine.arrays.proposals
    assert set(proposals) == set(range(48)) and np.mean(proposals < 4) > 0.5


@pytest.mark.parametrize("case", [mmcnp, slap])
def test_options_that_the_prediction_rules_out_are_left_out_until_a_cycle_gains_nothing(case):
    instance = case.generate().instance(0)
    search, annealing = annealer(instance)
    search.offer(best := np.rint(optimum(instance).values))
    doubt, roles = np.full(instance.num_columns, 1e-9), annealing.machine.roles
    used = roles.decisions & (best[roles.columns] != 0)
    for wanted in (used, roles.decisions, used):
        annealing.cycle(best, doubt, 0.01)
        assert set(annealing.machine.arrays.proposals) == set(np.flatnonzero(wanted))
        assert violation(instance, annealing.machine.values()) is None
        assert not annealing.machine.arrays.columns["value"][roles.decisions & ~wanted].any()


def test_a_wrong_prediction_does_not_keep_it_from_the_optimum():
    search, annealing = annealer(instance := mmcnp.generate().instance(0))
    best = optimum(instance).objective
    annealing.first_plan(instance.idle_plan(), 5)
    for _ in range(80):
        if search.objective > best + 1e-5:
            annealing.cycle(search.incumbent.values, np.full(instance.num_columns, 1e-9), 0.03)
    assert search.objective == pytest.approx(best)


def test_other_threads_run_during_a_call():
    machine = Machine(kernel(wait=True), Roles.of(instance := depots(1)), 0)
    machine.start(instance.idle_plan())
    machine.control["mix"][0] = 1
    (thread := threading.Thread(target=machine.search, args=(1e15,))).start()
    while not machine.control["tried"].any():
        pass
    machine.control["budget"] = 0  # With the lock held, this line would never be reached.
    thread.join()
    assert machine.control["work"] < 1e15


def test_the_loop_runs_it_where_it_suits_and_stores_what_paid():
    kernel(wait=True)
    with Search(load_case("mmcnp").instance(0), Solver("highs"), 1) as search:
        stats = solve_without_history(search)
    assert search.steps["kernel start"].plans and search.steps["kernel"].plans
    assert stats["kernel: ruin and recreate"].reward > 0


def test_a_model_with_an_lp_behind_its_integers_does_not_even_load_it(monkeypatch):
    monkeypatch.setattr("bipc.correction.kernel.operators.kernel", None)
    with Search(load_case("ocp").instance(0), Solver("highs"), 0.5) as search:
        solve_without_history(search)
    assert "kernel" not in search.steps
