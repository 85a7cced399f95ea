"""What is solved for the test instances, which trial reaches the bundle, and the learning curve."""

import shutil
from dataclasses import replace

import pytest

from bipc import stages
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.cases import mmcnp
from bipc.history.labels import labels_key
from bipc.learning import selection
from bipc.learning.choice import SelectParams
from bipc.learning.curve import CurveParams
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.storage import Record, digest
from bipc.tasks import Runner, Store

PARAMS = stages.Params(
    methods=("bipc", "frequency"),
    solver=Solver("highs"),
    count=18,
    test_most=1,
    reference=ReferenceParams(0.5),
    backdoor=BackdoorParams(0.1, repeats=1),
    label=LabelParams(0.2, chains=1),
    grid=(NetworkParams(width=8, epochs=2), NetworkParams(width=9, epochs=2)),
    select=SelectParams(3),
    tune=TuneParams(0.1, 12),
    curve=CurveParams([500, 4]),
)
SIZE = mmcnp.Size(vendors=8, centres=4, stations=8, commodities=60, routes=5, reach=3)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    work = stages.Workspace(tmp_path_factory.mktemp("trained"))
    stages.perturb(work, PARAMS, mmcnp.generate(SIZE), progress=False)
    with Runner(store=Store(work.root / "store"), progress=False) as runner:
        for stage in (stages.reference, stages.backdoor, stages.label, stages.features, stages.train):
            stage(work, PARAMS, runner)
    # So short a training need not get away from the frequencies.
    work.trials = [replace(one, metrics=one.metrics | {"val_loss": 1e-3 * at}) for at, one in enumerate(work.trials, 1)]
    return work.root


@pytest.fixture
def work(trained, tmp_path):
    return stages.Workspace(shutil.copytree(trained, tmp_path / "copy"))


@pytest.fixture
def runner(work):
    with Runner(store=Store(work.root / "store"), progress=False) as runner:
        yield runner


def stored(work):
    return {path.name: path.stat().st_mtime_ns for path in (work.root / "store").glob("*.safetensors")}


def let_win(name, monkeypatch):
    def choose(entrants, *setting, real=selection.choose):
        return next(one for one in entrants if one.name == name), real(entrants, *setting)[1]

    monkeypatch.setattr(selection, "choose", choose)


def test_racing_more_test_instances_adds_only_their_label_and_independent_solve(work, runner):
    first, second, _ = (member.name for member in work.instances.split("test"))
    assert list(work.test_labels) == list(work.independent) == [first]
    before, labels = stored(work), labels_key(work.labels)
    stages.label(work, replace(PARAMS, test_most=2), runner)
    assert list(work.test_labels) == list(work.independent) == [first, second]
    assert labels_key(work.labels) == labels
    assert before.items() < stored(work).items() and len(stored(work)) == len(before) + 2


def test_the_winner_of_the_race_is_in_the_bundle_and_sets_the_curves_network(work, runner, monkeypatch):
    let_win("width=9", monkeypatch)
    metrics = stages.select(work, PARAMS, runner)
    assert (metrics["chosen"], list(metrics["candidates"])) == ("width=9", ["width=8", "width=9", "frequencies"])
    work = stages.Workspace(work.root)
    assert (work.best_trial.params.width, work.chosen_trial.params.width) == (8, 9)
    assert work.bundle.summary.network["width"] == 9
    assert digest(Record({}, work.bundle.weights)) == digest(Record({}, work.trials[1].weights))
    assert work.choice.winner.scores["val_pi"] == work.bundle.summary.validation["pi"]

    seen = []

    def train(data, network, *others):
        seen.append((len(data.train), len(data.history.objectives), len(data.validation), network.width))
        return stages.train_network(data, network, *others)

    monkeypatch.setattr("bipc.stages.learning_curve.train_network", train)
    stages.curve(work, PARAMS, runner)
    assert seen == [(4, 4, 3, 9)]

    before, work = stored(work), stages.Workspace(work.root)
    evaluation = stages.evaluate(work, PARAMS, runner)
    stages.curve(work, PARAMS, runner)
    assert stored(work) == before, "evaluate has the solves of the last point, and the curve resumes"
    curve, methods = evaluation.tables["learning_curve"], evaluation.metrics()
    assert curve["training_instances"].tolist() == [4, 12] and len(evaluation.results) == 2
    assert [curve[f"{name}_pi"].iloc[-1] for name in methods] == [own["pi"] for own in methods.values()]


def test_where_the_frequencies_win_the_bundle_has_no_network(work, runner, monkeypatch):
    let_win("frequencies", monkeypatch)
    stages.select(work, PARAMS, runner)
    work = stages.Workspace(work.root)
    assert (work.bundle.weights, work.bundle.summary.network, work.choice.trial) == ({}, {}, None)
    before = stored(work)
    stages.curve(work, replace(PARAMS, curve=CurveParams([12])), runner)
    assert len(stored(work)) == len(before) + 2, "the curve still races the network beside the frequencies"
    assert "network" not in stages.evaluate(work, PARAMS, runner).tables
