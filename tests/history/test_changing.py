from dataclasses import replace

import numpy as np
import pytest

from bipc.errors import BipcWarning, InputError
from bipc.history.arrival import in_order_of_arrival
from bipc.history.series import SeriesParams, store_models
from bipc.history.sets import split_without_test
from bipc.mip.check import violation
from bipc.tasks import Store
from tests.changing import write_orders
from tests.models import depots, market_split

ODD = {
    "unreadable": lambda _: object(),
    "another model": lambda _: replace(market_split(), name="odd"),
    "the other sense": lambda day: replace(day, maximize=True, name="odd"),
    "relaxed": lambda day: replace(day, integer=np.zeros_like(day.integer), name="odd"),
}


@pytest.mark.parametrize("changing", [False, True])
@pytest.mark.parametrize("place", [0, 1, 4, 6])
@pytest.mark.parametrize("kind", ODD)
def test_one_odd_model_is_left_out_with_one_warning(tmp_path, kind, place, changing):
    days = [depots(day, 12 + changing * (day % 3)) for day in range(7)]
    names = [day.name for at, day in enumerate(days) if at != place]
    days[place] = ODD[kind](days[place])
    days = in_order_of_arrival(days, Store(tmp_path / "store"))
    with pytest.warns(BipcWarning, match="That model is left out") as said:
        stored, _ = store_models(days, tmp_path / "set", split_without_test, progress=False)
    assert len(said) == 1
    assert [member.name for member in stored.members] == names
    assert len(stored.split("validation")) == 1
    assert (stored.changes is not None, stored.reference.num_columns) == (changing, 52 + 8 * changing)
    with pytest.raises(InputError):
        store_models(days, tmp_path / "strict", progress=False, params=SeriesParams(strict=True))


def test_many_odd_models_are_an_error(tmp_path):
    with pytest.raises(InputError, match="Too many of the 7 models"):
        store_models([*map(depots, range(5)), object(), object()], tmp_path / "set", progress=False)


def test_given_plans_fit_the_padded_days_and_a_bad_one_is_named_once(tmp_path):
    for day in range(4):
        write_orders(tmp_path, day)
    (tmp_path / "day_0.sol").write_text("trucks_0 0.5\n")
    with pytest.warns(BipcWarning, match=r"day_0\.sol") as said:
        stored, labels = store_models(tmp_path, tmp_path / "set", progress=False)
    assert (len(said), list(labels)) == (1, ["day_1", "day_2", "day_3"])
    for padded in stored.instances(stored.members[1:]):
        label = labels[padded.name]
        assert violation(padded, label.plan()) is None
        assert padded.objective(label.plan()) == pytest.approx(label.objective)


def test_a_fault_of_the_features_function_leaves_no_model_out(tmp_path):
    def features(instance):
        return {"load": np.nan if instance.name == "day_3" else 1}

    with pytest.raises(InputError, match=r"^The feature load of day_3 is nan"):
        store_models([depots(day, 10 + day) for day in range(6)], tmp_path / "set", features=features, progress=False)
