"""Special constraints from a series to a result."""

from dataclasses import replace

import gurobipy
import numpy as np
import pytest

import bipc
from bipc.api.result import Result
from bipc.cli.inspection import describe_model
from bipc.formats.sol import read_sol
from bipc.formats.write import write_mps
from bipc.history.series import store_models
from bipc.history.sets import InstanceSet, difference
from bipc.mip.check import means_special, violation
from bipc.mip.reformulate import as_stated, reformulate, with_helpers
from bipc.mip.special.constraints import PiecewiseCost
from bipc.solvers import Status
from tests.special import Draft, gurobi_optimum, plants
from tests.stored import VERSION_1


def native_optimum(draft):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, draft.native(env) as model:
        return gurobi_optimum(model)


def backwards(draft):
    """The same model, with its constraints in another order."""
    draft.special.reverse()
    return draft


def test_a_series_with_indicators_goes_through_fit_solve_and_update(tmp_path):
    days = [plants(day).build() for day in range(8)]
    bundle = bipc.fit(days, solver="highs", time_limit=0.3, tune_solves=2, jobs=1, progress=False)
    assert {"open", "aux_cost_past_short"} <= {family["family"] for family in bundle.summary.families}
    for draft in (backwards(plants(20)), plants(21, absent=(2,))):
        seen, own, whole = [], draft.linear().column_names, draft.build()
        result = bipc.solve(whole, bundle, time_limit=20, on_plan=seen.append)
        assert result.matched == 1
        assert "prediction" in [step.name for step in result.steps]
        assert result.objective == pytest.approx(native_optimum(draft)[0], rel=2e-4)
        for one in (result, seen[0]):
            assert tuple(one.values) == one.instance.column_names == own
            assert violation(one.instance, one.vector) is None
            assert one.instance.objective(one.vector) == pytest.approx(one.objective)
        result.write(path := tmp_path / "plan.sol")
        assert tuple(line.split()[0] for line in path.read_text().splitlines() if line[0] != "#") == own
        assert violation(whole, read_sol(path, whole)) is None
        for plan in (result, path):
            assert bipc.update(bundle, whole, plan=plan).bundle.history.objectives[-1] == pytest.approx(
                result.objective
            )


def test_a_plan_beside_a_file_becomes_a_label_with_its_helpers(tmp_path):
    objectives = {}
    for draft in (plants(0), backwards(plants(1)), plants(2, absent=(3,))):
        write_mps(draft.build(), tmp_path / f"{draft.name}.mps")
        objectives[draft.name], plan = native_optimum(draft)
        lines = (f"{name} {value:.6g}\n" for name, value in zip(draft.linear().column_names, plan, strict=True))
        (tmp_path / f"{draft.name}.sol").write_text("".join(lines))
    stored, labels = store_models(tmp_path, tmp_path / "set", progress=False)
    assert {name: label.objective for name, label in labels.items()} == pytest.approx(objectives)
    for instance in stored.instances(stored.members):
        assert violation(instance, labels[instance.name].plan()) is None


def require_same_models(stored, days):
    for day, found in zip(days, stored.instances(stored.members), strict=True):
        assert means_special(found)
        again = reformulate(as_stated(found))
        assert (again.column_names, again.row_names) == (day.column_names, day.row_names)
        assert list(again.special.table) == list(day.special.table)
        assert not difference(day, again).arrays


@pytest.mark.parametrize("absent", [(), (1,)])
def test_an_instance_set_keeps_each_days_constraints(tmp_path, absent):
    days = [plants(0).build(), backwards(plants(1)).build(), plants(2, absent).build()]
    store_models(days, tmp_path / "set", progress=False)
    require_same_models(InstanceSet.open(tmp_path / "set"), days)


def test_a_stored_set_of_version_3_opens_whole():
    stored = InstanceSet.open(VERSION_1.with_name("version_3") / "instances")
    for draft, found in zip((plants(0), backwards(plants(1))), stored.instances(stored.members), strict=True):
        objective, plan = native_optimum(draft)
        assert means_special(found)
        assert len(found.special.table) == len(draft.special)
        assert violation(found, whole := with_helpers(found, plan)) is None
        assert found.objective(whole) == pytest.approx(objective)


def test_a_result_states_what_its_plan_pays():
    draft = Draft()
    instance = draft.add(PiecewiseCost(draft.column("x", upper=2), (0, 1, 2), (0, 1, 4))).build()
    dear_piece_first = np.array([1.0, 3, 0, 1, 0])
    assert violation(instance, dear_piece_first) is None
    result = Result(Status.FEASIBLE, 3.0, None, 0.0, (), "highs", instance, dear_piece_first)
    assert (result.values, result.objective) == ({"x": 1}, 1)


def test_a_result_goes_into_a_live_model_without_its_helpers():
    draft = plants(0)
    objective, plan = native_optimum(draft)
    instance = draft.build()
    result = Result(Status.OPTIMAL, objective, None, 0.0, (), "highs", instance, with_helpers(instance, plan))
    with gurobipy.Env(params={"OutputFlag": 0}) as env, draft.native(env) as model:
        result.apply(model)
        assert model.getAttr("Start", model.getVars()) == plan.tolist()
        with pytest.raises(bipc.InputError, match="no plan to apply"):
            replace(result, status=Status.NO_PLAN, objective=None, vector=None).apply(model)


def test_inspect_counts_the_models_own_columns_and_the_helpers_apart():
    text = describe_model(plants(0).build())
    assert "6 rows, 34 columns" in text
    assert "Special: 12 indicator constraints, 6 piecewise-linear costs" in text
    assert "36 rows, 24 columns" in text
