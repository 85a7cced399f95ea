from dataclasses import replace

import numpy as np
import pytest

from bipc.errors import SolverError
from bipc.solvers import Search, Solver, Status, gurobi
from tests.models import INF, model

KNAPSACK = model([5, 4, 3], [[4, 3, 2]], -INF, 6, maximize=True)


def test_only_feasible_improvements_are_taken(solver):
    search = Search(KNAPSACK, solver, 10)
    offers = [[0, 1, 0], [1, 1, 1], [0, 0, 1], [1, 0, 1e-7], [0.5, 1, 0.5]]
    assert [search.offer(np.array(values, dtype=float)) for values in offers] == [True, False, False, True, False]
    assert [objective for _, objective in search.trace] == [4, 5]


@pytest.mark.parametrize("upper", [[0, 1, 1], [0, 1, 0]])
def test_a_restriction_says_nothing_about_the_full_model(solver, upper):
    search = Search(KNAPSACK, solver, 10)
    assert search.solve(upper=np.array(upper, dtype=float)) is Status.OPTIMAL
    assert search.solve(lower=np.ones(3)) is Status.INFEASIBLE
    assert (search.status, search.bound, search.done) == (Status.FEASIBLE, None, False)
    search.solve()
    assert (search.status, search.bound, search.incumbent.objective) == (Status.OPTIMAL, 8, 8)


def test_a_round_with_a_loose_gap_proves_nothing(solver):
    search = Search(KNAPSACK, solver, 10)
    assert search.solve(gap=0.5) is Status.OPTIMAL
    assert (search.status, search.done) == (Status.FEASIBLE, False)


def test_rounds_reuse_the_loaded_model(solver, monkeypatch):
    loads, load = [], Solver.load
    monkeypatch.setattr(Solver, "load", lambda self, instance: loads.append(instance) or load(self, instance))
    search = Search(KNAPSACK, solver, 10)
    search.solve(upper=np.array([0.0, 1, 1]))
    search.relax()
    search.solve()
    assert loads == [KNAPSACK]


@pytest.mark.parametrize(
    ("limit", "columns", "name", "reason"),
    [(2000, 2000, "gurobi", "free licence"), (2000, 2001, "highs", "free licence"), (None, 2001, "gurobi", "your")],
)
def test_auto_follows_the_licence(monkeypatch, limit, columns, name, reason):
    monkeypatch.setattr(gurobi, "size_limit", lambda: limit)
    chosen, why = Solver().resolve(model(np.ones(columns), np.ones(columns), 1, INF))
    assert chosen.name == name
    assert reason in why


def test_ranged_rows_count_twice_against_the_licence(monkeypatch):
    monkeypatch.setattr(gurobi, "size_limit", lambda: 2000)
    ranged = model([1], np.ones(1200), 0, 1)
    with pytest.raises(SolverError, match="Use the solver highs"):
        Solver("gurobi").resolve(ranged)
    assert Solver("gurobi").fits(replace(ranged, row_lower=np.full(1200, -INF)))


NAN = np.nan


@pytest.mark.parametrize("cut_out", [False, True])
@pytest.mark.parametrize(
    ("start", "accepted"),
    [
        (None, None),
        ([0, 1, 0], True),
        ([NAN, 1, NAN], True),
        ([1, 1, NAN], False),
        ([NAN, NAN, NAN], False),
        ([[1, 1, 1], [0, 1, 0]], True),
        ([[1, 1, 1], [1, 1, 0]], False),
    ],
)
def test_a_start_is_accepted_if_a_plan_is_made_from_it(solver, start, accepted, cut_out):
    padded = model([5, 4, 3, 1, 1, 1], [[4, 3, 2, 7, 7, 7]], -INF, 6, maximize=True)
    if start is not None:
        start = np.concatenate([start, np.full(np.shape(start), NAN)], axis=-1)
    with Search(padded, solver, 10) as search:
        search.solve(upper=np.repeat([1.0, not cut_out], 3), start=start)
    assert search.start_accepted is accepted
    assert search.incumbent.objective == 8


def test_gurobi_gets_every_start_with_hints_and_forgets_them():
    loaded, unset = gurobi.GurobiModel(KNAPSACK, 1, 0, {}), gurobi.GRB.UNDEFINED
    loaded.solve(10, start=np.array([[0.0, 1, 0], [0, 0, 1]]))
    assert (loaded._model.NumStart, loaded._columns.VarHintVal.tolist()) == (2, [0, unset, unset])
    loaded.solve(10)
    assert (loaded._model.NumStart, loaded._columns.VarHintVal.tolist()) == (0, [unset] * 3)
    loaded.close()
