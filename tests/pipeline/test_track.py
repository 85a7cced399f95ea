"""Logging to a real MLflow store."""

import os
import shutil
from functools import partialmethod
from pathlib import Path

import pytest

from bipc.errors import BipcWarning
from pipeline import config, track
from pipeline.records import Child
from tests.pipeline.projects import copy_project, set_params


def client():
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{Path.cwd() / 'mlflow.db'}")


def runs(kind):
    experiment = client().get_experiment_by_name("bipc").experiment_id
    return client().search_runs([experiment], f"tags.kind = '{kind}'", order_by=["attributes.run_name"])


def log(*names):
    """As a stage does that is not the last."""
    children = [Child(name, "trial", {}, {}, texts={"note.txt": name}) for name in names]
    return track._send("pipeline", config.load(), children, [], end=False)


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
    assert [one.info.run_name for one in runs("trial")] == list("abcde")


def test_a_database_that_cannot_be_opened_is_tried_once(project, monkeypatch):
    from mlflow.store.db import utils

    tries, create = [], utils.create_sqlalchemy_engine
    monkeypatch.setattr(utils, "create_sqlalchemy_engine", lambda uri: (tries.append(uri), create(uri))[1])
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"sqlite:///{project / 'conf'}")
    with pytest.warns(BipcWarning, match="unable to open database file"):
        assert not log("b")
    assert tries.count(uri) == 1
    assert len(runs("trial")) == 2
