from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import torch

from bipc.bundle.bundle import Bundle
from bipc.bundle.summary import Summary
from bipc.correction.schedule import Schedule
from bipc.errors import BipcWarning
from bipc.learning import settings
from bipc.learning.settings import NetworkParams
from bipc.learning.training import chunk_size, fit_network, train
from bipc.learning.training_data import FeatureParams, TrainingData
from bipc.learning.trial import Trial
from bipc.mip.check import violation
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.forward import probabilities
from bipc.solvers import Search, Solver
from bipc.tasks import Store
from tests.models import INF, model, optimum, solved_set

QUICK = NetworkParams(learning_rate=0.02, layers=2, width=32, epochs=25)
BACKDOOR = np.arange(7)


def orders(seed, most):
    """Each of six products is made to its order or not at all. The last column never changes."""
    demand = np.random.default_rng(seed).uniform(-most / 2, most, 6)
    rows = np.eye(7)[:6]
    features = {"total": float(demand.sum())}
    return model(np.ones(7), rows, demand, INF, 0, most + 1, name=f"orders_{seed}", features=features)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return cache(lambda most: solved_set(tmp_path_factory.mktemp("set"), [orders(seed, most) for seed in range(90)]))


def data_of(series, most=500, **features):
    return TrainingData.build(*series(most), BACKDOOR, Solver("highs"), FeatureParams(**features))


def bundle_of(instances, data, trial):
    summary = Summary("x", trial.taxonomy, "highs", 1, len(data.train))
    coverage = Coverage.fit(instances.instances(instances.members))
    parts = data.history, data.encoder, trial.weights, Schedule(), summary
    return Bundle(Structure.of(instances.reference), coverage, *parts)


def test_the_global_network_stops_once_validation_has_not_improved_for_fifteen_epochs(series):
    network = fit_network(data_of(series), replace(QUICK, architecture="P1", learning_rate=1e-30))
    assert (len(network.curves), network.best_epoch) == (15, 0)


@pytest.mark.parametrize("code", [f"P{p}V{v}F{f}" for p in (1, 2) for v in (1, 2) for f in (1, 2)])
def test_each_cell_goes_from_labels_to_a_checked_plan(series, code, solver, tmp_path):
    most = 2 if "V1" in code else 500
    data = data_of(series, most, kind=code[4:])
    trial = train(data, replace(QUICK, architecture=code[:2]))
    assert trial.taxonomy == code
    assert trial.metrics["val_loss"] < 0.7 * trial.metrics["frequency_loss"]
    assert trial.metrics["f1"] > 0.85
    assert trial.metrics.get("bucket_accuracy", 0) > 0.55 if "V2" in code else "bucket_accuracy" not in trial.metrics

    bundle_of(series(most)[0], data, trial).save(tmp_path / "bundle")
    instance = orders(1000, most)
    with Search(instance, solver, 20) as search:
        Bundle.load(tmp_path / "bundle")(search)
    assert search.stages[0][2] is not None
    assert violation(instance, search.incumbent.values) is None
    assert search.incumbent.objective == optimum(instance).objective


@pytest.mark.parametrize("architecture", ["P1", "P2"])
def test_numpy_computes_what_torch_does(series, architecture):
    data = data_of(series)
    network = fit_network(data, replace(QUICK, epochs=3, architecture=architecture), slice(None))
    overall, local = data.validation.overall, data.validation.local
    expected = network(torch.from_numpy(overall), torch.from_numpy(local)).softmax(dim=2).detach().numpy()
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    assert np.array([probabilities(weights, *row) for row in zip(overall, local, strict=True)]) == pytest.approx(
        expected, abs=1e-5
    )


def test_variable_wise_networks_are_independent_and_skip_constants(series):
    data, together = data_of(series), replace(QUICK, architecture="P2", epochs=3)
    alone = replace(together, chunk_megabytes=1e-6)
    assert (chunk_size(data, alone), chunk_size(data, together) > 6) == (1, True)
    batched, looped = train(data, together).weights, train(data, alone).weights
    assert {len(array) for array in batched.values()} == {6}
    for name, array in batched.items():
        assert array == pytest.approx(looped[name], abs=1e-3)


@pytest.mark.parametrize("architecture", ["P1", "P2"])
def test_the_papers_networks_learn_the_backdoor_alone_from_the_columns_features(series, architecture):
    data = TrainingData.build(*series(500), np.array([1, 4]), Solver("highs"))
    blind = (replace(part, overall=0 * part.overall) for part in (data.train, data.validation))
    data = TrainingData(data.history, data.encoder, *blind)
    trial = train(data, replace(QUICK, architecture=architecture, paper=True))
    assert trial.metrics["val_loss"] < 0.7 * trial.metrics["frequency_loss"]
    chances = probabilities(trial.weights, data.validation.overall[0], data.validation.local[0])
    assert np.flatnonzero(~np.isclose(chances, data.history.frequency, atol=1e-4).all(axis=1)).tolist() == [1, 4]


def test_the_papers_variable_wise_networks_have_the_full_width_and_limited_memory(series):
    params = replace(QUICK, architecture="P2", paper=True, epochs=1)
    assert train(data_of(series), params).weights["weights.1"].shape == (6, 32, 32)
    assert train(data_of(series), replace(params, paper_megabytes=0.015)).weights["weights.1"].shape == (2, 32, 32)


def test_the_papers_targets_are_the_best_plans(series):
    data, params = data_of(series), replace(QUICK, paper=True, epochs=2)
    other = replace(data, train=replace(data.train, targets=data.train.targets[::-1]))
    assert np.array_equal(other.on_best_plans().train.targets, data.train.targets)
    assert train(other, params).curves == train(data, params).curves


def test_the_architecture_follows_the_backdoors_size(series, monkeypatch):
    history = data_of(series).history
    assert NetworkParams().architecture_for(history) == "P1"
    monkeypatch.setattr(settings, "LARGE_BACKDOOR", 7)
    assert NetworkParams().architecture_for(history) == "P2"
    assert NetworkParams(architecture="P1").architecture_for(history) == "P1"


def test_noise_for_labels_leaves_the_frequencies(series):
    data = data_of(series)
    shuffled = np.random.default_rng(0).permutation(data.train.targets)
    metrics = train(replace(data, train=replace(data.train, targets=shuffled)), QUICK).metrics
    assert metrics["val_loss"] <= metrics["frequency_loss"] + 1e-6


def test_test_instances_take_no_part(series):
    instances, labels = series(500)
    seen = {member.name: labels[member.name] for member in instances.split("train", "validation")}
    without = replace(instances, members=instances.split("train", "validation"))
    assert TrainingData.build(without, seen, BACKDOOR, Solver("highs")).key == data_of(series).key


def test_a_stored_trial_is_not_trained_again(series, tmp_path):
    data, params, store = data_of(series), replace(QUICK, epochs=2), Store(tmp_path / "store")
    data.save(tmp_path / "data")
    first = train(data, params, store)
    first.save(tmp_path / "trial")
    assert train(TrainingData.load(tmp_path / "data"), params, store).seconds == Trial.load(tmp_path / "trial").seconds
    assert train(data, replace(params, seed=1), store).curves != first.curves


def test_lp_features_wait_for_a_first_plan(series, solver):
    data = data_of(series, lp=True)
    assert data.train.local.shape[2] == data_of(series).train.local.shape[2] + 2
    with Search(orders(1000, 500), solver, 20) as search:
        relax, had_plan = search.relax, []
        search.relax = lambda seconds: had_plan.append(search.incumbent is not None) or relax(seconds)
        bundle_of(series(500)[0], data, train(data, replace(QUICK, epochs=2)))(search)
    assert had_plan[0]


def test_a_series_in_which_nothing_varies_needs_no_network(tmp_path):
    instances, labels = solved_set(tmp_path, [replace(orders(0, 5), name=str(k)) for k in range(6)])
    data = TrainingData.build(instances, labels, BACKDOOR, Solver("highs"))
    trial = train(data, QUICK)
    assert trial.weights == {}
    assert list(bundle_of(instances, data, trial).predict(orders(0, 5)).lower) == list(labels["0"].plan())


def test_a_domain_feature_that_some_instances_lack_is_left_out(tmp_path):
    series = [replace(orders(k, 5), features={"kept": k} | ({} if k == 2 else {"lost": k})) for k in range(6)]
    with pytest.warns(BipcWarning, match=r"orders_2 lacks domain features \(lost\)"):
        data = TrainingData.build(*solved_set(tmp_path, series), BACKDOOR, Solver("highs"))
    assert data.encoder.domain_names == ("kept",)


@pytest.mark.parametrize("architecture", ["P1", "P2"])
def test_training_that_is_out_of_time_stops_with_usable_weights(series, architecture):
    data, params = data_of(series), replace(QUICK, architecture=architecture, chunk_megabytes=0.05)
    trial = train(data, params, seconds=0)
    assert len(trial.curves) == 1 and np.isfinite(trial.curves).all()
    assert trial.weights and trial.metrics["val_loss"] < 1.1 * trial.metrics["frequency_loss"]
