import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.errors import InputError
from bipc.formats.read import read
from bipc.mip.families import MOST_BY_NAME, MOST_BY_STRUCTURE, integer_families
from bipc.mip.instance import Instance

WORDS = ["".join(letters) for letters in product("abcdefg", repeat=3)]


def binaries(names, matrix=None, equations=0):
    matrix = np.ones((1, len(names))) if matrix is None else matrix
    rows, columns = matrix.shape
    return Instance(
        cost=np.ones(columns),
        matrix=csr_array(matrix),
        row_lower=np.where(np.arange(rows) < equations, 1, -np.inf),
        row_upper=np.ones(rows),
        lower=np.zeros(columns),
        upper=np.ones(columns),
        integer=np.array([not name.startswith("flow") for name in names]),
        column_names=tuple(names),
        row_names=tuple(f"r{at}" for at in range(rows)),
    )


def members(instance, patterns=None):
    families = integer_families(instance, patterns)
    assert sorted(np.concatenate(list(families.values()))) == np.flatnonzero(instance.integer).tolist()
    return {name: {instance.column_names[at] for at in columns} for name, columns in families.items()}


def sizes(instance, patterns=None):
    return {name: len(columns) for name, columns in members(instance, patterns).items()}


@pytest.mark.parametrize(
    "form", ["{}[{},{}]", "{}({},{})", "{}({}_{})", "{}_{}_{}", "{}_({},_{})", "{}_{},{}_", "{}#{}#{}"]
)
def test_indexed_names(form):
    stems = ["x", "x2", "is_open", "is_used", "flow"]
    instance = binaries([form.format(*parts) for parts in product(stems, range(3), range(9, 11))])
    assert sizes(instance) == {"x": 6, "x2": 6, "is_open": 6, "is_used": 6}


def test_word_indices():
    names = [f"open_site_{word}" for word in WORDS[:3]] + [f"ship_{word}_{at}" for word in WORDS[:20] for at in (1, 2)]
    assert sizes(binaries(names)) == {"open_site": 3, "ship": 40}


def test_first_index_joined_to_the_stem():
    assert sizes(binaries([f"{stem}{i}_{j}" for stem in "xy" for i in range(20) for j in (1, 2)])) == {"x": 40, "y": 40}


def test_one_off_names_are_pooled():
    assert sizes(binaries([*WORDS, "x[1]", "x[2]"])) == {"x": 2, "binary": len(WORDS)}


def test_patterns_come_first_then_declared_families_then_names():
    instance = replace(binaries(["x[1]", "x[2]", "x[10]", "x1", "y[1]", "y[2]"]), families={"own": np.array([0, 4])})
    assert members(instance, {"y": "x[?]"}) == {
        "y": {"x[1]", "x[2]"},
        "own": {"y[1]"},
        "x": {"x[10]"},
        "y_": {"y[2]"},
        "binary": {"x1"},
    }


@pytest.mark.parametrize("patterns", [{"bad": "z*"}, {"bad": "flow*"}, {"all": "*", "bad": "x[*]"}, {"bad": 3}])
def test_a_pattern_must_claim_a_column(patterns):
    with pytest.raises(InputError, match="Family bad"):
        integer_families(binaries(["x[1]", "flow[1]"]), patterns)


def test_anonymous_facility_location_splits_into_sites_and_assignments():
    sites, clients = 4, 6
    choose = np.hstack([np.zeros((clients, sites)), np.kron(np.eye(clients), np.ones(sites))])
    link = np.hstack([-np.tile(np.eye(sites), (clients, 1)), np.eye(sites * clients)])
    matrix, names = np.vstack([choose, link]), np.array([f"C{at:04}" for at in range(sites * (clients + 1))])
    for order in (np.arange(len(names)), np.random.default_rng(0).permutation(len(names))):
        found = members(binaries(names[order].tolist(), matrix[:, order], equations=clients))
        assert list(found.items()) == [("binary_equation_link", {*names[sites:]}), ("binary_link", {*names[:sites]})]


def test_irregular_structure_gives_few_families():
    random = np.random.default_rng(0)
    names = [f"x{at}" for at in range(900)] + [f"flow{at}" for at in range(200)]
    instance = binaries(names, 1.0 * (random.random((900, 1100)) < 0.003), equations=300)
    assert 1 < len(sizes(replace(instance, upper=random.choice([1.0, 9.0], 1100)))) <= MOST_BY_STRUCTURE


def test_many_stems_keep_the_largest():
    found = sizes(binaries([f"{word}[{at}]" for size, word in enumerate(WORDS[:40], 1) for at in range(size)]))
    assert list(found) == [*WORDS[40 - MOST_BY_NAME : 40], "binary"]


@pytest.mark.skipif("BIPC_DATA" not in os.environ, reason="BIPC_DATA is not set")
@pytest.mark.parametrize(
    ("series", "count"), [("bnd_s1", 5), ("obj_s1", 3), ("rhs_obj_s2", 1), ("rhs_s1", 3), ("rhs_s2", 1)]
)
def test_public_series(series, count):
    assert len(sizes(read(Path(os.environ["BIPC_DATA"], "series", series, f"{series}_i01.mps.gz")))) == count
