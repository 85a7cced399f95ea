import json
import shutil

import numpy as np
import pytest

import bipc
from bipc.prediction.recent import UpdateParams
from bipc.storage import load_record
from tests.models import depots, optimum
from tests.stored import BUNDLE, VERSION_2, VERSION_3

STORED = VERSION_3 / "bundle"


def test_it_opens_with_its_days_its_cap_and_its_half_life():
    bundle = bipc.load(STORED)
    assert bundle.updates == UpdateParams(6, 3)
    assert (bundle.history.days[-2:], len(set(bundle.history.days)), len(bundle.dropped)) == (bundle.added, 6, 1)
    assert bundle.history.objectives[-1] == pytest.approx(optimum(depots(101)).objective, rel=1e-3)
    assert bundle.predict(depots(99)).lower[:48].sum() == 12


def test_saving_again_gives_what_was_stored(tmp_path):
    bipc.load(STORED).save(tmp_path)
    old, new = (load_record(folder / "arrays.safetensors", "bundle", 3) for folder in (STORED, tmp_path))
    assert new.facts == old.facts
    assert all(np.array_equal(new.arrays[key], array) for key, array in old.arrays.items())


def test_the_half_life_of_version_2_is_read_from_its_weights():
    assert (bipc.load(VERSION_2 / "orders").updates, bipc.load(BUNDLE).updates) == (UpdateParams(200, 14), None)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"updates": {"most_days": 0, "half_life": 3}}, "most_days must be"),
        ({"updates": {"most_days": 9}}, "lacks the key 'half_life'"),
        ({"arrays": "../other"}, "must be a checksum"),
        ({"arrays": "0" * 32}, "not the bundle that was written"),
    ],
)
def test_a_wrong_entry_is_named(tmp_path, edit, message):
    index = shutil.copytree(STORED, tmp_path / "planner") / "bundle.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | edit))
    with pytest.raises(bipc.InputError, match=message):
        bipc.load(index.parent)
