from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import Case, ModelBuilder, ModelCase, Perturbation, load_case
from bipc.errors import InputError
from bipc.mip.check import means_special
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import Indicator
from tests.models import optimum

INF = np.inf
LOWER = [100, 80.5, 40, -INF, 0, -60, 20, 0]
UPPER = [100, INF, 50, 70, 30, -50, 21, 0]


@pytest.fixture
def plant():
    model = ModelBuilder()
    x = model.columns("x", 3, cost=[2, -3, 0])
    model.terms(model.rows("demand", 8, lower=LOWER, upper=UPPER)[:, None], x)
    model.terms(model.rows("limit", [["a:b"]], upper=500), x, [4, 5.5, -6])
    return model.build("plant")


def test_rows_keep_their_shape(plant):
    case = ModelCase(plant, rows="demand[*]")
    instances = [case.instance(k, perturbation=Perturbation(noise=0.6)) for k in range(200)]
    lower, upper = np.array([one.row_lower for one in instances]), np.array([one.row_upper for one in instances])
    assert isinstance(case, Case) and instances[7].name == "plant_0007"
    assert (lower[:, 0] == upper[:, 0]).all() and len(set(lower[:, 0])) > 50
    assert (lower[:, 1:7] < upper[:, 1:7]).all()
    assert (lower[:, 1] % 1 != 0).all()
    assert not (lower[:, [0, 2, 5, 6]] % 1).any() and not (upper[:, [0, 2, 3, 4, 5, 6]] % 1).any()
    assert np.abs(lower[:, 2] - 0.8 * upper[:, 2]).max() <= 1
    assert (upper[:, 1] == INF).all() and (lower[:, 3] == -INF).all() and (upper[:, 5] < 0).all()
    assert not lower[:, [4, 7]].any() and not upper[:, 7].any() and (upper[:, 8] == 500).all()
    assert instances[0].matrix is plant.matrix and instances[0].cost is plant.cost
    assert plant.row_lower[:8].tolist() == LOWER


def test_costs_keep_their_sign_and_are_not_rounded(plant):
    case = ModelCase(plant, costs=["x[?]"])
    costs = np.array([case.instance(k).cost for k in range(300)])
    assert costs.mean(axis=0) == pytest.approx([2, -3, 0], rel=0.02)
    assert (costs[:, :2] % 1).all()


@pytest.mark.parametrize(
    ("pattern", "moved"), [("limit[a:b]", [0, 1, 2]), ("limit[a:b]:x[1]", [1]), ("lim*:*2]", [2]), ("*a:b*", [0, 1, 2])]
)
def test_a_colon_picks_columns_unless_it_is_part_of_a_name(plant, pattern, moved):
    case = ModelCase(plant, coefficients=[pattern])
    changed = sum(abs(case.instance(k).matrix - plant.matrix) for k in range(30))
    assert list(zip(*changed.nonzero(), strict=True)) == [(8, column) for column in moved]
    assert case.instance(0).matrix[8, 2] < 0


def test_a_weight_moves_as_one_through_its_legs_and_routes():
    reference = load_case("mmcnp").reference()
    instance = ModelCase(reference, coefficients=["capacity*:x*"]).instance(0)
    entries = instance.matrix.tocoo()
    weights = {}
    for row, column, value in zip(entries.row, entries.col, entries.data, strict=True):
        if instance.row_names[row].startswith("capacity"):
            name = instance.column_names[column]
            weights.setdefault(name.split(",")[0] if name[0] == "x" else "trucks", set()).add(value)
    assert weights.pop("trucks") == {-12000}
    assert len(weights) == 170 and all(len(values) == 1 for values in weights.values())
    assert not (entries.data % 1).any()
    ratios = instance.matrix.data / reference.matrix.data
    assert np.std(ratios[reference.matrix.data > 1]) > 0.07
    assert not instance.features


def test_equal_demands_of_unrelated_columns_move_apart():
    model = ModelBuilder()
    model.terms(model.rows("knapsack", upper=900), model.columns("take", 20, upper=1, integer=True), 100)
    assert len(set(ModelCase(model.build(), coefficients="knapsack").instance(0).matrix.data)) > 10


def test_all_three_together_and_no_spread(plant):
    case = ModelCase(plant, rows=["demand*", "demand[0]"], coefficients="limit*", costs="*")
    still, moved = case.instance(1, perturbation=Perturbation(0, 0, 0, 0)), case.instance(1)
    for part in (lambda one: one.cost, lambda one: one.row_lower, lambda one: one.matrix.data):
        assert part(still).tolist() == part(plant).tolist() != part(moved).tolist()


@pytest.mark.parametrize(
    ("patterns", "message"),
    [
        ({}, "Nothing in plant would vary"),
        ({"rows": ["demand*", "demnad*"]}, r"'demnad\*' matches no row of plant, .* like demand\[0\], limit"),
        ({"rows": "demand[0-3]"}, "matches no row"),
        ({"rows": "demand[7]"}, "sides are all zero"),
        ({"costs": "x[2]"}, "cost nothing"),
        ({"coefficients": "limit*:y*"}, r"'y\*' matches no column"),
        ({"coefficients": "other*:x*"}, r"'other\*' matches no row"),
        ({"rows": [3]}, "Patterns must be text"),
    ],
)
def test_a_pattern_that_changes_nothing_is_an_error(plant, patterns, message):
    with pytest.raises(InputError, match=message):
        ModelCase(plant, **patterns)


def test_a_model_needs_names(plant):
    with pytest.raises(InputError, match="no names"):
        ModelCase(replace(plant, column_names=(), row_names=()), rows="*")


def test_a_models_special_constraints_get_bounds_from_each_instances_own_data():
    model = ModelBuilder()
    tons, on = model.columns("tons", 1, cost=-2), model.columns("on", 1, cost=1, upper=1, integer=True)
    model.terms(model.rows("demand", 1, upper=100), tons)
    idle = Indicator(int(on[0]), 0, (int(tons[0]),), (1.0,), -INF, 0.0)
    case = ModelCase(reformulate(model.build(), [idle]), rows="*")
    demands = []
    for instance in map(case.instance, range(12)):
        demands.append(instance.row_upper[0])
        assert means_special(instance)
        assert optimum(instance).objective == pytest.approx(1 - 2 * demands[-1])
    assert max(demands) > 100
