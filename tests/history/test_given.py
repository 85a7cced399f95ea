"""A user's plan becomes a label with exactly whole integers, or its model is solved instead."""

import numpy as np
import pytest

from bipc.errors import BipcWarning
from bipc.history.given import GivenPlans
from bipc.mip.check import violation
from bipc.planning.plan_files import write_plan
from tests.models import INF, model

pytestmark = pytest.mark.filterwarnings("error::bipc.BipcWarning")


def plant(buy=INF):
    """Open a plant and make a third of 100 there, or buy it dearly."""
    rows = [[-1e7, 1, 0], [0, 3, 3]]
    names = {"column_names": ("open", "make", "buy")}
    return model([50, 1, 9], rows, [-INF, 100], [0, 100], 0, [1, INF, buy], [True, False, False], **names)


@pytest.fixture(scope="module")
def plans():
    with GivenPlans() as plans:
        yield plans


def label(plans, folder, instance, text):
    (folder / "day.sol").write_text(text)
    return plans.label(folder / "day.mps", instance)


@pytest.mark.parametrize("text", [f"open 0.9999\nmake {100 / 3}\n", "open 1\nmake 33.33\n", "open 1\n"])
def test_near_integers_few_digits_and_missing_columns_give_the_exact_plan(plans, tmp_path, text):
    plan = label(plans, tmp_path, plant(), text).plan()
    assert plan[0] == 1 and plan[1:] == pytest.approx(np.array([100 / 3, 0]))
    assert violation(plant(), plan) is None


def test_a_leaking_plan_is_mended_with_a_warning(tmp_path):
    with pytest.warns(BipcWarning, match=r"1 of the given plans broke a row \(day\.sol\)"), GivenPlans() as plans:
        found = label(plans, tmp_path, plant(), f"open 4e-6\nmake {100 / 3}\n")
    assert (found.plan()[0], found.objective) == (0, pytest.approx(300))


@pytest.mark.parametrize(("value", "fault"), [("4e-6", r"row row\[0\]"), ("0.6", "integer column open is 0.6")])
def test_a_plan_beyond_mending_is_solved_instead(plans, tmp_path, value, fault):
    with pytest.warns(BipcWarning, match=f"not a feasible plan: {fault}.*will be solved instead"):
        assert label(plans, tmp_path, plant(buy=0), f"open {value}\nmake {100 / 3}\n") is None


def test_a_replanned_plan_is_no_label(plans, tmp_path):
    write_plan(path := tmp_path / "day.sol", plant(), np.array([0, 0, 100 / 3]), changes=[])
    with pytest.warns(BipcWarning, match="was re-planned.*will be solved instead"):
        assert label(plans, tmp_path, plant(), path.read_text()) is None
