import numpy as np
import pytest

from bipc.cases import load_case
from bipc.correction.loop import solve_without_history
from bipc.correction.schedule import Schedule
from bipc.correction.starts import RepairIdlePlan
from bipc.prediction.guess import guess
from bipc.solvers import Search, Solver, Status
from tests.correction.running import opening
from tests.models import INF, model, random_mip


@pytest.mark.parametrize("seed", range(15))
def test_it_ends_at_the_plain_solvers_optimum(solver, seed):
    instance = random_mip(seed)
    with Search(instance, solver, 20) as plain, Search(instance, solver, 20) as ours:
        plain.solve()
        solve_without_history(ours)
    assert ours.status is plain.status is Status.OPTIMAL
    assert ours.incumbent.objective == pytest.approx(plain.incumbent.objective, rel=2e-4, abs=1e-6)


def test_an_infeasible_model_and_one_without_integers_get_the_full_models_verdict(solver):
    with Search(model([1, 1], [[2, 2]], 1, 1), solver, 20) as search:
        solve_without_history(search)
    assert search.status is Status.INFEASIBLE
    with Search(model([1, 2], [[2, 2]], 1, INF, integer=False), solver, 20) as search:
        solve_without_history(search)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, 0.5)


def test_the_guess_follows_the_lp_and_doubts_cheap_columns_most(solver):
    instance = model([1, 2, 3, 30], [[10, 10, 10, 10]], 13, INF)
    with Search(instance, solver, 20) as search:
        prediction = guess(instance, search.relax())
    assert prediction.lower.tolist() == prediction.upper.tolist() == [1, 0, 0, 0]
    doubt = prediction.doubt(prediction.lower)
    assert doubt[1] == pytest.approx(0.3)
    assert doubt[1] > doubt[2] > doubt[3] > 0


def test_with_no_lp_the_guess_is_to_do_nothing_within_the_bounds():
    instance = model([1, 1, 1], [[1, 1, 1]], 1, INF, lower=[0, 2, -INF], upper=[1, 2, INF])
    assert guess(instance, None).lower.tolist() == [0, 2, 0]


def test_neighbourhoods_improve_a_case_without_the_kernel():
    with Search(load_case("slap", "demo", None).instance(0, 0), Solver("highs"), 2) as search:
        solve_without_history(search, Schedule(kernel=None))
    improving = {step.name for step in search.steps.values() if step.gain}
    assert improving & {one.name for one in Schedule().neighbourhoods}
    assert np.all(np.diff([objective for _, objective in search.trace]) < 0)


def test_an_idle_port_gets_its_stocks_and_recipes():
    search = Search(instance := load_case("ocp").reference(), Solver("highs"), 60)
    assert not search.offer(instance.lower)
    opening(search, guess(instance, None), Schedule(starts=(RepairIdlePlan(),)))
    assert search.incumbent is not None and search.bound is None
