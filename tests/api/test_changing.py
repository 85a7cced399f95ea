import csv
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gurobipy
import numpy as np
import pytest

import bipc
from bipc.api.evaluate import METHODS
from bipc.cli.main import main
from bipc.correction.starts import FixSimilar
from bipc.formats.sol import read_sol
from bipc.formats.write import write_mps
from bipc.mip.check import violation
from bipc.tasks.pool import Pool
from tests.changing import check, numbered, week, write_orders
from tests.models import depots, optimum, random_mip, shuffled
from tests.stored import BUNDLE, VERSION_2

QUICK = {"time_limit": 0.1, "tune_solves": 2, "solver": "highs", "jobs": 1, "progress": False}
PUBLIC = Path(os.environ.get("BIPC_DATA", "absent/data")).parent / "changing"


@pytest.fixture(autouse=True)
def one_network(monkeypatch):
    monkeypatch.setattr("bipc.api.fit._LEARNING_RATES", (0.005,))


@pytest.fixture
def env():
    with gurobipy.Env(params={"OutputFlag": 0}) as env:
        yield env


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs the example series")
@pytest.mark.parametrize("name", [path.name for path in sorted(PUBLIC.glob("*/"))])
def test_each_example_series_fits_and_solves(tmp_path, name):
    days = sorted((PUBLIC / name).iterdir())
    today = days.pop(3 if name == "zero_drops_a_column" else -1)
    bundle = bipc.fit(days[-5:], label_time=0.3, **QUICK)
    result = bipc.solve(today, bundle, time_limit=0.5)
    check(result, today)
    result.write(tmp_path / "plan.sol")
    assert np.array_equal(read_sol(tmp_path / "plan.sol", bipc.read(today)), result.vector)
    assert result.matched > 0.8
    assert name != "zero_drops_a_column" or result.objective == pytest.approx(62)


def test_pulp_orders_fit_past_a_broken_file_and_a_second_fit_solves_only_the_new_day(tmp_path, monkeypatch):
    labelled, submit = [], Pool.submit

    def noting(pool, task, mailbox):
        labelled.extend([task.name] * task.args[0].__module__.endswith("label_job"))
        submit(pool, task, mailbox)

    def features(instance):
        return {"picks": sum(name.startswith("pick_") for name in instance.column_names)}

    def fit():
        labelled.clear()
        with pytest.warns(bipc.BipcWarning, match=r"a\.lp.*left out"):
            return bipc.fit(folder, tmp_path / "planner", features=features, **QUICK)

    monkeypatch.setattr(Pool, "submit", noting)
    folder = tmp_path / "days"
    for day in range(6):
        write_orders(folder, day, plan=day < 3)
    (folder / "a.lp").write_text("Minimize\n x +")
    first = fit()
    assert set(labelled) == {f"day_{day}" for day in range(6)}  # The three given plans are put to the test.
    write_orders(folder, 6, plan=False)
    second = fit()
    assert set(labelled) == {"day_6"}
    assert len(second.structure.column_names) == len(first.structure.column_names) + 3
    assert (second.encoder.domain_names, second.summary.training_instances) == (("picks",), 6)

    today = write_orders(tmp_path, 9, plan=False)
    result = bipc.solve(today, second, features=features, time_limit=0.5)
    check(result, today)
    assert result.matched == 33 / 36


def test_live_gurobi_weeks_fit_and_a_start_is_taken(env):
    bundle = bipc.fit([week(day, env) for day in range(6)], **QUICK)
    assert "horizon of 7" in bundle.describe()
    today = week(6, env)
    best = optimum(bipc.read(today))
    today.setAttr("Start", today.getVars(), best.values.tolist())
    result = bipc.solve(today, bundle, time_limit=0.3)
    check(result, today)
    assert (result.operators[0], result.trace[0][1]) == ("the model's own starts", pytest.approx(best.objective))


def test_the_search_starts_from_the_last_plan_in_the_same_hours(env):
    yesterday, today = bipc.read(week(30, env)), shuffled(bipc.read(week(31, env)))
    # No sensible plan has these set-ups, so the search can only have them from this one.
    setups = np.random.default_rng(0).integers(0, 2, yesterday.num_columns)
    sides = {side: np.where(yesterday.integer, setups, getattr(yesterday, side)) for side in ("lower", "upper")}
    last = bipc.solve(replace(yesterday, **sides), solver="highs")
    bundle = bipc.update(bipc.load(VERSION_2 / "week"), yesterday, plan=last).bundle
    plans, schedule = [], replace(bundle.schedule, starts=(FixSimilar(),), kernel=None)
    bipc.solve(today, replace(bundle, schedule=schedule), time_limit=1, on_plan=plans.append)
    shared = [name for name in today.column_names if name.startswith("setup") and name in last.values]
    assert len(shared) == 18
    assert [plans[0].values[name] for name in shared] == [last.values[name] for name in shared]


@pytest.mark.parametrize(("customers", "share"), [(11, 1), (15, 52 / 64)])
def test_a_version_1_bundle_takes_a_changed_model_unless_strict(tmp_path, capsys, customers, share):
    write_mps(today := shuffled(depots(99, customers)), path := tmp_path / "today.mps")
    command = ["solve", str(path), "--bundle", str(BUNDLE), "--time-limit", "0.3", "--out", str(tmp_path / "a.sol")]
    assert main([*command, "--strict"]) == 2
    assert "the bundle" in capsys.readouterr().err
    assert main([*command, "--json"]) == 0
    printed, log = capsys.readouterr()
    assert json.loads(printed)["matched"] == share
    assert ("knows 81% of the integer columns" in log) == (share < 1)
    assert violation(today, read_sol(tmp_path / "a.sol", today)) is None


@pytest.mark.parametrize(
    ("bundle", "today", "cause"),
    [
        (BUNDLE, replace(random_mip(0), maximize=False), "Only 0% of the integer columns"),
        (BUNDLE, replace(depots(99), maximize=True), "maximises, but the bundle minimises"),
        (VERSION_2 / "numbered", numbered(20, 1), "numbered names of day_20 mean other columns"),
    ],
)
def test_a_model_that_does_not_match_gets_a_warning_and_a_plan(bundle, today, cause):
    with pytest.warns(bipc.BipcWarning, match=f"{cause}.* solved without history"):
        result = bipc.solve(today, bundle, time_limit=0.3)
    check(result, today)
    assert result.matched == 0
    assert "prediction" in {step.name for step in result.steps}
    with pytest.raises(bipc.InputError):
        bipc.solve(today, bundle, strict=True)


def renamed(day):
    return replace(day, column_names=tuple(name.replace("[0,", "[new,") for name in day.column_names))


@pytest.mark.parametrize("name", ["version 1", "orders", "shared", "week"])
def test_every_method_evaluates_changed_models(tmp_path, env, name):
    days = {
        "version 1": lambda: [depots(98, 9), renamed(depots(99, 10))],
        "orders": lambda: [write_orders(tmp_path, 14, plan=False)],
        "shared": lambda: [write_orders(tmp_path, 14, plan=False)],
        "week": lambda: [week(20, env)],
    }[name]()
    bundle = BUNDLE if name == "version 1" else VERSION_2 / name
    bipc.evaluate(days, bundle, tmp_path / "report", methods=METHODS, time_limit=0.2, jobs=1, progress=False)
    best = {(one := bipc.read(day)).name: optimum(one).objective for day in days}
    with (tmp_path / "report" / "results.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(METHODS) * len(days)
    for row in rows:
        assert best[row["instance"]] - 1e-6 <= float(row["objective"]) < 1.5 * best[row["instance"]], row


def test_fixed_names_import_nothing_that_only_changing_ones_need(tmp_path):
    write_mps(depots(99), tmp_path / "today.mps")
    program = (
        "import sys, bipc\n"
        "bundle, today = bipc.load(sys.argv[1]), bipc.read(sys.argv[2])\n"
        "bipc.solve(today, bundle, time_limit=0.1), bundle.predict(bundle.align(today))\n"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", program, BUNDLE, tmp_path / "today.mps"], text=True)
    slow = {"scipy.special", "numba", "bipc.history.matching.anonymous", "bipc.history.matching.clock", "torch"}
    assert not slow & set(modules.split())
