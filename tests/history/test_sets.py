import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.errors import InputError
from bipc.history.sets import VECTORS, InstanceSet, difference, patched, split_of
from bipc.mip.structure import Structure
from tests.models import INF, depots, shuffled


def same(one, other):
    vectors = all(np.array_equal(getattr(one, part), getattr(other, part)) for part in VECTORS)
    return vectors and (one.matrix != other.matrix).nnz == 0 and one.matrix.nnz == other.matrix.nnz


@pytest.mark.parametrize("seed", range(20))
def test_any_change_of_data_survives_storage(seed):
    rng, reference = np.random.default_rng(seed), depots(0)

    def changed(values, *choices):
        return np.where(rng.random(values.shape) < 0.1, rng.choice(choices, values.shape), values)

    parts = {part: changed(getattr(reference, part), 0, 0.1, INF) for part in VECTORS}
    matrix = csr_array(changed(reference.matrix.toarray(), *([0, 1 / 3] if seed % 2 else [0])))
    instance = replace(reference, **parts, matrix=matrix, offset=0.7)
    restored = patched(reference, difference(reference, instance))
    assert same(restored, instance)
    assert restored.offset == 0.7
    assert same(reference, depots(0))


def test_a_set_stores_differences_and_matches_by_name(tmp_path):
    InstanceSet.write(tmp_path / "set", depots(0), [(shuffled(depots(1)), "train"), (depots(0), "test")])
    stored = InstanceSet.open(tmp_path / "set")
    assert same(stored.instance(stored.members[0]), depots(1))
    assert stored.instance(stored.members[0]).features == depots(1).features
    assert stored.change(stored.split("test")[0]).arrays == {}


def test_the_split_is_400_100_100():
    assert [[split_of(k) for k in range(600)].count(s) for s in ("train", "validation", "test")] == [400, 100, 100]


def test_a_failed_write_leaves_the_old_set(tmp_path):
    InstanceSet.write(tmp_path / "set", depots(0), [(depots(1), "train")])
    with pytest.raises(InputError, match="has not seen"):
        InstanceSet.write(tmp_path / "set", depots(0), [(depots(2, customers=13), "train")])
    assert [member.name for member in InstanceSet.open(tmp_path / "set").members] == ["day_1"]
    assert [path.name for path in tmp_path.iterdir()] == ["set"]


def test_damage_and_newer_formats_are_named(tmp_path):
    stored = InstanceSet.write(tmp_path, depots(0), [(depots(1), "train")])
    file = tmp_path / stored.members[0].file
    file.write_bytes(file.read_bytes()[:-1] + b"\x01")
    with pytest.raises(InputError, match="damaged"):
        stored.instance(stored.members[0])
    index = tmp_path / "set.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | {"version": 4}))
    with pytest.raises(InputError, match="Upgrade bipc"):
        InstanceSet.open(tmp_path)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (depots(1, customers=13), r"day_1 has 4 columns that the bundle has not seen \(pick\[12,0\], "),
        (depots(1, customers=11), r"day_1 lacks 4 columns of the bundle \(pick\[11,0\], "),
        (replace(depots(1), row_names=("new", *depots(1).row_names[1:])), r"1 row .*\(new\) and lacks 1 row"),
        (replace(depots(1), maximize=True), "maximises, but the bundle minimises"),
        (replace(depots(1), integer=np.arange(52) > 0), r"which columns are integer \(1: pick\[0,0\]\)"),
    ],
)
def test_another_structure_is_refused_with_the_difference(other, message):
    with pytest.raises(InputError, match=message):
        Structure.of(depots(0)).align(other, "the bundle", "")
