import json

import gurobipy
import numpy as np
import pytest

import bipc
from bipc.history.sets import InstanceSet
from bipc.storage import load_record
from tests.changing import check, numbered, week, write_orders
from tests.models import optimum
from tests.stored import VERSION_2

PARTS = {
    "orders": ("memory", "day_weights"),
    "shared": ("memory", "weights"),
    "week": ("last",),
    "shuffled": ("naming",),
    "numbered": ("fingerprint",),
}


@pytest.mark.parametrize("name", PARTS)
def test_saving_again_gives_what_was_stored(tmp_path, name):
    bipc.load(VERSION_2 / name).save(tmp_path / name)
    old, new = (load_record(folder / name / "arrays.safetensors", "bundle", 3) for folder in (VERSION_2, tmp_path))
    assert all(any(key.startswith(part) for key in old.arrays) for part in PARTS[name])
    assert old.facts.items() <= new.facts.items()
    assert all(np.array_equal(new.arrays[key], array) for key, array in old.arrays.items())
    assert json.loads((tmp_path / name / "bundle.json").read_text())["version"] == 3


@pytest.mark.filterwarnings("error::bipc.BipcWarning")
@pytest.mark.parametrize("name", PARTS)
def test_each_bundle_solves_a_new_day(tmp_path, name):
    with gurobipy.Env(params={"OutputFlag": 0}) as env, week(10, env) as live:
        days = {"week": bipc.read(live), "shuffled": numbered(20, 20), "numbered": numbered(20)}
    today = days.get(name) or bipc.read(write_orders(tmp_path, 11 if name == "orders" else 12, plan=False))
    result = bipc.solve(today, VERSION_2 / name, time_limit=0.5)
    check(result, today)
    assert result.matched == (36 / 42 if name == "shared" else 1)
    assert bipc.load(VERSION_2 / name).predicts_new_columns == (name == "shared")
    assert result.objective == pytest.approx(optimum(today).objective, rel=0.1)


def test_the_instance_set_opens_with_its_naming():
    stored = InstanceSet.open(VERSION_2 / "instances")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, week(2, env) as live:
        day = bipc.read(live)
    back = stored.instance(stored.members[2])
    assert back.column_names == stored.changes.naming.keys(day).columns != day.column_names
    assert np.array_equal(back.row_upper, day.row_upper)
    assert (stored.changes.last, stored.changes.moments) == ("week_2", day.column_names)
