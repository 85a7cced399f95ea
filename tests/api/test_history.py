"""No way of writing a bundle loses its days, takes in another day's plan, or shows them to more people."""

import os
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.history.given import GivenPlans
from bipc.history.series import store_models
from bipc.prediction.recent import UpdateParams
from tests.changing import write_orders
from tests.models import INF, depots, model, optimum
from tests.stored import BUNDLE, VERSION_2, VERSION_3
from tests.test_atomic import mode

FITTED = len(bipc.load(BUNDLE).history.objectives)
PLAN = optimum(depots(100)).values

pytestmark = pytest.mark.filterwarnings("ignore:Skipped")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def planner(tmp_path):
    return shutil.copytree(BUNDLE, tmp_path / "planner", copy_function=shutil.copyfile)


def day(number):
    """Only the costs change, so every day's plan is feasible on every other."""
    base = depots(100)
    cost = base.cost * np.random.default_rng(number).uniform(0.9, 1.1, base.num_columns)
    return replace(base, cost=cost, name=f"day_{number}")


def result(instance, plan=PLAN):
    return bipc.Result(bipc.Status.FEASIBLE, instance.objective(plan), None, 0.0, (), "highs", instance, plan)


def add(bundle, numbers, **settings):
    days = [day(number) for number in numbers]
    return bipc.update(bundle, days, plan=[result(one) for one in days], **settings)


def objectives(numbers):
    return pytest.approx([day(number).objective(PLAN) for number in numbers])


def written(folder, number):
    write_mps(day(number), path := folder / f"day_{number}.mps")
    write_sol(path.with_suffix(".sol"), day(number), PLAN)
    return path


def test_the_cap_and_the_half_life_are_remembered(planner, monkeypatch):
    monkeypatch.setattr(UpdateParams, "most_days", 5)
    add(planner, range(4), most_days=1000, half_life=1)
    history = add(planner, [4]).bundle.history
    assert (len(history.objectives), history.day_weights[-3:].tolist()) == (FITTED + 5, [0.25, 0.5, 1])
    add(planner, [4], most_days=3)
    assert add(planner, [5]).bundle.history.objectives == objectives([3, 4, 5])


def test_dropped_days_return_to_their_places_once_there_is_room(planner):
    add(planner, range(4), most_days=2, half_life=1)
    assert add(planner, range(4)).added == ()
    history = add(planner, range(4), most_days=9).bundle.history
    assert (history.objectives, history.day_weights.tolist()) == (objectives(range(4)), [0.125, 0.25, 0.5, 1])


def test_the_days_of_the_fit_never_count_twice():
    bundle, days = bipc.load(VERSION_3 / "bundle"), [depots(0), depots(1)]
    assert bipc.update(bundle, days).bundle.history is bundle.history


@pytest.mark.parametrize("writer", ["bipc", "gurobi", "result"])
def test_another_days_plan_is_refused(planner, tmp_path, writer):
    today, stale = written(tmp_path, 1), written(tmp_path, 0).with_suffix(".sol")
    if writer == "gurobi":
        lines = [f"{name} {value}\n" for name, value in result(day(0)).values.items()]
        stale.write_text(f"# Objective value = {day(0).objective(PLAN)}\n" + "".join(lines))
    with pytest.raises(bipc.InputError, match="another model's"):
        bipc.update(planner, today, plan=result(day(0)) if writer == "result" else stale)
    assert bipc.load(planner).added == ()
    if writer == "result":
        with pytest.raises(bipc.InputError, match="another model's"):
            bipc.record(replace(result(day(0)), instance=day(1)), tmp_path / "days")
    else:
        shutil.copy(stale, today.with_suffix(".sol"))
        with pytest.warns(bipc.BipcWarning, match="another model's.*solved instead"):
            assert list(store_models(tmp_path, tmp_path / "set", progress=False)[1]) == ["day_0"]


def test_another_days_plan_is_not_mended_to_meet_todays_demand(tmp_path):
    def plant(demand):
        names = {"column_names": ("open", "make")}
        return model([50, 1], [[-100, 1], [0, 1]], [-INF, demand], [0, INF], 0, [1, INF], [True, False], **names)

    write_sol(stale := tmp_path / "today.sol", plant(30), np.array([1.0, 30]))
    with GivenPlans() as plans, pytest.raises(bipc.InputError, match=r"objective 80, but .* has 90"):
        plans.plan(stale, plant(40))


def test_a_better_plan_replaces_the_stored_one_and_a_worse_does_not(planner):
    today, worse = day(0), optimum(replace(day(0), cost=-day(0).cost)).values
    bipc.update(planner, today, plan=result(today, worse))
    weights = add(planner, [1]).bundle.history.day_weights
    assert (add(planner, [0]).improved, bipc.update(planner, today, plan=result(today, worse)).improved) == (
        ("day_0",),
        (),
    )
    history = bipc.load(planner).history
    assert (history.objectives[FITTED:], history.day_weights) == (objectives([0, 1]), pytest.approx(weights))
    assert history.plans[[FITTED]].toarray()[0] == pytest.approx(PLAN)


def test_a_new_bundle_that_arrives_during_an_update_survives_and_gets_its_day(planner, tmp_path):
    old, today = bipc.load(planner), written(tmp_path, 0)
    os.mkfifo(slow := tmp_path / "slow.sol")

    def fit_meanwhile():
        with slow.open("w") as pipe:  # It opens once the update has loaded the bundle.
            replace(old, summary=replace(old.summary, time_limit=77)).save(planner)
            pipe.write(today.with_suffix(".sol").read_text())

    threading.Thread(target=fit_meanwhile, daemon=True).start()
    bipc.update(planner, today, plan=slow)
    bundle = bipc.load(planner)
    assert (bundle.summary.time_limit, bundle.history.objectives[FITTED:]) == (77, objectives([0]))


def test_saving_keeps_the_days_added_since_loading(planner):
    stale = add(bipc.load(planner), [0]).bundle
    expected = add(planner, [1]).bundle.history.points[-1]
    stale.save(planner)
    history = bipc.load(planner).history
    assert (history.objectives[FITTED:], history.points[-1]) == (objectives([0, 1]), pytest.approx(expected, abs=1e-3))


def test_a_changing_series_keeps_its_added_days_by_name(tmp_path):
    planner = shutil.copytree(VERSION_2 / "orders", tmp_path / "planner")
    old = bipc.update(planner, write_orders(tmp_path, 14)).bundle.history.memory
    bipc.load(VERSION_2 / "shared").save(planner)
    new = bipc.load(planner).history.memory
    for row in (-2, -1):
        before, after = ({one.keys[at] for at in one.plans[[row]].indices} for one in (old, new))
        assert before == after != set()


def test_a_new_fit_keeps_the_added_days_and_is_as_private_as_its_models(planner, tmp_path):
    files = [written(tmp_path / "days", number) for number in range(5)]
    bipc.update(planner, files[3:], most_days=50, half_life=2)
    add(planner, [10, 11])
    files[2].chmod(0o600)
    bundle = bipc.fit(files, planner, solver="highs", time_limit=0.2, tune_solves=2, jobs=1, progress=False)
    bundle.save(copy := tmp_path / "copy")
    bipc.load(planner).save(second := tmp_path / "second")
    stored = bipc.load(planner)
    assert stored.history.objectives == objectives([0, 1, 2, 3, 4, 10, 11])
    assert stored.updates == UpdateParams(50, 2)
    assert bipc.update(planner, files).added == ()
    folders = planner, copy, second, tmp_path / "planner.work"
    assert [{mode(path) for path in folder.iterdir()} for folder in folders] == [{0o600}] * 4


@pytest.mark.parametrize(
    ("closed", "permissions", "expected"),
    [("day_0.mps", 0o644, 0o644), ("day_0.mps", 0o640, 0o640), ("day_0.sol", 0o600, 0o600), ("", 0o700, 0o600)],
)
def test_copies_are_no_more_readable_than_their_sources(planner, tmp_path, closed, permissions, expected):
    today = written(tmp_path / "days", 0)
    (today.parent / closed).chmod(permissions)
    bipc.update(planner, today)
    store_models(today.parent, tmp_path / "set", progress=False)
    files = [*planner.iterdir(), *(path for path in (tmp_path / "set").rglob("*") if path.is_file())]
    assert {mode(path) for path in files} == {expected}


def test_records_are_private_until_their_owner_shares_them(tmp_path):
    first = bipc.record(result(day(0)), tmp_path)
    assert [mode(path) for path in tmp_path.iterdir()] == [0o600] * 2
    first.chmod(0o640)
    assert mode(bipc.record(result(day(1)), tmp_path)) == 0o640


def test_recording_replaces_a_stored_plan_that_is_not_feasible(tmp_path):
    bipc.record(result(day(0)), tmp_path)
    right = (plan := next(tmp_path.glob("*.sol"))).read_text()
    write_sol(plan, day(0), 0 * PLAN)
    bipc.record(result(day(0)), tmp_path)
    assert plan.read_text() == right
