from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.errors import InputError
from bipc.formats.read import read
from bipc.formats.write import write_mps
from bipc.mip.instance import Instance
from tests.formats.samples import MODEL, assert_same, gurobi_env


def random_model(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(0, 9), random.integers(1, 14)
    bounds = np.sort(random.choice([-np.inf, -7, -2, 0, 0, 1, 5, np.inf], (2, columns)), axis=0)
    sides = np.sort(random.choice([-np.inf, -2.5, 0, 0, 4, np.inf], (2, rows)), axis=0)
    return Instance(
        cost=random.normal(size=columns) * (random.random(columns) < 0.5),
        matrix=csr_array(random.lognormal(0, 4, (rows, columns)) * (random.random((rows, columns)) < 0.3)),
        row_lower=np.minimum(sides[0], 4),
        row_upper=np.maximum(sides[1], -2.5),
        lower=np.minimum(bounds[0], 5),
        upper=np.maximum(bounds[1], -7),
        integer=random.random(columns) < 0.5,
        column_names=("BND", *(f"x[{at},é]" for at in range(1, columns))),
        row_names=("OBJ", "RHS", *(f"r{at}" for at in range(rows)))[:rows],
        maximize=bool(seed % 2),
        offset=random.normal(),
    )


@pytest.mark.parametrize("seed", range(25))
def test_we_and_both_solvers_read_back_every_bit(tmp_path, seed):
    instance, path = random_model(seed), tmp_path / ("a.mps.gz" if seed % 3 else "a.mps")
    write_mps(instance, path)
    assert_same(read(path), instance)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    assert_same(read(highs), instance)

    # Gurobi turns a ranged row into a column, so it gets the model without ranges.
    instance = replace(instance, row_upper=np.where(np.isfinite(instance.row_lower), np.inf, instance.row_upper))
    write_mps(instance, path)
    with gurobi_env() as env, gurobipy.read(str(path), env) as model:
        assert_same(read(model), instance)


def test_bytes_depend_on_neither_path_nor_time(tmp_path):
    for name in ("a.mps.gz", "b.mps.gz"):
        write_mps(MODEL, tmp_path / name)
    content = (tmp_path / "a.mps.gz").read_bytes()
    assert content == (tmp_path / "b.mps.gz").read_bytes()
    assert content[4:8] == bytes(4)


def test_features_travel_in_comments(tmp_path):
    features = {"total demand": 1 / 3, 'é "a"\nROWS': -2e-30}
    write_mps(replace(MODEL, features=features), tmp_path / "a.mps")
    assert read(tmp_path / "a.mps").features == features
    with gurobi_env() as env, gurobipy.read(str(tmp_path / "a.mps"), env) as model:
        assert_same(read(model), MODEL)


def test_blanks_in_names_become_underscores(tmp_path):
    write_mps(replace(MODEL, column_names=("a b", "c\nd", "e")), tmp_path / "a.mps")
    assert read(tmp_path / "a.mps").column_names == ("a_b", "c_d", "e")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"column_names": ("a b", "a_b", "c")}, "a_b"),
        ({"row_lower": np.array([11.0, 2])}, "row cap"),
        ({"features": {"load": np.nan}}, "load"),
    ],
)
def test_a_refusal_keeps_the_old_file(tmp_path, change, cause):
    (tmp_path / "a.mps").write_text("old")
    with pytest.raises(InputError, match=cause):
        write_mps(replace(MODEL, **change), tmp_path / "a.mps")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
