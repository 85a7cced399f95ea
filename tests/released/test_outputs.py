"""What a project's `dvc repro` stored with release 8fcbc98 opens whole."""

import json

import pandas as pd
import pytest

import bipc
from bipc.backdoor.identify import Backdoor
from bipc.baselines import controls, id_pas, propel
from bipc.baselines.paper.method import bipc_paper
from bipc.history.labels import load_labels
from bipc.history.sets import InstanceSet
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.mip.check import violation
from bipc.racing import bundled
from bipc.solvers import Search, Solver
from tests.released.release import unpack


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("stored"), "8fcbc98", "inputs", "outputs")


def test_each_label_is_a_plan_of_its_instance(stored):
    instances = InstanceSet.open(stored / "work/instances")
    labels = load_labels(stored / "work/labels.safetensors") | load_labels(stored / "work/test_labels.safetensors")
    assert sorted(labels) == [f"day_{day}" for day in range(6)]
    for member in instances.members:
        instance, label = instances.instance(member), labels[member.name]
        assert (instance.matrix != bipc.read(stored / f"instances/{member.name}.mps").matrix).nnz == 0
        assert not violation(instance, label.plan())
        assert instance.objective(label.plan()) == pytest.approx(label.objective)


def test_the_stages_results_agree_with_the_bundle(stored):
    bundle = bipc.load(stored / "models/bipc")
    backdoor = Backdoor.load(stored / "work/backdoor.safetensors")
    data = TrainingData.load(stored / "work/features.safetensors")
    trial = Trial.load(stored / "work/trials/000.safetensors")
    assert (backdoor.name, len(backdoor.columns)) == (bundle.summary.backdoor, bundle.history.domains.backdoor.sum())
    assert data.history.domains.active.tolist() == bundle.history.domains.active.tolist()
    assert trial.metrics["val_loss"] == bundle.summary.network["val_loss"]
    schedule = json.loads((stored / "models/bipc/bundle.json").read_bytes())["schedule"]
    assert bundle.schedule.completion_share == schedule["repair_share"]


@pytest.mark.parametrize("method", ["bipc", "propel", "id-pas", "bipc-paper", "bipc-f1"])
def test_a_stored_model_still_solves(stored, method):
    models, instances = stored / "models", InstanceSet.open(stored / "work/instances")
    bundle, data = bipc.load(models / "bipc"), TrainingData.load(stored / "work/features.safetensors")
    entrant = {
        "bipc": lambda: bundled.bipc(bundle),
        "propel": lambda: propel.load(models / method),
        "id-pas": lambda: id_pas.load(models / method),
        "bipc-paper": lambda: bipc_paper(bundle, Trial.load(models / "controls/bipc-paper.safetensors")),
        "bipc-f1": lambda: controls.bipc_f1(bundle, data, Trial.load(models / "controls/bipc-f1.safetensors")),
    }[method]()
    with Search(instances.instance(instances.split("test")[0]), Solver("highs"), 1) as search:
        entrant.method(search)
    then = pd.read_csv(stored / "reports/results.csv").set_index("method")["objective"][method]
    assert search.incumbent.objective == pytest.approx(then, rel=0.05)
