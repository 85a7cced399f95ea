"""Logging to a real MLflow store."""

import os
import shutil
from dataclasses import replace
from functools import partialmethod
from pathlib import Path

import pytest

from bipc.errors import BipcWarning
from bipc.learning.choice import Candidate, Choice
from pipeline import config, records, track
from pipeline.records import Child
from tests.pipeline.projects import copy_project, set_params


def client():
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{Path.cwd() / 'mlflow.db'}")


def runs(kind):
    experiment = client().get_experiment_by_name("bipc").experiment_id
    return client().search_runs([experiment], f"tags.kind = '{kind}'", order_by=["attributes.run_name"])


def log(*names, winner=None):
    """As a stage does that is not the last."""
    children = [Child(name, "trial", {}, {}, texts={"note.txt": name}) for name in names]
    children = [
        replace(one, chosen_by="val_pi", raced={"val_pi": 2}) if one.name == winner else one for one in children
    ]
    return track._send("pipeline", config.load(), children, "", end=False)


def enter(project, patch):
    patch.chdir(project)
    patch.setattr(os, "environ", {k: v for k, v in os.environ.items() if not k.startswith("MLFLOW_TRACKING")})
    # MLflow keeps one connection for each URI, so a relative one would stay with the first project.
    patch.setattr(track, "_LOCAL", f"sqlite:///{project / 'mlflow.db'}")


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("track") / "first")
    shutil.rmtree(project / "src")
    (project / "work/instances").mkdir(parents=True)
    (project / "work/instances/set.json").write_text("{}")
    (project / "work/solver.json").write_text('{"name": "highs"}')
    with pytest.MonkeyPatch.context() as patch:
        enter(project, patch)
        assert log("a")
    return project.rename(project.with_name("renamed"))


@pytest.fixture
def project(logged, tmp_path, monkeypatch):
    enter(Path(shutil.copytree(logged, tmp_path / "café 100%")), monkeypatch)
    return Path.cwd()


def test_artifacts_follow_a_project_that_has_moved(project, logged):
    assert log("b")
    assert not logged.with_name("first").exists()
    assert sorted(path.read_text() for path in project.glob("mlartifacts/*/artifacts/note.txt")) == ["a", "b"]
    for one in runs("trial"):
        assert [file.path for file in client().list_artifacts(one.info.run_id)] == ["note.txt"]


def test_a_deleted_experiment_comes_with_the_way_to_restore_it(project):
    experiment = client().get_experiment_by_name("bipc").experiment_id
    client().delete_experiment(experiment)
    with pytest.warns(BipcWarning, match=f"was deleted. Restore it with .*mlflow experiments restore -x {experiment}`"):
        assert not log("b")
    client().restore_experiment(experiment)
    assert log("b")


def test_families_of_any_name_are_logged_apart(project):
    names = ["x+", "x-", "x*", "x_", "a/../b", "y" * 300, "y" * 301]
    set_params(project, {"families": {name: f"x[{at}]" for at, name in enumerate(names)}})
    assert log()
    logged = {k: v for one in runs("pipeline") for k, v in one.data.params.items() if k.startswith("families.")}
    assert sorted(logged.values()) == [f"x[{at}]" for at in range(len(names))]
    assert logged["families.x-"] == "x[1]"


def test_children_beyond_the_first_page_are_not_logged_twice(project, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(type(client()), "search_runs", partialmethod(type(client()).search_runs, max_results=2))
        assert log(*"abcde") and log(*"abcde")
    assert [one.info.run_name for one in runs("trial")] == [f"{name} #1" for name in "abcde"]


def test_the_choice_is_added_to_the_trials_that_are_there_and_only_the_last_stands(project):
    assert log("a", "b", winner="a") and log("b", winner="b")
    found = [(one.info.run_name, one.data.tags.get("chosen"), one.data.metrics) for one in runs("trial")]
    assert found == [("a #1", None, {"val_pi": 2}), ("b #1", "true", {"val_pi": 2})]
    assert runs("pipeline")[0].data.tags["winner"] == "b"


def test_frequencies_that_have_raced_are_a_run_of_their_own(project):
    scores = {"val_loss": 0.5, "frequency_loss": 0.5, "val_pi": 2}
    choice = Choice((Candidate("frequencies", None, scores),), None)
    assert track._send("pipeline", config.load(), list(records.of_choice([], choice)), "", end=False)
    found = [(one.info.run_name, one.data.tags.get("chosen"), one.data.metrics) for one in runs("trial")]
    assert found == [("a #1", None, {}), ("frequencies #1", "true", scores)]


def test_each_parent_has_a_name_of_its_own(project):
    client().delete_run(runs("pipeline")[0].info.run_id)
    assert log("a")
    os.environ["DVC_EXP_NAME"] = "wide-nets"
    assert log("a")
    assert [one.info.run_name for one in runs("pipeline")] == ["mmcnp smoke highs #2", "mmcnp smoke highs [wide-nets]"]
    assert [one.data.tags.get("dvc_experiment") for one in runs("pipeline")] == [None, "wide-nets"]


@pytest.mark.parametrize(("other_frequency_loss", "reasons"), [(0.5, ["val_loss", None]), (0.9, [None, "f1"])])
def test_a_sweep_is_won_by_loss_only_where_losses_compare(other_frequency_loss, reasons):
    scores = (0.2, 0.5, 0.7), (0.3, other_frequency_loss, 0.8)
    children = [
        Child("", "trial", {}, dict(zip(("val_loss", "frequency_loss", "f1"), one, strict=True))) for one in scores
    ]
    assert [one.chosen_by for one in records.with_winner(children)] == reasons


def test_a_database_that_cannot_be_opened_is_tried_once(project, monkeypatch):
    from mlflow.store.db import utils

    tries, create = [], utils.create_sqlalchemy_engine
    monkeypatch.setattr(utils, "create_sqlalchemy_engine", lambda uri: (tries.append(uri), create(uri))[1])
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"sqlite:///{project / 'conf'}")
    with pytest.warns(BipcWarning, match="unable to open database file"):
        assert not log("b")
    assert tries.count(uri) == 1
    assert len(runs("trial")) == 2
