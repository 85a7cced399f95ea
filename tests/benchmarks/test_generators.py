"""The two generated series have the properties that the quick benchmark has them for."""

from importlib import import_module

import numpy as np

from bipc.mip.check import violation
from bipc.solvers import Search, Solver

crew, roster = import_module("crew"), import_module("roster")


def test_crew_is_a_feasible_covering_model_of_over_50_000_binaries():
    model = crew.instance(0)
    assert model.binary.all() and model.num_columns > 50_000
    assert set(model.matrix.data) == {1} and (model.cost > 0).all() and np.isinf(model.row_upper).all()
    assert violation(model, np.ones(model.num_columns)) is None


def test_only_the_need_for_crew_varies_and_it_does_so_widely():
    models = [crew.instance(number) for number in range(20)]
    assert all((one.matrix != models[0].matrix).nnz == 0 and (one.cost == models[0].cost).all() for one in models)
    needs = np.array([one.row_lower for one in models])
    assert np.median(needs.std(axis=0) / needs.mean(axis=0)) > 0.4
    assert needs.sum(axis=1).max() > 1.5 * needs.sum(axis=1).min()
    assert (crew.instance(3).row_lower == needs[3]).all()


def solved(model, lower=None, upper=None):
    with Search(model, Solver("highs", gap=0.5), 60) as search:
        search.solve(lower, upper)
        return search.incumbent


def test_an_old_roster_is_feasible_and_costs_many_times_too_much():
    old, model = solved(roster.instance(0)).values, roster.instance(2)
    kept = solved(model, np.where(model.integer, old, model.lower), np.where(model.integer, old, model.upper))
    assert kept.objective > 5 * solved(model).objective
    assert model.cost[~model.integer] @ kept.values[~model.integer] > 0.9 * kept.objective
