from dataclasses import dataclass, replace

import numpy as np
import pytest

from bipc import InputError
from bipc.learning.settings import NetworkParams, combinations, distinct
from bipc.learning.training import train
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.prediction import registry
from bipc.solvers import Solver
from bipc.storage import Record
from bipc.tasks import Store
from tests.baselines.planted import pairs, series

SOURCE = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Plain:
    name = "plain"
    power: float = 1.0

    def fit(self, task):
        return {}

    def probabilities(self, arrays, overall, local, frequency):
        return 7 * frequency**self.power
"""


@pytest.fixture(autouse=True)
def nothing_registered(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return TrainingData.build(*series(tmp_path_factory.mktemp("set"), pairs, 12), np.arange(25), Solver("highs"))


def written(file, text=SOURCE):
    file.write_text(text)
    return f"{file}:Plain"


def test_a_plugin_is_scored_as_a_network_is(data, tmp_path):
    trial = train(data, NetworkParams(predictor=written(tmp_path / "plain.py")))
    network = train(data, NetworkParams(epochs=1))
    assert trial.metrics.keys() == network.metrics.keys()
    assert trial.metrics["val_loss"] == pytest.approx(network.metrics["frequency_loss"], rel=1e-5)


def test_a_trial_is_kept_until_its_options_or_its_code_change(data, tmp_path):
    store, params = Store(tmp_path / "store"), NetworkParams(predictor=written(tmp_path / "plain.py"))
    first = train(data, params, store)
    assert train(data, replace(params, width=8), store).seconds == first.seconds
    assert train(data, replace(params, options={"power": 2}), store).metrics != first.metrics
    registry.register(written(tmp_path / "edited.py", SOURCE.replace("**self.power", "**3")))
    assert train(data, params, store).metrics != first.metrics


def test_a_stored_trial_opens_without_its_plugin_and_cannot_name_code(data, tmp_path):
    source = written(tmp_path / "plain.py")
    trial = train(data, NetworkParams(predictor=source, options={"power": 2}))
    registry._registered.clear()
    record = trial.record()
    assert Trial.from_record(record).params == trial.params
    with pytest.raises(InputError, match="is not a predictor's name"):
        Trial.from_record(Record(record.facts | {"params": {"predictor": source}}, record.arrays))
    with pytest.raises(InputError, match="is not known here"):
        registry.named(source)
    assert not registry._registered


def test_an_installed_entry_point_needs_no_registering(tmp_path, monkeypatch):
    written(tmp_path / "installed_plain.py")
    (info := tmp_path / "plain-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plain\nVersion: 1\n")
    points = "[bipc.predictors]\nplain = installed_plain:Plain\nother = installed_plain:Plain\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    assert registry.source_of("plain") == "installed_plain:Plain"
    with pytest.raises(InputError, match="Give both the same name"):
        registry.named("other")


def test_a_grid_sweeps_only_what_each_predictor_heeds(tmp_path):
    values = {"width": [8, 16], "predictor": ["network", written(tmp_path / "plain.py")], "options": {"power": [1, 2]}}
    grid = distinct(NetworkParams(**point) for point in combinations(values))
    found = [(one.predictor, one.options.get("power", one.width)) for one in grid]
    assert found == [("network", 8), ("plain", 1), ("plain", 2), ("network", 16)]
    with pytest.raises(InputError, match=r"train\.options\.power must be a value or a list of different"):
        combinations({"options": {"power": [1, 1]}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return {}", "return None", "Return a dict"),
        ("return {}", "return {'model': object()}", "no named NumPy array of numbers"),
        ("7 * frequency**self.power", "frequency[:, 0]", "Return columns by classes"),
        ("7 * frequency", "0 * frequency", "no probabilities"),
        ("7 * frequency", "float('nan') * frequency", "no probabilities"),
        ("7 * frequency**self.power", "frequency - 0.9", "no probabilities"),
        ("power: float = 1.0", "depth: int = 1", "has no option power. It has depth"),
        ('"plain"', '"network"', "is no predictor"),
        ("@dataclass(frozen=True)", "", "is no predictor"),
        ("class Plain", "class Other", "has no class Plain"),
        ("from dataclasses", "from not_installed", "cannot be imported"),
    ],
)
def test_a_faulty_plugin_gets_a_plain_error(data, tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        source = written(tmp_path / "plain.py", SOURCE.replace(old, new))
        train(data, NetworkParams(predictor=source, options={"power": 1}))


def test_a_class_that_a_worker_could_not_import_is_refused():
    @dataclass
    class Local:
        name, fit, probabilities = "local", dict, dict

    with pytest.raises(InputError, match="at the top level of a module"):
        registry.register(Local)
