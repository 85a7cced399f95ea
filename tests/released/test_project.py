"""A project that release 801f055's `bipc init` wrote, with its own stages and settings, on the present library."""

import json

import pandas as pd
import pytest
import yaml

import bipc
from bipc.formats.write import write_mps
from tests.models import depots
from tests.pipeline.projects import run, set_params
from tests.released.release import unpack

CONTROLS = ("reuse", "scratch", "mip-focus", "warm-start", "bipc-paper", "bipc-f1", "frequency", "oracle")
METHODS = ("mip", "propel", "id-pas", "bipc", *CONTROLS)
SMALLEST = {
    **{"scale": "smoke", "solver": "highs", "time_limit": 0.2, "resources.jobs": 1, "tune.solves": 2},
    **{"reference.seconds": 0.5, "backdoor.repeats": 1, "label.seconds": 0.2, "train.epochs": 2, "train.width": 8},
    "propel": {"epochs": 1, "width": 8, "agent_instances": 1},
    "id_pas": {"epochs": 1, "width": 8, "heads": 1},
    "methods": dict.fromkeys(METHODS, True),
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = unpack(tmp_path_factory.mktemp("released") / "project", "801f055", "project")
    set_params(folder, SMALLEST)
    for day in range(6):
        write_mps(depots(day, customers=6, count=3), folder / f"instances/day_{day}.mps")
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
