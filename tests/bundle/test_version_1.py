import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.correction.schedule import Schedule
from bipc.history import version_1 as names
from bipc.history.operator_stats import OperatorStats
from bipc.storage import load_record
from tests.models import depots, optimum
from tests.stored import BUNDLE


def test_saving_again_gives_the_released_arrays_under_the_released_names(tmp_path):
    bipc.load(BUNDLE).save(tmp_path / "again")
    old, new = (load_record(folder / "arrays.safetensors", "bundle", 3) for folder in (BUNDLE, tmp_path / "again"))
    assert old.facts.items() <= new.facts.items()
    assert old.arrays.keys() <= new.arrays.keys()
    assert all(np.array_equal(new.arrays[name], array) for name, array in old.arrays.items() if "opening" not in name)
    old, new = (json.loads((folder / "bundle.json").read_text()) for folder in (BUNDLE, tmp_path / "again"))
    assert new["summary"] == old["summary"]
    assert set(new["schedule"]) == set(old["schedule"]) - {"patience", "full_share", "first_size"}


def test_a_schedules_shares_come_back(tmp_path):
    schedule = Schedule(round_share=0.2, completion_share=0.35)
    replace(bipc.load(BUNDLE), schedule=schedule).save(tmp_path / "planner")
    assert bipc.load(tmp_path / "planner").schedule == schedule


def test_a_bundle_that_names_only_removed_operators_still_solves(tmp_path, solver):
    folder = shutil.copytree(BUNDLE, tmp_path / "old")
    index = json.loads((folder / "bundle.json").read_text())
    index["schedule"] |= {"moves": ["support"], "openings": list(names.MERGED_STARTS)}
    (folder / "bundle.json").write_text(json.dumps(index))
    schedule = bipc.load(folder).schedule
    assert {one.title for one in schedule.neighbourhoods} == {"graph neighbourhood"}
    assert {one.name for one in schedule.starts} == set(names.MERGED_STARTS.values())
    result = bipc.solve(depots(300), folder, solver=solver, time_limit=3)
    assert result.objective == pytest.approx(optimum(depots(300)).objective, rel=1e-4)


def test_every_operator_has_a_stored_name():
    standard = Schedule()
    stats = {one.name: OperatorStats(1, 2, 3, 4) for one in (*standard.starts, *standard.neighbourhoods)}
    stored = names.encode_stats(stats)
    assert not stored.keys() & stats.keys()
    assert names.decode_stats(stored) == stats


def test_a_merged_start_takes_the_statistics_of_its_better_part():
    found = names.decode_stats({"opening zeros": [5, 1, 1, 0], "opening unlikely": [2, 0.1, 2, 0]})
    assert found["fix zeros"] == OperatorStats(2, 0.1, 2, 0)


def test_a_released_bundle_gets_the_later_starts_and_is_stored_without_their_names(tmp_path):
    bundle = bipc.load(BUNDLE)
    assert set(names.LATER_STARTS.values()) <= {one.name for one in bundle.schedule.starts}
    bundle.save(tmp_path / "again")
    assert json.loads((tmp_path / "again" / "bundle.json").read_text())["schedule"]["openings"] == list(names.STARTS)
