"""A project that release 8fcbc98's `bipc init` wrote, with its own stages and settings, on the present library."""

import json

import pandas as pd
import pytest
import yaml

import bipc
from tests.pipeline.projects import run
from tests.released.release import METHODS, unpack


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = unpack(tmp_path_factory.mktemp("released") / "project", "project", "inputs")
    run(folder, "git", "init")
    run(folder, "dvc", "repro")
    return folder


def test_dvc_runs_every_stage(project):
    declared, done = (yaml.safe_load((project / name).read_bytes())["stages"] for name in ("dvc.yaml", "dvc.lock"))
    assert done.keys() == declared.keys()


def test_every_method_finds_a_plan(project):
    results = pd.read_csv(project / "reports/results.csv")
    assert sorted(results["method"]) == sorted(METHODS)
    assert results["error"].isna().all()
    assert results["feasible"].all()
    assert json.loads((project / "metrics/evaluate.json").read_bytes()).keys() == set(METHODS)


def test_the_bundle_solves(project):
    assert bipc.solve(project / "instances/day_5.mps", project / "models/bipc", time_limit=1).objective is not None


def test_mlflow_has_every_method(project, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{project / 'mlflow.db'}")
    runs = client.search_runs([client.get_experiment_by_name("bipc").experiment_id], "tags.kind = 'method'")
    assert sorted(one.info.run_name for one in runs) == sorted(METHODS)
