import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bipc.api.update import update
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import match
from bipc.bundle.summary import Summary
from bipc.cases import ModelBuilder
from bipc.correction.schedule import Schedule
from bipc.errors import InputError
from bipc.history.changing import OddModels, store_changing
from bipc.history.labels import Label
from bipc.history.matching.naming import Naming
from bipc.history.matching.union import Match, untrusted
from bipc.learning.column_examples import other_days
from bipc.learning.settings import NetworkParams
from bipc.learning.training import batch_of, fit_network, train
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.shared import nonzero_chances
from bipc.solvers import Solver
from tests.models import optimum

QUICK = NetworkParams(learning_rate=0.02, layers=2, width=32, epochs=8)
DAYS, ORDERS = 14, 12


def day(number, names="half new"):
    """Each order takes one of three carriers, at costs that are drawn anew each day. A carrier's trucks hold four."""
    rng, model = np.random.default_rng(number), ModelBuilder()
    orders = [f"o{k + 100 * number * (names == 'half new' and k % 2)}" for k in range(ORDERS)]
    order, carrier = np.divmod(np.arange(3 * ORDERS), 3)
    cost = rng.uniform(1, 30, len(order))
    x = model.columns("x", [np.array(orders)[order], carrier], cost=cost, upper=1, integer=True)
    y = model.columns("y", [["a", "b", "c"]], cost=2, upper=ORDERS, integer=True)
    model.terms(model.rows("one", [orders], lower=1, upper=1)[order], x)
    room = model.rows("room", [["a", "b", "c"]], upper=0)
    model.terms(room[carrier], x)
    model.terms(room, y, -4)
    instance = replace(model.build(), name=f"day_{number}")
    return replace(instance, column_names=untrusted(instance.column_names)) if names == "untrusted" else instance


def label(place, instance):
    best = optimum(instance)
    return Label.of([best.values], [best.objective], best.bound)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    @cache
    def stored(names):
        split = lambda place: "train" if place < DAYS - 4 else "validation"  # noqa: E731
        folder, start = tmp_path_factory.mktemp("set"), Structure.of(day(0, names))
        return store_changing(lambda k: day(k, names), label, folder, split, Naming(), start, OddModels(DAYS))

    return stored


def data_of(instances, labels, architecture="P3"):
    backdoor = np.flatnonzero(instances.reference.binary)
    networks = [NetworkParams(architecture=architecture)]
    return TrainingData.build(instances, labels, backdoor, Solver("highs"), networks=networks)


@pytest.fixture(scope="module")
def fitted(series):
    @cache
    def fit(names):
        instances = series(names)[0]
        data = data_of(*series(names))
        trial = train(data, replace(QUICK, architecture="P3"))
        summary = Summary("x", trial.taxonomy, "highs", 1, len(data.train))
        coverage = Coverage.fit(instances.instances(instances.members))
        parts = data.history, data.encoder, trial.weights, Schedule(), summary
        return data, trial, Bundle(Structure.of(instances.reference), coverage, *parts)

    return fit


def right_choices(bundle, names):
    """The share of the orders of later days that get their optimal carrier."""
    days = [day(number, names) for number in range(50, 55)]
    return np.mean([bundle.predict(one).lower[:-3] @ optimum(one).values[:-3] for one in days]) / ORDERS


@pytest.mark.parametrize("names", ["half new", "fixed", "untrusted"])
def test_it_predicts_from_todays_data_what_history_cannot(fitted, names, tmp_path):
    _, trial, bundle = fitted(names)
    assert trial.taxonomy == "P3V1F1"
    assert trial.metrics["val_loss"] < 0.5 * trial.metrics["frequency_loss"]
    bundle.save(tmp_path / "bundle")
    assert json.loads((tmp_path / "bundle" / "bundle.json").read_text())["version"] == 3
    bundle = Bundle.load(tmp_path / "bundle")
    assert bundle.predicts_new_columns
    assert right_choices(bundle, names) > 0.8 > 0.55 > right_choices(replace(bundle, weights={}), names)


def test_numpy_computes_what_torch_does(fitted):
    data = fitted("half new")[0]
    network = fit_network(data, replace(QUICK, epochs=2, architecture="P3"))
    weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    for one in data.columns.validation:
        expected = network(*batch_of(one)[:-1]).detach().numpy()
        assert np.abs(expected - one.inputs.rate).max() > 0.1
        assert nonzero_chances(weights, one.inputs, data.memory.families) == pytest.approx(expected, abs=1e-5)


def test_it_stops_once_validation_has_not_improved_for_fifteen_epochs(fitted):
    network = fit_network(fitted("half new")[0], replace(QUICK, architecture="P3", epochs=40, learning_rate=1e-30))
    assert (len(network.curves), network.best_epoch) == (15, 0)


def test_a_days_plan_is_not_among_its_own_inputs(series, fitted):
    instances, labels = series("half new")
    name = instances.split("train")[2].name
    present = fitted("half new")[0].memory.present[2]
    other = Label.of([1.0 * present * (labels[name].plan() == 0)], labels[name].objectives)
    before, after = fitted("half new")[0].columns.train, data_of(instances, labels | {name: other}).columns.train
    assert (before[2].used != after[2].used).all()
    assert np.array_equal(before[2].inputs.table, after[2].inputs.table)
    assert not np.array_equal(before[8].inputs.table, after[8].inputs.table)


def test_a_training_day_sees_the_longer_side_of_the_series():
    assert [other_days(at, 4).tolist() for at in (0, 1, 2)] == [[0, 1, 1, 1], [0, 0, 1, 1], [1, 1, 0, 0]]


def test_padding_and_the_unit_of_cost_change_no_chance(series, fitted):
    instances, bundle = series("half new")[0], fitted("half new")[2]
    today = day(DAYS - 1)
    placed = Match.of(today, bundle.structure)

    def doubt(instance):
        return bundle.predict(instance).doubt(np.zeros(instance.num_columns))

    assert instances.reference.num_columns > 5 * today.num_columns
    assert doubt(placed.padded(today))[placed.columns] == pytest.approx(doubt(today), abs=1e-4)
    assert doubt(replace(today, cost=1000 * today.cost)) == pytest.approx(doubt(today), abs=1e-4)


def test_auto_takes_it_only_where_many_columns_are_new(series):
    chosen = {names: data_of(*series(names), "auto") for names in ("half new", "untrusted", "fixed")}
    assert [NetworkParams().shared(data.history.memory) for data in chosen.values()] == [True, True, False]
    assert not NetworkParams(paper=True).shared(chosen["half new"].history.memory)
    with pytest.raises(InputError, match="built without P3"):
        train(chosen["fixed"], NetworkParams(architecture="P3"))


def test_the_architectures_are_scored_on_the_same_columns(fitted, tmp_path):
    data, shared, _ = fitted("half new")
    data.save(tmp_path / "data")
    shared.save(tmp_path / "trial")
    stored = TrainingData.load(tmp_path / "data")
    assert stored.key == data.key
    shared = Trial.load(tmp_path / "trial")
    for architecture in ("P1", "P2"):
        other = train(stored, replace(QUICK, architecture=architecture, epochs=2))
        assert np.sum(other.confusion) == np.sum(shared.confusion) == 2 * day(0).num_columns
        assert other.metrics["frequency_loss"] == shared.metrics["frequency_loss"]
        assert other.metrics["val_loss"] > shared.metrics["val_loss"]


def test_an_updated_bundle_keeps_predicting(fitted, tmp_path):
    fitted("half new")[2].save(tmp_path / "bundle")
    update(tmp_path / "bundle", [day(30)], solver="highs")
    bundle = Bundle.load(tmp_path / "bundle")
    assert len(bundle.added) == 1
    assert right_choices(match(bundle, day(50)).bundle, "half new") > 0.8
