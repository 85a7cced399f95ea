from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import ModelBuilder, course, load_case, mmcnp, slap
from bipc.mip.roles.completion import completed_by
from bipc.mip.roles.roles import Roles
from tests.models import INF, depots, model, optimum, shuffled


def stems(instance, roles, columns):
    return {instance.column_names[at].partition("[")[0] for at in roles.columns[columns]}


def followers(roles):
    return np.unique(roles.owner[roles.owner >= 0])


@pytest.mark.parametrize("order", [lambda one: one, shuffled])
def test_routes_are_choices_and_trucks_follow_in_any_order(order):
    roles = Roles.of(instance := order(depots(1)))
    assert (len(roles.choices), roles.required.all(), roles.suit_kernel) == (12, True, True)
    assert stems(instance, roles, roles.decisions) == {"pick"}
    assert stems(instance, roles, roles.slacks.columns) == {"trucks"}


def test_names_play_no_part():
    instance = course.generate(course.Size(40, 5)).instance(0)
    nameless = replace(instance, column_names=(), row_names=(), families={})
    assert np.array_equal(Roles.of(nameless).decisions, Roles.of(instance).decisions)


def test_the_places_of_the_exam_blocks_imply_the_sequence_and_the_rest_follows_in_chains():
    roles = Roles.of(instance := course.generate(course.Size(40, 5)).instance(0))
    assert stems(instance, roles, roles.implied) == {"x"}
    assert stems(instance, roles, roles.model.matrix[roles.choices].indices) == {"b"}
    assert stems(instance, roles, followers(roles)) == {"x", "y", "z", "a", "d", "L"}


def test_a_flow_is_found_with_the_columns_that_it_opens():
    roles = Roles.of(instance := load_case("slap").instance(0))
    assert roles.flow_rows.sum() == sum(name.startswith("flow") for name in instance.row_names)
    assert (stems(instance, roles, roles.slacks.columns), stems(instance, roles, followers(roles))) == ({"u"}, {"y"})


def test_a_days_shifts_make_a_choice_and_not_a_night_with_the_next_morning():
    built = ModelBuilder()
    x = built.columns("x", (6, 2), upper=1, integer=True)
    rest = built.rows("rest", 5, upper=1)
    built.terms(rest, x[:-1, 1])
    built.terms(rest, x[1:, 0])
    built.terms(built.rows("day", 6, upper=1)[:, None], x)
    built.terms(built.rows("run", 4, upper=2)[:, None, None], np.lib.stride_tricks.sliding_window_view(x, 3, axis=0))
    roles = Roles.of(built.build())
    assert roles.choices.tolist() == list(range(5, 11)) and not roles.required.any()


def test_no_item_of_a_knapsack_follows_from_the_others():
    assert Roles.of(model([-3, -4, -5], [[2, 3, 4]], -INF, 5)).decisions.all()


def test_followers_that_wait_for_each_other_stay_decisions():
    rows = [[1, -2, 1, 0], [-2, 1, 0, 1]]
    roles = Roles.of(model([1, 1, -1, -1], rows, -INF, 0, 0, [9, 9, 1, 1]))
    assert roles.decisions[:2].all()


def test_sizes_of_one_site_are_not_implied_by_its_being_open():
    rows = [[1, 1, 0, 0, -1, 0], [0, 0, 1, 1, 0, -1], [0, 0, 0, 0, 1, 1]]
    assert not len(Roles.of(model([1, 2, 3, 4, 0, 0], rows, [0, 0, 1], [0, 0, 1])).implied)


def test_an_lp_behind_the_integers_does_not_suit_the_kernel():
    roles = Roles.of(load_case("ocp").instance(0))
    assert roles is None or not roles.suit_kernel


@pytest.mark.parametrize(
    ("case", "family", "engine"),
    [
        (mmcnp.generate(), "x", "followers"),
        (slap.generate(), "x", "followers"),
        (slap.generate(), "u", "sub-MIP"),
    ],
)
def test_the_engine_that_completes_a_family(case, family, engine):
    instance = case.instance(0)
    assert completed_by(instance, instance.families[family], np.rint(optimum(instance).values)) == engine


def test_propagation_or_an_lp_completes_what_followers_cannot():
    instance = course.generate(course.Size(40, 5)).instance(0)
    plan = np.zeros(instance.num_columns)
    plan[instance.families["b"]] = np.eye(5).ravel()
    assert completed_by(instance, instance.families["b"], plan) == "propagation"
    rows = [[-9, 1, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]]
    blend = model([5, 1, 1, 3], rows, [-INF, 2, 2, 3], [0, INF, INF, INF], 0, [1, 9, 9, 9], [True, False, False, False])
    assert completed_by(blend, np.arange(1), np.ones(4)) == "LP"
