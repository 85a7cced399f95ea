"""A linopy model has the names of its explicit-coordinate files, and takes a plan as its solution."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bipc
from bipc.formats.apply import apply_plan
from tests.modelling import assert_same, best, export

pytestmark = pytest.mark.filterwarnings("ignore:Variable .* has absent slots")

HOURS = pd.date_range("2026-01-05", periods=2, freq="h", name="hour")
UNITS = pd.Index(["coal 1", "gas[2]"], name="unit")


def dispatch(scaling=1, frozen=False):
    model = linopy.Model()
    there = xr.DataArray([[True, True], [True, False]], [HOURS, UNITS])
    power = model.add_variables(0, 8, [HOURS, UNITS], name="Generator-p", mask=there, scaling=scaling)
    on = model.add_variables(coords=[HOURS, UNITS], name="on", binary=True, mask=there)
    model.add_variables(1, 2, name="spare")
    model.add_constraints(power <= 8 * on, name="running", mask=there, freeze=frozen)
    model.add_constraints(power.sum("unit") == xr.DataArray([11, 5], [HOURS]), name="demand met")
    model.add_objective((power * xr.DataArray([1, 3], [UNITS])).sum() + 2 * on.sum(), scaling=scaling)
    return model


@pytest.mark.parametrize("frozen", [False, True])
def test_names_hold_the_coordinates_and_masked_entries_are_absent(frozen, tmp_path):
    live = bipc.read(model := dispatch(frozen=frozen))
    assert live.column_names[1] == "Generator_p(2026-01-0500:00:00,gas(2))#1"
    assert (live.num_columns, live.column_names[-1]) == (7, "spare#8")
    assert_same(live, bipc.read(export(model, tmp_path / "day.lp")))


def test_coordinates_with_levels_are_named_as_in_the_file(tmp_path):
    model = linopy.Model()
    levels = {"step": [0, 1], "year": ("step", [2030, 2040]), "time": ("step", HOURS.values)}
    x = model.add_variables(xr.DataArray([1, 2], levels, "step"), 9, name="x")
    model.add_constraints(x >= 3, name="least")
    model.add_objective(x.sum())
    assert_same(bipc.read(model), bipc.read(export(model, tmp_path / "day.lp")))


@pytest.mark.parametrize(("scaling", "optimal"), [(1, True), (10, False)])
def test_a_plan_becomes_the_solution_in_the_models_own_units(scaling, optimal):
    model = dispatch(scaling)
    apply_plan(model, best(solved := bipc.read(model))[0], solved if optimal else None)
    assert (model.status, model.termination_condition) == ("ok", "optimal" if optimal else "suboptimal")
    assert model.objective.value == pytest.approx(8 + 9 + 5 + 6)
    np.testing.assert_allclose(model.solution["Generator-p"], [[8, 3], [5, np.nan]])
    np.testing.assert_allclose(model.variables["on"].sum("unit").solution, [2, 1])


def test_sets_indicators_and_semi_continuous_variables_hold():
    model, items = linopy.Model(), pd.RangeIndex(3, name="item")
    x = model.add_variables(0, 1, [items, UNITS], name="x")
    model.add_sos_constraints(x, 2, "item")
    batch = model.add_variables(3, 6, name="batch", semi_continuous=True)
    model.add_constraints(batch <= 2)
    bonus, y = model.add_variables(name="bonus", binary=True), model.add_variables(0, 5, name="y")
    model.add_indicator_constraints(bonus, 1, 1 * y, "<=", 1, name="cap")
    model.add_objective((x * xr.DataArray([3, 1, 4], [items])).sum() + batch + y + 6 * bonus, sense="max")
    bipc.solve(model, solver="highs").apply(model)
    assert model.objective.value == pytest.approx(2 * 5 + 0 + 1 + 6)


def test_a_quadratic_objective_is_refused():
    model = linopy.Model()
    x = model.add_variables(0, 1, name="x")
    model.add_objective(x * x)
    with pytest.raises(bipc.InputError, match="The linopy model has a quadratic objective"):
        bipc.read(model)


@pytest.mark.parametrize(("kind", "upper", "most"), [(1, np.inf, 40), (2, np.inf, 50), (1, 6, 24), (1, 50, 40)])
def test_the_big_m_of_a_set_bounds_its_members(kind, upper, most):
    model, items = linopy.Model(), pd.RangeIndex(4, name="item")
    x = model.add_variables(0, upper, [items], name="x", mask=xr.DataArray([True, True, True, False], [items]))
    model.add_sos_constraints(x, kind, "item", big_m=10)
    y = model.add_variables(0, 100, name="y")
    model.add_objective((x.isel(item=[0, 1, 2]) * np.array([3, 1, 4])).sum() + y, sense="max")
    assert best(bipc.read(model))[1] == pytest.approx(most + 100)


def test_a_set_has_the_order_that_linopy_gives_it():
    model, points = linopy.Model(), pd.Index([10, 30, 20], name="point")
    x = model.add_variables(0, 1, [points], name="x")
    model.add_sos_constraints(x, 2, "point")
    model.add_constraints(x.sum() <= 3)
    model.add_objective((x * xr.DataArray([5, 1, 4], [points])).sum(), sense="max")
    ours = best(bipc.read(model))[1]
    model.solve("gurobi", io_api="direct", OutputFlag=0)
    assert ours == pytest.approx(model.objective.value)


@pytest.mark.parametrize("frozen", [False, True])
def test_an_earlier_solves_duals_and_solver_go(frozen):
    model = linopy.Model()
    x = model.add_variables(0, 9, [UNITS], name="x")
    need = model.add_constraints(x >= 1, name="need", freeze=frozen)
    model.add_objective(2 * x.sum())
    model.solve("highs", io_api="direct", output_flag=False)
    assert model.constraints[need.name].dual.values.tolist() == [2, 2]
    bipc.solve(model, solver="highs").apply(model)
    assert model.solver_model is None and "dual" not in model.constraints[need.name].data


@pytest.mark.parametrize("from_file", [False, True])
def test_a_plan_is_optimal_only_for_the_model_that_was_solved(from_file, tmp_path):
    model, items = linopy.Model(), pd.RangeIndex(3, name="item")
    x = model.add_variables(0, 1, [items], name="x")
    model.add_sos_constraints(x, 2, "item")
    model.add_constraints(x.sum() / 3 <= 1)
    model.add_objective((x * xr.DataArray([3, 1, 4], [items])).sum(), sense="max")
    result = bipc.solve(export(model, tmp_path / "day.lp") if from_file else model, solver="highs")
    result.apply(model)
    assert (model.termination_condition, model.objective.value) == ("optimal", 5)
    model.remove_sos_constraints(x)
    result.apply(model)
    assert (model.termination_condition, model.objective.value) == ("suboptimal", 5)
