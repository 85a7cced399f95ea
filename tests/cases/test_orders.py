from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.cases import CHANGING_CASES, Perturbation, load_case, mmcnp
from bipc.cases.orders import ComeAndGo, NewOrders
from bipc.history.matching.union import Match
from bipc.mip.structure import Structure
from tests.cases.solving import optimum
from tests.cases.test_mmcnp import cheapest

STILL = Perturbation(0, 0, 0, 0)


def orders(instance):
    return {name[6:-1] for name in instance.row_names if name.startswith("route[")}


def test_orders_join_at_an_even_pace_and_stay():
    case = replace(load_case("mmcnp-orders"), absent=0, days=3)
    days = [orders(case.instance(k)) for k in range(5)]
    assert list(map(len, days)) == [119, 136, 153, 170, 170]
    assert days[0] < days[1] < days[2] < days[3]


def test_a_tenth_of_the_orders_is_absent_and_not_always_the_same():
    case = load_case("mmcnp-orders")
    days = [orders(case.instance(k)) for k in range(60, 90)]
    assert np.mean(list(map(len, days))) / 170 == pytest.approx(0.9, abs=0.02)
    assert len(set().union(*days)) == 170


def test_a_day_is_the_fixed_model_without_its_absent_orders():
    case = load_case("mmcnp-orders")
    whole, day = load_case("mmcnp").reference(), case.instance(3, perturbation=STILL)
    match = Match.of(day, Structure.of(whole))
    assert min(match.rows) >= 0 and min(match.columns) >= 0 and day.num_columns < whole.num_columns
    assert (whole.matrix[match.rows][:, match.columns] != day.matrix).nnz == 0
    assert np.array_equal(whole.cost[match.columns], day.cost)


@pytest.mark.parametrize("k", range(3))
def test_a_days_optimum_is_the_cheapest_choice_for_its_orders(k):
    network = mmcnp.draw()
    day = ComeAndGo(network, absent=0.4).instance(k, perturbation=STILL)
    placed = np.isin(network.commodities, list(orders(day)))
    assert optimum(day)[0] == pytest.approx(cheapest(replace(network, weight=network.weight * placed)))


def test_half_of_the_orders_are_on_no_other_day():
    case = load_case("mmcnp-new-orders")
    first, second, third = (orders(case.instance(k)) for k in range(3))
    assert len(first) == len(second) == 170 and len(first & second) == 85
    assert first & second == first & third == second & third


@pytest.mark.parametrize("name", CHANGING_CASES)
def test_generated_days_differ_in_their_names_and_repeat_with_the_seed(name, tmp_path):
    first, second = map(bipc.read, bipc.generate(name, tmp_path, 2))
    assert set(first.column_names) != set(second.column_names)
    again = load_case(name).instance(1)
    assert again.column_names == second.column_names and np.array_equal(again.cost, second.cost)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [(ComeAndGo, {"absent": 1}), (ComeAndGo, {"joining": -1}), (ComeAndGo, {"days": 0}), (NewOrders, {"orders": 6})],
)
def test_bad_settings_are_named(kind, settings):
    with pytest.raises(bipc.InputError, match=next(iter(settings))):
        kind(mmcnp.draw(), **settings)
