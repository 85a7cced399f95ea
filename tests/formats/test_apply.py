"""A plan is written into a live model whole, or not at all."""

from dataclasses import replace

import gurobipy
import highspy
import pytest

import bipc
from bipc.formats.apply import apply_plan
from bipc.formats.write import write_mps
from tests.formats.samples import gurobi_env
from tests.modelling import best, export, in_pyomo
from tests.models import depots


def test_gurobi_and_highs_get_the_plan_as_a_start(tmp_path):
    write_mps(depots(0), path := tmp_path / "day.mps")
    values, _ = best(depots(0))
    backwards = dict(reversed(values.items()))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    apply_plan(highs, backwards)
    assert highs.getSolution().col_value == list(values.values())
    with gurobi_env() as env, gurobipy.read(str(path), env) as model:
        apply_plan(model, backwards)
        assert model.getAttr("Start", model.getVars()) == list(values.values())


def test_a_plan_from_a_models_file_goes_into_the_model(tmp_path):
    model = in_pyomo(replace(depots(0), offset=5.0))
    values, objective = best(bipc.read(export(model, tmp_path / "day.mps")))
    apply_plan(model, values)
    assert model.total() == pytest.approx(objective)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda values: values.pop("x(51)"), r"the plan lacks 1 of its columns \(x\(51\)\)"),
        (lambda values: values.update(other=1), r"it lacks 1 of the plan's columns \(other\)"),
        (lambda values: values.update({"x(51)": 21}), r"does not suit them: column x\(51\)"),
    ],
)
def test_a_plan_that_does_not_fit_writes_nothing(change, message):
    values, _ = best(bipc.read(model := in_pyomo(depots(0))))
    change(values)
    with pytest.raises(bipc.InputError, match=message):
        apply_plan(model, values)
    assert set(model.x.extract_values().values()) == {None}


def test_only_a_live_model_takes_a_plan():
    with pytest.raises(bipc.InputError, match="cannot be written into a str"):
        apply_plan("day.mps", {})


def test_highs_keeps_no_status_or_duals_of_an_earlier_run():
    highs = highspy.Highs()
    highs.silent()
    highs.addConstr((x := highs.addVariable(ub=9, name="x")) >= 1)
    highs.minimize(2 * x)
    apply_plan(highs, {"x": 4})
    assert highs.getModelStatus() == highspy.HighsModelStatus.kNotset
    assert (highs.getSolution().row_value, highs.getSolution().dual_valid) == ([4], False)
