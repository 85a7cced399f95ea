"""One smoke run, and what a user does after it."""

import filecmp
import itertools
import json
import re
import shutil
import socket
from pathlib import Path

import pandas as pd
import pytest

from bipc.bundle.bundle import Bundle
from bipc.errors import InputError
from bipc.evaluation.methods import DESCRIPTIONS
from bipc.history.labels import load_labels
from bipc.history.sets import InstanceSet
from bipc.learning.trial import Trial
from pipeline import lock, sweep
from tests.pipeline.projects import (
    STAGES,
    commit,
    copy_project,
    mlflow_client,
    run,
    runs_of,
    set_params,
    stages_run,
    stored,
)

ADDED = "warm-start"
METHODS = [method for method in DESCRIPTIONS if method != ADDED]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("smoke") / "my project")
    set_params(
        project, {f"methods.{name}": name != ADDED for name in DESCRIPTIONS} | {"resources.jobs": 1, "count": 12}
    )
    commit(project)
    return project, run(project, "dvc", "repro")


@pytest.fixture
def project(finished, tmp_path):
    return Path(shutil.copytree(finished[0], tmp_path / "copy"))


def test_every_stage_runs_and_every_method_is_scored(finished):
    project, output = finished
    assert stages_run(output) == STAGES
    assert "Shifted ratio" in output
    results = pd.read_csv(project / "reports/results.csv")
    assert results.groupby("method").size().to_dict() == dict.fromkeys(METHODS, 2)
    assert results["error"].isna().all()
    assert results.query("method == 'bipc'")["feasible"].all()
    assert f"Taxonomy: {Bundle.load(project / 'models/bipc').summary.taxonomy}" in output
    assert run(project, "git", "status", "--porcelain").split() == ["??", "dvc.lock"]


def test_learning_sees_no_test_label(finished):
    work = finished[0] / "work"
    instances = InstanceSet.open(work / "instances")
    assert set(load_labels(work / "labels.safetensors")) == {m.name for m in instances.split("train", "validation")}
    assert set(load_labels(work / "independent.safetensors")) == {m.name for m in instances.split("test")}
    assert "one_chain_integer_columns" in json.loads((finished[0] / "metrics/label.json").read_text())


def test_a_second_run_does_nothing_even_with_other_resources(project):
    set_params(project, {"resources.jobs": 2, "resources.licences": 1, "launcher": "joblib"})
    assert stages_run(run(project, "dvc", "repro")) == []


def test_dvc_shows_metrics_and_plots(project):
    shown = json.loads(run(project, "dvc", "metrics", "show", "metrics/evaluate.json", "--json"))[""]["data"]
    means = pd.read_csv(project / "reports/results.csv").groupby("method")["pi"].mean()
    assert shown["metrics/evaluate.json"]["data"]["bipc"]["pi"] == pytest.approx(means["bipc"])
    assert "WARNING" not in run(project, "dvc", "plots", "show"), "though there is no learning curve"
    page = (project / "dvc_plots/index.html").read_text()
    assert all(word in page for word in ("mip-focus", "val_loss", "gap_over_time.png"))


def test_adding_a_method_solves_only_that_method(project):
    before, old = stored(project), pd.read_csv(project / "reports/traces.csv")
    set_params(project, {f"methods.{ADDED}": True})
    assert stages_run(run(project, "dvc", "repro")) == ["evaluate"]
    assert before.items() < stored(project).items()
    assert len(stored(project)) == len(before) + 2
    new = pd.read_csv(project / "reports/traces.csv")
    pd.testing.assert_frame_equal(new[new["method"] != ADDED].reset_index(drop=True), old)
    client = mlflow_client(project)
    assert len(runs_of(client, "pipeline")) == 2
    assert len(runs_of(client, "trial")) == 4, "each parent has the trials, also where DVC skipped the training"


def test_a_training_experiment_relabels_nothing_and_survives_a_dead_server(project):
    before = stored(project)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://127.0.0.1:{closed.getsockname()[1]}"
        output = run(project, "dvc", "exp", "run", "-S", "train.epochs=2", "train", MLFLOW_TRACKING_URI=uri)
    assert stages_run(output) == ["train"]
    assert len(stored(project).items() - before.items()) == 2
    assert [len(Trial.load(path).curves) for path in (project / "work/trials").iterdir()] == [2, 2]
    assert "MLflow logging failed" in output
    assert sorted(run.data.params["epochs"] for run in runs_of(mlflow_client(project), "trial")) == ["2", "2", "5", "5"]


def test_a_sweep_by_hand_leaves_the_pipeline_alone(project):
    axes = "taxonomy.features=F1,F2", "targets.buckets=1,8", "taxonomy.variables=V2", "train.width=8"
    output = run(project, "python", "-m", "pipeline.sweep", "-m", *axes, "launcher=joblib")
    trials = [Trial.load(path) for path in sorted(project.glob("sweeps/*/*.safetensors"))]
    assert [(trial.params.width, trial.taxonomy[-2:]) for trial in trials] == [(8, "F1")] * 2 + [(8, "F2")] * 2
    assert len({trial.data_key for trial in trials}) == 4
    logged = {one.info.run_name.removesuffix(" #2"): one for one in runs_of(mlflow_client(project), "trial")}
    for kind, buckets in itertools.product(("F1", "F2"), ("1", "8")):
        assert f"{(name := f'taxonomy.features={kind} targets.buckets={buckets}')}: loss" in output
        assert (logged[name].data.params["targets.buckets"], logged[name].data.tags["taxonomy"][-2:]) == (buckets, kind)
    assert json.loads(run(project, "dvc", "status", "--json")) == {}
    (parent,) = runs_of(mlflow_client(project), "sweep")
    winner = logged[parent.data.tags["winner"]]
    assert (winner.data.tags["chosen"], parent.data.tags["chosen_by"]) == ("true", "f1"), "the targets differ"
    assert parent.data.metrics["chosen.f1"] == max(trial.metrics["f1"] for trial in trials)
    assert parent.data.params == {f"chosen.{name}": value for name, value in winner.data.params.items()}


def test_one_trial_by_hand_needs_no_multirun(project):
    run(project, "python", "-m", "pipeline.sweep", "train.width=9")
    assert [Trial.load(path).params.width for path in project.glob("sweeps/*/*.safetensors")] == [9]


@pytest.mark.parametrize(
    ("override", "edit", "message"),
    [
        ("label.seconds=9", {}, "cannot change label.seconds"),
        ("scale=default", {}, "cannot change scale"),
        ("seed=1", {}, "The networks' seed is train.seed"),
        ("train.width=[8,16]", {}, "write -m train.width=8,16"),
        ("train.width=8", {"targets.buckets": 2}, "targets.buckets has changed since the stage features ran"),
        ("train.width=8", {"scale": "default"}, "scale has changed since the stage perturb ran"),
    ],
)
def test_a_sweep_refuses_what_it_would_ignore(project, monkeypatch, override, edit, message):
    set_params(project, edit)
    monkeypatch.chdir(project)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "1")
    monkeypatch.setattr("sys.argv", ["sweep", override])
    with pytest.raises(InputError, match=re.escape(message)):
        sweep.by_hand()


@pytest.mark.parametrize(
    ("file", "old", "new", "holds"),
    [
        ("pipeline/track.py", "import os", "import os  # A comment.", True),
        ("conf/scale/smoke.yaml", "epochs: 5", "epochs: 6", True),
        ("conf/scale/smoke.yaml", "chains: 1", "chains: 2", False),
        ("params.yaml", "revisits: null", "revisits: 1", False),
        ("work/solver.json", '"threads": 1', '"threads": 2', False),
    ],
)
def test_labels_hold_only_for_the_inputs_that_made_them(project, monkeypatch, file, old, new, holds):
    monkeypatch.chdir(project)
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))
    assert lock.outputs_hold("label") == holds


def test_labels_that_dvc_pull_brought_outlast_an_edit_of_the_code(project):
    run(project, "dvc", "remote", "add", "--default", "shared", str(project.parent / "remote"))
    run(project, "git", "add", ".")
    run(project, "git", "-c", "commit.gpgsign=false", "commit", "-m", "Run")
    run(project, "dvc", "push")
    run(project, "git", "clone", ".", str(clone := project.parent / "clone"))
    run(clone, "dvc", "pull")
    with (clone / "pipeline/track.py").open("a") as code:
        code.write("# A comment.\n")
    for name in ("reference", "backdoor"):  # As if only these stages' files had been pulled.
        shutil.rmtree(clone / "work/solves" / name)
    assert stages_run(run(clone, "dvc", "repro", "label")) == STAGES[:4]
    for name in ("reference", "backdoor", "labels", "test_labels", "independent"):
        assert filecmp.cmp(*(root / f"work/{name}.safetensors" for root in (project, clone)), shallow=False)
    assert stored(clone).keys() < stored(project).keys()
    assert {path.name for path in project.glob("work/solves/*/*")} == stored(project).keys()


def test_mlflow_has_one_parent_with_comparable_children(finished):
    project = finished[0]
    client = mlflow_client(project)
    (parent,) = runs_of(client, "pipeline")
    trials, trainings, methods = (runs_of(client, kind) for kind in ("trial", "training", "method"))
    assert (len(trials), len(trainings)) == (2, 2)
    assert sorted(child.info.run_name for child in methods) == sorted(f"{method} #1" for method in METHODS)
    tags = {"case": "mmcnp", "git_commit": run(project, "git", "rev-parse", "HEAD").strip()}
    tags["solver"] = json.loads((project / "work/solver.json").read_text())["name"]
    tags["taxonomy"] = Bundle.load(project / "models/bipc").summary.taxonomy
    for child in (parent, *trials, *trainings, *methods):
        assert child.info.status == "FINISHED"
        assert tags.items() <= child.data.tags.items()
        assert child is parent or child.data.tags["mlflow.parentRunId"] == parent.info.run_id

    of_trials, of_trainings, of_methods = ({*runs[0].data.metrics} for runs in (trials, trainings, methods))
    assert of_trials & of_trainings <= {"core_seconds", "val_instances", "val_pg", "val_pi"}
    assert not of_methods & (of_trials | of_trainings)
    assert len({frozenset(child.data.metrics) for child in methods}) == 1
    for child in methods:
        last = max(client.get_metric_history(child.info.run_id, "gap"), key=lambda point: point.step)
        assert (last.step, last.value) == (500, pytest.approx(child.data.metrics["pg"]))
    assert len(client.get_metric_history(trials[0].info.run_id, "epoch_val_loss")) == 5
    assert [file.path for file in client.list_artifacts(trials[0].info.run_id)] == ["confusion_matrix.csv"]
    assert {"report.html", "results.csv"} <= {file.path for file in client.list_artifacts(parent.info.run_id)}


@pytest.mark.parametrize("name", ["tour", "compare_runs"])
def test_the_notebook_runs(finished, name, tmp_path):
    source, executed = finished[0] / "notebooks" / f"{name}.ipynb", tmp_path / "executed.ipynb"
    assert not any(cell.get("outputs") for cell in json.loads(source.read_text())["cells"])
    run(source.parent, "jupyter-execute", source.name, f"--output={executed}", "--timeout=300")
    assert "image/png" in executed.read_text()
    assert "bipc</t" in executed.read_text()
