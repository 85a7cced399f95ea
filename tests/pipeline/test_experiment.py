"""One named DVC experiment with a race of networks and a learning curve, and what DVC and MLflow then show."""

import io
import json
import math
import re
import shlex

import pandas as pd
import pytest

from tests.pipeline.projects import ROOT, commit, copy_project, mlflow_client, run, runs_of, set_params

SCALE = """# @package preset.scale
count: 18
test_most: 2
time_limit: 0.2
reference: {seconds: 1}
backdoor: {seconds: 0.1, repeats: 1}
label: {seconds: 0.3, chains: 1}
train: {epochs: 5, learning_rate: 0.005, layers: 3, width: [32, 64]}
tune: {solves: 12}
methods: {propel: false, id-pas: false, reuse: false, scratch: false, frequency: true}
"""
NETWORKS = ["width=32", "width=64"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("experiment") / "project")
    (project / "conf/scale/mine.yaml").write_text(SCALE)
    set_params(project, {"scale": "mine", "solver": "highs", "resources.jobs": 1})
    commit(project)
    run(project, "dvc", "exp", "run", "--name", "short", "-S", "train.epochs=8", "-S", "curve.sizes=[4,100]")
    return project


def test_mlflow_says_which_trial_won_and_why(project):
    client, metrics = mlflow_client(project), json.loads((project / "metrics/select.json").read_text())
    (parent,) = runs_of(client, "pipeline")
    assert (parent.info.run_name, parent.data.tags["winner"]) == ("mmcnp mine highs [short]", metrics["chosen"])
    logged = runs_of(client, "trial")
    trials = {one.info.run_name.removesuffix(" [short]"): one for one in logged}
    # The labels depend on the clock. On some, neither network gets away from the frequencies, which then do not race.
    best = min((trials[name].data.metrics for name in NETWORKS), key=lambda own: own["val_loss"])
    learned = not math.isclose(best["val_loss"], best["frequency_loss"], rel_tol=1e-6)
    assert sorted(one.info.run_name for one in logged) == [
        f"{name} [short]" for name in ["frequencies"] * learned + NETWORKS
    ]
    assert {one.data.tags["dvc_experiment"] for one in (parent, *logged)} == {"short"}
    assert [name for name, one in trials.items() if one.data.tags.get("chosen") == "true"] == [metrics["chosen"]]
    assert ("frequencies" in metrics["candidates"]) == learned
    for name, scores in metrics["candidates"].items():
        assert scores.items() <= trials[name].data.metrics.items() and scores["val_instances"] == 3
    assert parent.data.metrics["chosen.val_pi"] == metrics["candidates"][metrics["chosen"]]["val_pi"]


def test_the_learning_curve_reaches_the_report_dvc_and_mlflow(project):
    curve, results = (pd.read_csv(project / f"reports/{name}.csv") for name in ("tables/learning_curve", "results"))
    assert results.groupby("method").size().to_dict() == {"mip": 2, "bipc": 2, "frequency": 2}
    assert curve["training_instances"].tolist() == [4, 12]
    chosen = json.loads((project / "metrics/select.json").read_text())["chosen"]
    same = "bipc_pi" if chosen in NETWORKS else "frequency_pi"
    assert curve[same].iloc[-1] == pytest.approx(results.query("method == 'bipc'")["pi"].mean())
    assert '<section id="learning_curve">' in (project / "reports/report.html").read_text()
    points = json.loads(run(project, "dvc", "plots", "show", "--show-vega", "learning curve"))["data"]["values"]
    assert len(points) == 4
    client = mlflow_client(project)
    history = client.get_metric_history(runs_of(client, "curve")[0].info.run_id, "curve_frequency_pi")
    assert {one.step: one.value for one in history} == pytest.approx(
        dict(zip((4, 12), curve["frequency_pi"], strict=True))
    )


def test_the_documented_table_of_experiments_is_short(project):
    command = re.search(r"dvc exp show --.*", (ROOT / "docs/experiments.md").read_text())[0]
    assert command in run(project, "make", "--dry-run", "table", "--assume-old=.venv/.installed", "-o", "setup")
    table = pd.read_csv(io.StringIO(run(project, *shlex.split(command), "--csv")))
    assert "short" in table["Experiment"].tolist()
    own = [name.removeprefix("params.yaml:") for name in table if name not in ("Experiment", "rev", "typ", "Created")]
    assert own == [
        "chosen",
        "val_loss",
        "frequency_loss",
        "mip.pi",
        "bipc.pi",
        "bipc.pg",
        "frequency.pi",
        "train.epochs",
        "curve.sizes",
    ]
