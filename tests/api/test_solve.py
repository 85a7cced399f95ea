import json
import shutil
import signal
from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest

import bipc
from bipc.errors import InputError, NoPlanError
from bipc.formats.write import write_mps
from bipc.history.labels import load_labels
from bipc.history.sets import InstanceSet
from bipc.mip.check import violation
from tests.models import INF, depots, market_split, model, optimum, shuffled
from tests.stored import BUNDLE, VERSION_1


def test_version_1_files_open_whole():
    bundle, instances = bipc.load(BUNDLE), InstanceSet.open(VERSION_1 / "instances")
    expected = json.loads((VERSION_1 / "expected.json").read_text())
    assert bundle.predict(depots(99)).probability == pytest.approx(np.array(expected["probability"]), abs=1e-5)
    assert (bundle.summary.backdoor, bundle.summary.taxonomy) == ("pick", "P1V1F2")
    labels = load_labels(VERSION_1 / "labels.safetensors")
    assert len(labels) == len(instances.members) == 6
    for seed, member in enumerate(instances.members):
        instance = instances.instance(member)
        assert instance.matrix.toarray() == pytest.approx(depots(seed).matrix.toarray())
        assert instance.objective(labels[member.name].plan()) == pytest.approx(labels[member.name].objective)


def test_values_come_back_by_name_whatever_the_order(solver):
    today, seen = depots(99), []
    result = bipc.solve(shuffled(today), BUNDLE, solver=solver, time_limit=1.5, on_plan=seen.append)
    values = np.array([result.values[name] for name in today.column_names])
    assert violation(today, values) is None
    assert result.objective == pytest.approx(today.objective(values)) == pytest.approx(optimum(today).objective, 1e-3)
    assert [plan.objective for plan in seen] == [objective for _, objective in result.trace]
    assert seen[-1].values == result.values


def test_live_models_are_left_unchanged(tmp_path):
    write_mps(depots(99), path := tmp_path / "today.mps")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(path), env) as model:
        fingerprint = model.Fingerprint
        from_gurobi = bipc.solve(model)
        assert (model.Fingerprint, model.SolCount) == (fingerprint, 0)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    assert bipc.solve(highs).values == from_gurobi.values
    assert highs.getModelStatus() == highspy.HighsModelStatus.kNotset


@pytest.mark.parametrize("part", ["cost", "row_upper"])
def test_data_far_outside_training_gets_a_warning_and_a_plan(part):
    today = depots(99)
    today = replace(today, **{part: getattr(today, part) * 50})
    with pytest.warns(bipc.BipcWarning, match="far outside the training range"):
        assert violation(today, bipc.solve(today, BUNDLE, time_limit=1).vector) is None


def test_missing_domain_features_get_a_warning_and_a_plan():
    with pytest.warns(bipc.BipcWarning, match=r"lacks domain features .*\(demand\)"):
        assert bipc.solve(replace(depots(99), features={}), BUNDLE, time_limit=1).values


@pytest.mark.parametrize("plain", [False, True])
def test_ctrl_c_returns_the_best_so_far(plain):
    result = bipc.solve(
        market_split(), time_limit=600, on_plan=lambda _: signal.raise_signal(signal.SIGINT), plain=plain
    )
    assert (result.interrupted, result.status, len(result.trace)) == (True, "feasible", 1)
    assert [(step.name, step.plans) for step in result.steps if step.plans] == [(*result.operators, 1)]


def test_the_search_runs_with_no_bundle_and_plain_gives_the_solver_alone(solver):
    searched, plain = (bipc.solve(depots(99), solver=solver, **how) for how in ({}, {"plain": True}))
    assert searched.operators[0] != "full model"
    assert any(step.name.startswith("kernel") for step in searched.steps)
    assert [step.name for step in plain.steps][-3:] == ["starting the process", "full model", "other"]
    for result in (searched, plain):
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(depots(99)).objective, 1e-3))
    with pytest.raises(InputError, match="plain solver has no use for a bundle"):
        bipc.solve(depots(99), BUNDLE, solver=solver, plain=True)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("bundle.json", b'{"kind": "bundle", "version": 4}', "Upgrade bipc"),
        ("bundle.json", b'{"kind": "bundle", "version": 1}', "damaged"),
        ("bundle.json", b"[", "damaged"),
        ("arrays.safetensors", b"", "damaged"),
    ],
)
def test_a_damaged_or_newer_bundle_is_named(tmp_path, file, content, message):
    shutil.copytree(BUNDLE, tmp_path / "bundle")
    (tmp_path / "bundle" / file).write_bytes(content)
    with pytest.raises(bipc.InputError, match=message):
        bipc.load(tmp_path / "bundle")


def test_saving_never_replaces_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(bipc.InputError, match=r"holds notes\.txt"):
        bipc.load(BUNDLE).save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("integer", [True, False])
def test_an_unbounded_model_has_no_plan_to_take(solver, integer, tmp_path):
    endless = model([3, 1], [[1, -1]], 1, INF, upper=INF, integer=integer, maximize=True)
    result = bipc.solve(endless, solver=solver, start={"x[0]": 5, "x[1]": 0})
    assert (result.status, result.objective, result.bound, result.values) == ("unbounded", None, None, {})
    with pytest.raises(InputError, match="no plan to apply"):
        result.apply(highspy.Highs())
    with pytest.raises(NoPlanError, match="unbounded"):
        bipc.record(result, tmp_path)


@pytest.mark.parametrize("start", [None, {"trucks[0]": 9}])
@pytest.mark.parametrize("how", [{"plain": True}, {}, {"bundle": BUNDLE}], ids=["plain", "no bundle", "bundle"])
def test_an_infinite_time_limit_is_no_limit(solver, start, how):
    result = bipc.solve(depots(99), **how, solver=solver, time_limit=INF, start=start)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(depots(99)).objective, 1e-3))


@pytest.mark.parametrize(
    ("tuned", "asked", "used"),
    [("highs", "auto", "highs"), ("highs", "gurobi", "gurobi"), ("gurobi", "auto", "gurobi")],
)
def test_a_bundle_keeps_the_solver_it_was_tuned_with(tuned, asked, used):
    bundle = bipc.load(BUNDLE)
    bundle = replace(bundle, summary=replace(bundle.summary, solver=tuned))
    assert bipc.solve(depots(99), bundle, solver=asked, time_limit=0.2).solver == used
