"""A model's own indices, and the neighbourhoods that free columns by them."""

from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import uc
from bipc.cases.uc_fleet import Size
from bipc.correction.axes import axes
from bipc.correction.incumbent import Incumbent
from bipc.correction.neighbourhoods import Indexed
from bipc.correction.params import RoundParams
from bipc.mip.instance import Instance
from bipc.prediction.guess import guess
from bipc.solvers import Effort, Search, Solver
from tests.models import market_split

FLEET = uc.generate(Size(units=16, hours=24)).instance(0)
UNIT = np.array([name.partition("[")[2].partition(",")[0] for name in FLEET.column_names])
HOUR = np.array([int(name.rpartition(",")[2][:-1]) for name in FLEET.column_names])


def same_groups(first, second):
    return len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


@pytest.mark.parametrize("marks", ["[,]", "(,)", "__"])
def test_families_share_an_index_wherever_it_stands_in_their_names(marks):
    """The hour is second in `u[unit,hour]`, and third in `delta[unit,category,hour]`."""
    table = str.maketrans({"_": "", "[": marks[0], ",": marks[1], "]": marks[2:]})
    units, hours = axes(replace(FLEET, column_names=tuple(name.translate(table) for name in FLEET.column_names)))
    assert np.array_equal(hours.value, HOUR) and hours.ordered
    assert same_groups(units.value[FLEET.integer], UNIT[FLEET.integer]) and not units.ordered


def test_without_names_the_blocks_of_the_matrix_are_an_index():
    fleet = uc.generate(Size(units=40, hours=12)).instance(0)
    unit = np.array([name.partition("[")[2].partition(",")[0] for name in fleet.column_names])
    numbered = replace(fleet, column_names=tuple(f"C{at}" for at in range(fleet.num_columns)))
    assert same_groups(axes(numbered)[0].value[fleet.integer], unit[fleet.integer])


def test_a_huge_model_has_only_its_integers_names_read(monkeypatch):
    monkeypatch.setattr("bipc.correction.axes._MOST_NAMES", 100)
    assert np.array_equal(axes(FLEET)[1].value, np.where(FLEET.integer, HOUR, -1))


def test_a_dense_model_has_no_index_and_nor_has_one_without_rows():
    assert axes(market_split(6)) == axes(Instance([1, 2], np.zeros((0, 2)), [], [], 0, 1, True)) == []


@pytest.fixture(scope="module")
def incumbent():
    with Search(FLEET, Solver("highs"), 60) as search:
        search.solve(gap=0.5, effort=Effort.FIRST)
        yield Incumbent(search, guess(FLEET, None), RoundParams())


def freed(incumbent, *own):
    submip = Indexed(axes=own).propose(incumbent, 200, np.random.default_rng(0))
    return submip and submip.lower < submip.upper


def test_a_few_units_are_freed_for_all_hours_and_the_others_may_change_their_output(incumbent):
    found = freed(incumbent, 0)
    assert len(set(UNIT[found & FLEET.integer])) in (1, 2, 3) and len(set(HOUR[found & FLEET.integer])) == 24
    assert len(set(UNIT[found])) > 16


def test_outside_a_window_of_consecutive_hours_everything_is_fixed(incumbent):
    hours = np.unique(HOUR[freed(incumbent, 1)])
    assert 4 < len(hours) == hours[-1] - hours[0] + 1 < 12


def test_an_index_that_the_model_lacks_gives_no_round(incumbent):
    assert freed(incumbent, 2) is None
