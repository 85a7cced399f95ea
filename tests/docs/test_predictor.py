"""The manual's boosted trees, from fitting to solving in another process."""

import json
import shutil
import sys

import numpy as np
import pytest

import bipc
import bipc.stages
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.prediction import registry
from tests.baselines.planted import optimum, pairs
from tests.docs.pages import file_in
from tests.pipeline.projects import copy_project, run, set_params

PAGE, SOURCE = "docs/extending.md", "trees.py:BoostedTrees"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trees")
    (folder / "trees.py").write_text(file_in(PAGE, "trees.py"))
    for day in range(30):
        write_mps(pairs(day), path := folder / f"history/{day:02}.mps")
        write_sol(path.with_suffix(".sol"), bipc.read(path), optimum(pairs(day)).values)
    write_mps(pairs(99), folder / "today.mps")
    settings = {"solver": "highs", "time_limit": 1, "tune_solves": 2, "jobs": 1, "progress": False}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "_registered", {})
        bundle = bipc.fit(folder / "history", folder / "planner", predictor=f"{folder}/{SOURCE}", **settings)
    return folder, bundle


def test_the_trees_learn_and_are_stored_by_name(fitted):
    folder, bundle = fitted
    scores = bundle.summary.network
    assert scores["val_loss"] < 0.95 * scores["frequency_loss"]
    assert bundle.summary.validation["pg"] == pytest.approx(0, abs=0.02)
    assert "Prediction: the predictor trees" in run(folder, "bipc", "inspect", "planner")
    assert json.loads((folder / "planner/bundle.json").read_bytes())["version"] == 3
    assert not any(b"trees.py" in file.read_bytes() for file in (folder / "planner").iterdir())


def test_a_bundle_imports_nothing_although_the_module_is_at_hand(fitted):
    said = run(fitted[0], "python", "-m", "bipc", "solve", "today.mps", "--bundle", "planner", status=2)
    assert "The predictor 'trees' is not known here" in said and "BIPC_PREDICTORS=" in said


def test_the_commands_solve_and_update_with_it(fitted, tmp_path, monkeypatch):
    folder = shutil.copytree(fitted[0], tmp_path / "copy")
    solve = "solve", "today.mps", "--bundle", "planner", "--out", "today.sol"
    said = run(folder, "bipc", *solve, BIPC_PREDICTORS=SOURCE)
    assert "optimal" in said and "failed" not in said
    run(folder, "bipc", "update", "planner", "today.mps", "--plan", "today.sol", BIPC_PREDICTORS=SOURCE)

    monkeypatch.setattr(registry, "_registered", {})
    registry.register(f"{folder}/{SOURCE}")
    monkeypatch.setitem(sys.modules, "sklearn.tree", None)
    updated, today = bipc.load(folder / "planner"), bipc.read(folder / "today.mps")
    before, after = (one.predict(one.align(today)).probability for one in (fitted[1], updated))
    assert len(updated.added) == 1 and not np.allclose(before, after)
    assert bipc.solve(today, updated).objective == pytest.approx(optimum(pairs(99)).objective)


def test_the_pipeline_sweeps_it_beside_the_network(fitted, tmp_path):
    project = copy_project(tmp_path / "project")
    shutil.copytree(fitted[0] / "history", project / "instances")
    shutil.copy(fitted[0] / "trees.py", project / "conf/network")
    (project / "conf/network/trees.yaml").write_text(file_in(PAGE, "@package preset.network"))
    settings = {"case": "folder", "data": "instances", "network": "trees", "solver": "highs", "resources.jobs": 1}
    settings |= {"train.epochs": 1, "train.learning_rate": 0.001, "train.layers": 1, "train.width": 8, "tune.solves": 2}
    set_params(project, settings)
    for stage in ("perturb", "reference", "backdoor", "label", "features", "train", "select"):
        run(project, "python", "-m", f"pipeline.{stage}")
    trials = [trial.params for trial in bipc.stages.load_trials(project / "work/trials")]
    found = [(one.predictor, one.options.get("depth")) for one in trials]
    assert found == [("network", None), ("trees", 3), ("trees", 6)]
    assert bipc.load(project / "models/bipc").summary.network["predictor"] == "trees"
