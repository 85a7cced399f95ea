"""Names that hold a time index, or that merely come and go."""

import os
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bipc.errors import InputError
from bipc.formats.read import read
from bipc.history.matching import clock
from bipc.history.matching.naming import Naming
from bipc.mip.families import integer_families
from bipc.storage import Record, load_record, save_record
from tests.models import model

PLANTS = ("north", "south")
EVE = datetime(2026, 12, 27, 18)
CHANGING = Path(os.environ.get("BIPC_DATA", "absent/data")).parent / "changing"


def production(stamps, name="make[{plant},{t}]", linked=True, costs=None):
    """Two plants, and a row for each moment. If linked, it holds the moment before too."""
    count = len(stamps)
    rows = np.tile(np.eye(count) - linked * np.eye(count, k=-1), 2)
    return replace(
        model(np.ones(2 * count) if costs is None else costs, rows, [0] * count, [1] * count),
        column_names=tuple(name.format(plant=plant, t=t) for plant in PLANTS for t in stamps),
        row_names=tuple(f"need[{t}]" for t in stamps),
    )


def windows(write, length=5, shift=1, days=8):
    return [[write(day * shift + at) for at in range(length)] for day in range(days)]


def dated(layout, **step):
    return lambda k: (EVE + k * timedelta(**step)).strftime(layout)


def keys_of(days, **settings):
    naming = Naming.learn(days, **settings)
    return [naming.keys(day) for day in days]


def assert_same_keys(keys):
    assert len({(frozenset(day.columns), frozenset(day.rows)) for day in keys}) == 1


STAMPS = {
    "date": dated("%Y-%m-%d", days=1),
    "escaped date": dated("%Y_%m_%d", days=1),
    "digits": dated("%Y%m%d", days=1),
    "day first": dated("%d.%m.%Y", days=1),
    "month first": dated("%m/%d/%Y", days=1),
    "minutes": dated("%Y-%m-%dT%H:%M", minutes=45),
    "escaped seconds": dated("%Y_%m_%d_%H_%M_%S", hours=1),
    "zone": dated("%Y-%m-%d_%H:%M:%S+01:00", hours=1),
    "time of day": dated("%H:%M", hours=1),
    "week": dated("%G-W%V", weeks=1),
    "month": lambda k: f"{2026 + (k + 8) // 12}-{(k + 8) % 12 + 1:02d}",
    "quarter": lambda k: f"{2026 + k // 4}Q{k % 4 + 1}",
    "period": lambda k: 97 + k,
    "week number": lambda k: (46 + k) % 52 + 1,
    "weekdays": lambda k: np.busday_offset("2026-12-21", k),
}


@pytest.mark.parametrize(
    "name", ["make[{plant},{t}]", "100%s_%d%[{plant},{t}]%", "x" * 9000 + "[{plant},{t}]"], ids=len
)
@pytest.mark.parametrize("running", [False, True])
def test_all_but_the_stamp_and_the_running_number_stays_in_a_key(name, running):
    days = [production(stamps, name) for stamps in windows(STAMPS["date"])]
    if running:
        days = [
            replace(day, column_names=tuple(f"{one}#{at}" for at, one in enumerate(day.column_names))) for day in days
        ]
    assert {keys.columns for keys in keys_of(days)} == {production(range(5), name).column_names}


@pytest.mark.parametrize("shift", [1, 5])
@pytest.mark.parametrize("kind", STAMPS)
def test_a_shifted_window_has_the_same_keys(kind, shift):
    days = [production(stamps) for stamps in windows(STAMPS[kind], shift=shift, days=12)]
    wanted = production(range(5))
    assert {(keys.columns, keys.rows) for keys in keys_of(days)} == {(wanted.column_names, wanted.row_names)}


def write_pulp(stamps, path):
    import pulp

    problem = pulp.LpProblem("plan")
    make = pulp.LpVariable.dicts("make", [(plant, t) for plant in PLANTS for t in stamps], 0, 9, "Integer")
    stock = pulp.LpVariable.dicts("stock", stamps, 0)
    problem += pulp.lpSum(make.values()) + pulp.lpSum(stock.values())
    for before, t in zip([None, *stamps], stamps, strict=False):
        problem += make["north", t] + make["south", t] + stock.get(before, 0) - stock[t] == 3, f"need_{t}"
    problem.writeLP(path)


def write_pyomo(stamps, path):
    import pyomo.environ as pyo

    plan = pyo.ConcreteModel()
    plan.make = pyo.Var(PLANTS, stamps, within=pyo.NonNegativeIntegers)
    plan.stock = pyo.Var(stamps, within=pyo.NonNegativeReals)
    plan.cost = pyo.Objective(expr=sum(plan.make.values()) + sum(plan.stock.values()))
    left = dict(zip(stamps[1:], plan.stock.values(), strict=False))
    plan.need = pyo.Constraint(stamps, rule=lambda _, t: sum(plan.make[:, t]) + left.get(t, 0) - plan.stock[t] == 3)
    plan.write(str(path), io_options={"symbolic_solver_labels": True})


def write_gurobipy(stamps, path):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as plan:
        # Gurobi writes no name that has a blank or a colon.
        stamps = [str(t).replace(" ", "T").replace(":", "_") for t in stamps]
        make = plan.addVars(PLANTS, stamps, vtype="I", obj=1, name="make")
        stock = plan.addVars(stamps, obj=1, name="stock")
        left = dict(zip(stamps[1:], stock.values(), strict=False))
        plan.addConstrs((make.sum("*", t) + left.get(t, 0) - stock[t] == 3 for t in stamps), name="need")
        plan.write(str(path.with_suffix(".mps")))


def write_linopy(stamps, path):
    import linopy
    import pandas as pd

    plan, times = linopy.Model(), pd.Index(stamps, name="time")
    make = plan.add_variables(0, 9, [pd.Index(PLANTS, name="plant"), times], name="make", integer=True)
    stock = plan.add_variables(0, coords=[times], name="stock")
    plan.add_constraints(make.sum("plant") + stock.roll(time=1) - stock == 3, name="need")
    plan.add_objective(make.sum() + stock.sum())
    plan.to_file(path, explicit_coordinate_names=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("write", [write_pulp, write_pyomo, write_gurobipy, write_linopy])
@pytest.mark.parametrize(
    "moment",
    [lambda k: date(2026, 12, 28) + timedelta(k), lambda k: EVE + timedelta(hours=3 * k), lambda k: 8 + k],
    ids=["dates", "timestamps", "periods"],
)
def test_files_of_real_tools(tmp_path, write, moment):
    for day, stamps in enumerate(windows(moment, days=3)):
        write(stamps, tmp_path / f"day_{day}.lp")
    days = [read(path) for path in sorted(tmp_path.iterdir())]
    keys = keys_of(days)
    assert_same_keys(keys)
    assert len(set(keys[0].moments) & set(keys[1].moments)) == 12
    assert list(integer_families(replace(days[0], column_names=keys[0].columns))) == ["make"]


@pytest.mark.parametrize("name", ["make_{plant}_{t}", "make_{t}_{plant}", "make({plant}_{t})", "{plant}7_{t}"])
def test_periods_are_found_wherever_they_stand(name):
    days = [production(stamps, name) for stamps in windows(lambda k: k + 3)]
    assert keys_of(days)[-1].columns == production(range(5), name).column_names


def test_one_date_in_all_names_is_dropped():
    days = [production([f"{stamps[0]},{k}" for k in range(3)]) for stamps in windows(STAMPS["date"])]
    assert_same_keys(keys_of(days))


def test_a_date_that_stays_is_kept_beside_one_that_moves():
    days = [production(stamps, "buy[{plant},2026-12-30,{t}]") for stamps in windows(STAMPS["date"])]
    assert {keys.columns[1] for keys in keys_of(days)} == {"buy[north,2026-12-30,1]"}


def test_a_missing_moment_does_not_move_the_later_ones():
    stamps = windows(STAMPS["date"])
    naming = Naming.learn([production(day) for day in stamps])
    assert naming.keys(production(stamps[0][:2] + stamps[0][3:])).rows == ("need[0]", "need[1]", "need[3]", "need[4]")


@pytest.mark.parametrize("shift", [2, 20])
@pytest.mark.parametrize("first", [1, 2001, 700_000])
def test_rising_order_numbers_are_not_time(shift, first):
    worth = np.random.default_rng(0).uniform(1, 9, 400)
    orders = windows(lambda k: k, length=20, shift=shift)
    days = [production(np.add(day, first), "take_{t}_{plant}", False, np.tile(worth[day], 2)) for day in orders]
    assert Naming.learn(days).plain


def test_unlinked_periods_are_time_if_position_explains_their_data_or_they_are_called_so():
    rng, stamps = np.random.default_rng(0), windows(lambda k: k, length=6, shift=6)
    days = [production(day, linked=False, costs=np.arange(1, 13) * rng.uniform(0.95, 1.05, 12)) for day in stamps]
    assert_same_keys(keys_of(days))
    assert_same_keys(keys_of([production([f"week{t}" for t in day], linked=False) for day in stamps]))


@pytest.mark.parametrize("odd", [0, 3, 7])
@pytest.mark.parametrize("kind", ["date", "period"])
def test_one_odd_sample_changes_nothing(odd, kind):
    days = [production(stamps) for stamps in windows(STAMPS[kind])]
    stranger = production(["a", "b"], "other_{plant}_{t}")
    assert Naming.learn([*days[:odd], stranger, *days[odd + 1 :]]) == Naming.learn(days)
    assert Naming.learn([days[0]] * odd + [days[1]] + [days[0]] * (7 - odd)).plain


def test_the_plain_naming_hands_back_the_names_themselves():
    day = production(range(3))
    keys = Naming().keys(day)
    assert (keys.columns is day.column_names, keys.rows is day.row_names, keys.moments) == (True, True, None)
    assert Naming().describe() == ""


def test_running_numbers_go_but_order_numbers_stay():
    def numbered(name):
        days = [production(range(day, 9), name) for day in range(4)]
        return [replace(d, column_names=tuple(f"{n}#{k}" for k, n in enumerate(d.column_names))) for d in days]

    assert keys_of(numbered("make({plant},{t})"))[2].columns[0] == "make(north,2)"
    assert Naming.learn(numbered("order")).plain


@pytest.mark.parametrize("pattern", [r"lot(\d+)", r"(?<=lot)\d+", r"lot([^,\]]+)"])
def test_a_pattern_overrules_the_search(pattern):
    days = [production(stamps, "make_{plant}_{t}", linked=False) for stamps in windows(lambda k: f"lot{k + 7}")]
    assert Naming.learn(days).plain
    assert {keys.columns[4] for keys in keys_of(days, time_index=pattern)} == {"make_north_lot4"}


def test_none_turns_the_search_off():
    assert Naming.learn([production(stamps) for stamps in windows(STAMPS["date"])], "none").plain


@pytest.mark.parametrize(
    ("pattern", "message"), [("(", "not a regular expression"), ("week", "matches no name"), (3, "must be a pattern")]
)
def test_a_bad_pattern_is_explained(pattern, message):
    with pytest.raises(InputError, match=message):
        Naming.learn([production(range(3))], pattern)


@pytest.mark.parametrize(("kind", "pattern"), [("date", None), ("period", None), ("period", r"\d+")])
def test_a_naming_is_stored_whole(tmp_path, kind, pattern):
    naming = Naming.learn([production(stamps) for stamps in windows(STAMPS[kind])], pattern)
    save_record(tmp_path / "naming", naming.record(), "naming")
    assert Naming.from_record(load_record(tmp_path / "naming", "naming")) == naming
    assert "horizon of 5" in naming.describe()


@pytest.mark.parametrize("damage", [{"layout": "sundial"}, {"slots": [[3, 0]]}, {"step": "1"}, {"slots": None}])
def test_a_damaged_naming_is_refused(damage):
    facts = Naming.learn([production(stamps) for stamps in windows(STAMPS["period"])]).record().facts
    for damaged in ({}, facts | {"clocks": [facts["clocks"][0] | damage]}, facts | {"anchored": True}):
        with pytest.raises(InputError, match="damaged"):
            Naming.from_record(Record(damaged))


@pytest.mark.skipif(not CHANGING.is_dir(), reason="needs the series whose names change")
@pytest.mark.parametrize(
    ("folder", "plain"),
    [
        ("zero_drops_a_column", True),
        ("customer_with_no_order", True),
        ("customers_change", True),
        ("dated_names", False),
        ("pypsa_timestamps", False),
        ("anonymous_and_shuffled", False),
    ],
)
def test_example_series(folder, plain):
    days = [read(path) for path in sorted((CHANGING / folder).iterdir())]
    assert Naming.learn(days).plain == plain
    if not plain:
        assert_same_keys(keys_of(days))


def test_periods_are_found_behind_labels_with_and_without_digits():
    def day(stamps):
        names = tuple(f"make_{plant}_{t}" for plant in ("Rome", "Lyon2") for t in stamps)
        return replace(production(stamps), column_names=names)

    assert {keys.columns for keys in keys_of([day(s) for s in windows(lambda k: k + 3)])} == {
        day(range(5)).column_names
    }


@pytest.mark.parametrize("kind", ["date", "period"])
def test_a_name_may_hold_two_moments(kind):
    days = [production(stamps, "ship[{plant},{t},{t}]") for stamps in windows(STAMPS[kind])]
    assert {keys.columns[2] for keys in keys_of(days)} == {"ship[north,2,2]"}


def test_hours_and_days_are_two_indices():
    def day(k):
        hours = production([f"2026-03-{k + 1:02d}T{hour:02d}:00" for hour in range(3)])
        return replace(hours, row_names=tuple(f"budget[2026-03-{k + at:02d}]" for at in (1, 2, 3)))

    assert_same_keys(keys_of([day(k) for k in range(4)]))


@pytest.mark.parametrize("seed", range(40))
def test_any_names_give_one_unique_key_each(seed):
    rng = np.random.default_rng(seed)
    pieces = ["x", "é", "_", "[", "(", ",", "]", "#", ":", "-", "7", "{n}", "{n}", "{date}", "2026-02-30", "week", " "]
    forms = ["".join(rng.choice(pieces, rng.integers(1, 7))) for _ in range(6)]

    def day(k):
        stamps = [{"n": k + at, "date": STAMPS["date"](k + at)} for at in range(rng.integers(3, 5))]
        names = tuple(dict.fromkeys(form.format(**stamp) for form in forms for stamp in stamps))
        return model(np.ones(len(names)), np.ones(len(names)), 0, 1, column_names=names)

    days = [day(k) for k in range(5)]
    for one, keys in zip(days, keys_of(days), strict=True):
        assert len(set(keys.columns)) == len(keys.columns) == one.num_columns


@pytest.mark.parametrize("kind", STAMPS)
def test_keys_do_not_depend_on_where_the_names_are_cut_into_pieces(kind, monkeypatch):
    days = [production(stamps) for stamps in windows(STAMPS[kind])]
    whole = keys_of(days)
    monkeypatch.setattr(clock, "_PIECE", 7)
    assert keys_of(days) == whole
