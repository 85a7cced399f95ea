"""What PROPEL and ID-PaS+ both promise."""

import pickle
import subprocess
import sys
import tarfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from bipc.baselines import id_pas, propel
from bipc.baselines.id_pas.region import Region
from bipc.baselines.propel.fixing import Fixing
from bipc.baselines.tools import TOOLBOX
from bipc.errors import InputError, NoPlanError
from bipc.history.labels import Label
from bipc.mip.check import violation
from bipc.racing.tuning import TuneParams
from bipc.solvers import Search, Solver, Status
from bipc.tasks import Resources, Runner, Store
from tests.baselines.planted import optimum, pairs, rush, series

HIGHS, TUNING = Solver("highs"), TuneParams(time_limit=4, solves=4)
METHODS = {
    "propel": (propel, propel.PropelParams(epochs=12, learning_rate=0.02, agent_instances=6, agent_epochs=2)),
    "id-pas": (id_pas, id_pas.IdPasParams(epochs=3, learning_rate=0.01, batch_size=4)),
}


@pytest.fixture(scope="module")
def runner(tmp_path_factory):
    with Runner(Resources(jobs=1), Store(tmp_path_factory.mktemp("store")), progress=False) as runner:
        yield runner
    assert not runner.failures


@pytest.fixture(scope="module", params=METHODS)
def trained(request, tmp_path_factory, runner):
    """Maximising, with one training label missing, one without a plan, and no test instance on disk."""
    folder, (package, params), curves = tmp_path_factory.mktemp("fit"), METHODS[request.param], []
    instances, labels = series(folder / "set", partial(pairs, maximize=True), 72)
    del labels["pairs_0"]
    labels["pairs_1"] = Label.of([], [], status="no-plan")
    for member in instances.split("test"):
        (instances.folder / member.file).unlink()
    fit = partial(package.fit, instances, labels, HIGHS, params, TUNING, runner)
    fitted = fit(folder / "out", lambda epoch, losses: curves.append((epoch, dict(losses))))
    entrant = package.load(folder / "out")
    return SimpleNamespace(name=request.param, params=params, fit=fit, fitted=fitted, entrant=entrant, curves=curves)


def test_the_classifier_beats_the_constant_predictor_and_the_frequencies(trained):
    metrics = trained.fitted.metrics
    assert metrics["val_loss"] < 0.6 * min(metrics["constant_loss"], metrics["frequency_loss"])
    assert metrics["f1"] > 0.85


def test_every_epoch_is_reported_and_the_best_is_kept(trained):
    losses = {epoch: curves["val_loss"] for epoch, curves in trained.curves if "train_loss" in curves}
    assert list(losses) == list(range(1, trained.params.epochs + 1))
    assert trained.fitted.metrics["best_epoch"] == min(losses, key=losses.get)


def test_load_gives_the_tuned_method(trained):
    assert trained.entrant.name == trained.name
    assert trained.entrant.method.settings == trained.fitted.settings
    assert trained.fitted.seconds > trained.fitted.tuning.seconds > 0


def test_fitting_again_gives_the_same_method(trained, tmp_path):
    again = trained.fit(tmp_path / "again")
    assert again.tuning == trained.fitted.tuning  # Equal timings: every solve came from the store.
    assert METHODS[trained.name][0].load(tmp_path / "again").key == trained.entrant.key


def restricted(method, everything=False):
    if hasattr(method, "fixing"):
        return replace(method, fixing=Fixing(-1.0 if everything else 0.9, 10.0))
    return replace(method, region=Region(100, 100, 1) if everything else Region(30, 30, 5))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("everything", [False, True], ids=["predicted", "infeasible"])
def test_any_restriction_ends_in_the_checked_optimum(trained, solver, everything):
    instance = pairs(500, maximize=True)
    with Search(instance, Solver(solver), 20) as search:
        restricted(trained.entrant.method, everything)(search)
    assert violation(instance, search.incumbent.values) is None
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective)
    assert search.status is Status.OPTIMAL
    stage, _, objective = search.stages[0]
    assert stage == "completion"
    assert (objective is None) == everything


@pytest.mark.parametrize("tools", TOOLBOX[:4], ids=lambda tools: tools.name)
def test_the_tools_are_stored_and_end_in_the_optimum(trained, tools):
    instance, tools = pairs(504, maximize=True), replace(tools, large=np.array([4, 5]))
    method = replace(restricted(trained.entrant.method), tools=tools)
    method = method.from_record(method.record())
    assert (method.tools, method.tools.large.tolist()) == (tools, [4, 5])
    with Search(instance, HIGHS, 20) as search:
        method(search)
    assert search.stages[0][2] is not None
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective)


@pytest.mark.parametrize("name", METHODS)
def test_a_released_fit_loads_with_no_tricks(name, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "fixtures" / "release_8fcbc98" / "outputs.tar.gz") as archive:
        (tmp_path / "method.safetensors").write_bytes(archive.extractfile(f"models/{name}/method.safetensors").read())
    assert METHODS[name][0].load(tmp_path).method.tools.tricks == ()


@pytest.mark.parametrize("name", METHODS)
def test_a_stored_method_of_version_2_has_its_tools_and_solves(name):
    method = METHODS[name][0].load(Path(__file__).parents[1] / "fixtures" / "baselines_2" / name).method
    assert (method.tools.name, method.tools.large.tolist()) == ("first+propagate+relax+plain-finish", [0])
    with Search(instance := pairs(503), HIGHS, 20) as search:
        method(search)
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective)


def test_an_unfinished_lp_still_gives_the_optimum(trained, monkeypatch):
    instance = pairs(501, maximize=True)
    monkeypatch.setattr(Search, "relax", lambda *_: None)
    with Search(instance, HIGHS, 20) as search:
        restricted(trained.entrant.method)(search)
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective)


def test_solving_imports_no_torch(trained):
    script = """
import pickle, sys
from bipc.solvers import Search, Solver
method, instance = pickle.load(sys.stdin.buffer)
search = Search(instance, Solver("highs"), 20)
method(search)
print(search.status, {"torch", "pytorch_lightning", "pandas"} & set(sys.modules))
"""
    sent = pickle.dumps((restricted(trained.entrant.method), pairs(502, maximize=True)))
    done = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True, check=True)
    assert done.stdout.decode().strip() == "optimal set()"


def test_a_model_of_another_series_is_refused(trained):
    with pytest.raises(InputError, match=r"rush_0 has 8 columns, but .* 25"):
        trained.entrant.method(Search(rush(0), HIGHS, 1))


@pytest.mark.parametrize("name", METHODS)
def test_fits_without_lps_or_validation_labels(name, tmp_path, runner):
    package, params = METHODS[name]
    instances, labels = series(tmp_path / "set", pairs, 12)
    labels = {member.name: labels[member.name] for member in instances.split("train")}
    params = replace(params, epochs=1, lp_share=1e-9)
    fitted = package.fit(instances, labels, Solver("gurobi"), params, TUNING, runner, tmp_path / "out")
    assert not fitted.settings.get("lp") and not fitted.settings.get("scale")
    assert np.isfinite(list(fitted.metrics.values())).all()
    with Search(pairs(503), HIGHS, 20) as search:
        package.load(tmp_path / "out").method(search)
    assert search.incumbent.objective == pytest.approx(optimum(pairs(503)).objective)


@pytest.mark.parametrize("name", METHODS)
def test_refuses_before_any_work(name, tmp_path, runner):
    package, params = METHODS[name]
    instances, labels = series(tmp_path / "set", pairs, 6)
    with pytest.raises(NoPlanError, match="No training instance has a plan"):
        package.fit(instances, {}, HIGHS, params, TUNING, runner, tmp_path / "out")
    with pytest.raises(InputError, match="is not a fitted baseline"):
        package.fit(instances, labels, HIGHS, params, TUNING, runner, tmp_path / "set")
    with pytest.raises(InputError, match="does not exist"):
        package.load(tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("propel", "epochs", 0),
        ("propel", "miss_weight", float("nan")),
        ("propel", "period", "("),
        ("propel", "period", r"\d+"),
        ("id-pas", "seed", 1.5),
        ("id-pas", "heads", 7),
        ("id-pas", "lp_share", 2),
    ],
)
def test_a_bad_setting_is_named(name, setting, value):
    with pytest.raises(InputError, match=setting):
        replace(METHODS[name][1], **{setting: value})
