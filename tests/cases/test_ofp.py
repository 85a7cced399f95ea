import itertools
from dataclasses import replace

import numpy as np
import pytest

from bipc.cases import ofp
from tests.cases.solving import named, optimum


def profit(market, shipped):
    """What shipments by period, order, location and product earn, or None if they break a rule."""
    delivered = shipped.sum(axis=(0, 2))
    litres = shipped.sum(axis=1) @ market.volume
    if (
        not ((delivered == market.demand).all(axis=1) | (delivered == 0).all(axis=1)).all()
        or shipped[~market.window].any()
        or (litres > market.capacity + 1e-6).any()
        or (market.initial + np.cumsum(market.supply - shipped.sum(axis=1), axis=0) < 0).any()
    ):
        return None
    return (shipped * market.margin).sum() - market.setup[litres > 0].sum()


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_the_best_of_all_shipments(seed):
    size = ofp.Size(periods=3, orders=3, locations=2, products=1, units=2)
    market = ofp.draw(size, seed)
    options = [
        [np.zeros((3, 2))]
        + [np.bincount(at, minlength=6).reshape(3, 2) for at in itertools.combinations_with_replacement(open_, units)]
        for open_, units in zip(
            (np.flatnonzero(np.repeat(window, 2)) for window in market.window.T), [2, 3, 3], strict=True
        )
    ]
    market = replace(market, demand=np.array([[2.0], [3], [3]]), capacity=market.volume * [3, 2])
    profits = [profit(market, np.stack(plan, axis=1)[..., None]) for plan in itertools.product(*options)]
    best = max(value for value in profits if value is not None)
    assert best > 0
    assert optimum(ofp.formulate(market).reference())[0] == pytest.approx(best)


def test_a_plan_for_new_demand_keeps_the_rules_with_wide_shipments():
    market = ofp.draw(ofp.Size(periods=3, orders=6, locations=2, products=2))
    changed = replace(market, demand=market.demand + 17)
    instance = ofp.formulate(market).model(changed.demand.ravel())
    objective, plan = optimum(instance)
    assert profit(changed, plan[instance.families["x"]].reshape(3, 6, 2, 2)) == pytest.approx(objective)
    assert max(named(instance, plan, "x").values()) > 500


def test_features_follow_the_orders_and_keep_the_names_that_bundles_look_up():
    case = ofp.generate(ofp.SIZES["demo"])
    usual, doubled = case.reference().features, case.model(2 * case.demand).features
    assert {name: doubled[name] / usual[name] for name in usual} == pytest.approx(
        dict.fromkeys(("orders", "locations", "products", "periods", "initial_inventory", "mean_window"), 1)
        | dict.fromkeys(("total_demand", "largest_order", "peak_load"), 2)
        | dict.fromkeys(("least_stock_cover", "most_stock_cover"), 0.5)
    )
    assert usual["total_demand"] == case.demand.sum()
    assert 0.85 <= usual["least_stock_cover"] <= usual["most_stock_cover"] < 0.86
