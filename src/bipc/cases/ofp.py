"""Order fulfilment: accept orders, open warehouses period by period, and ship whole units."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from bipc.cases.builder import ModelBuilder, entry_positions, with_entries
from bipc.cases.case import DemandCase, refuse_data
from bipc.mip.arrays import Floats, Mask
from bipc.mip.instance import Instance


@dataclass(frozen=True)
class Size:
    periods: int
    orders: int
    locations: int
    products: int
    units: float = 800
    """The median order line."""


TINY = Size(periods=2, orders=3, locations=2, products=2)
SIZES = {
    "demo": Size(periods=12, orders=20, locations=3, products=2),
    "hard": Size(periods=80, orders=100, locations=6, products=6),
    "very-hard": Size(periods=100, orders=200, locations=10, products=10),
}


@dataclass(frozen=True, eq=False)
class Market:
    demand: Floats
    """Units, by order and product."""
    window: Mask
    """By period and order."""
    margin: Floats
    """Price less handling and transport for one unit, by order, location and product."""
    volume: Floats
    """Litres a unit, by product."""
    capacity: Floats
    """Litres that an open warehouse ships in a period, by location."""
    setup: Floats
    """By period and location."""
    initial: Floats
    """By location and product."""
    supply: Floats
    """Units that arrive, by period, location and product."""


def load(size: str, data: Path | None = None) -> DemandCase:
    refuse_data("ofp", data)
    return generate(SIZES[size])


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    return formulate(draw(size, seed))


def draw(size: Size = TINY, seed: int = 0) -> Market:
    """Stock covers about 85% of demand, so some orders must be turned down."""
    rng = np.random.default_rng(seed)
    periods, orders, locations, products = size.periods, size.orders, size.locations, size.products
    demand = np.ceil(size.units * rng.lognormal(0, 0.6, (orders, 1)) * rng.lognormal(0, 0.6, (orders, products)))
    width = np.ceil(periods * rng.uniform(0.2, 0.6, orders)).astype(int)
    since = np.arange(periods)[:, None] - rng.integers(0, periods - width + 1)

    volume = np.round(rng.uniform(5, 40, products), 1)
    price = volume * rng.uniform(0.8, 1.2, products) * rng.uniform(0.9, 1.1, (orders, 1))
    miles = cdist(rng.random((orders, 2)), rng.random((locations, 2))) * 800
    cost_per_litre = rng.uniform(0.05, 0.1, locations) + 0.0004 * miles

    share = rng.dirichlet(np.full(locations, 8.0))
    # Open in every period, the warehouses could ship twice the demand.
    capacity = np.ceil(2 * share * (demand @ volume).sum() / periods)
    stock = 0.85 * demand.sum(axis=0) * rng.dirichlet(30 * share, products).T
    cycle = min(5, periods)
    delivery = np.arange(periods)[:, None, None] % cycle == rng.integers(0, cycle, (locations, products))
    return Market(
        demand=demand,
        window=(since >= 0) & (since < width),
        margin=np.round(price[:, None, :] - cost_per_litre[:, :, None] * volume, 2),
        volume=volume,
        capacity=capacity,
        setup=np.rint(0.3 * capacity * rng.uniform(0.9, 1.1, (periods, locations))),
        initial=np.ceil(0.3 * stock),
        supply=delivery * np.ceil(0.7 * stock / delivery.sum(axis=0)),
    )


def formulate(market: Market) -> DemandCase:
    periods, locations, products = market.supply.shape
    orders = len(market.demand)

    model = ModelBuilder()
    x = model.columns("x", (periods, orders, locations, products), cost=market.margin, integer=True)
    s = model.columns("s", (periods, locations), cost=-market.setup, upper=1, integer=True)
    a = model.columns("a", orders, upper=1, integer=True)
    stock = model.columns("stock", (periods, locations, products))

    order = model.rows("order", (orders, products), lower=0, upper=0)
    model.terms(order[:, None, :], x)
    model.terms(order, a[:, None], -1)

    period, late_or_early = np.nonzero(~market.window)
    model.terms(model.rows("window", [period, late_or_early], upper=0)[:, None, None], x[period, late_or_early])

    # Stock may be written off. That changes no optimum, and lets a solver see at once that doing nothing is a plan.
    arrivals = market.supply.astype(float)
    arrivals[0] += market.initial
    balance = model.rows("balance", stock.shape, upper=arrivals)
    model.terms(balance, stock)
    model.terms(balance[1:], stock[:-1], -1)
    model.terms(balance[:, None], x)

    capacity = model.rows("capacity", s.shape, upper=0)
    model.terms(capacity[:, None, :, None], x, market.volume)
    model.terms(capacity, s, -market.capacity)

    # The paper's six. They are the same in every instance, and stored bundles look them up by name.
    features = {
        "orders": float(orders),
        "locations": float(locations),
        "products": float(products),
        "periods": float(periods),
        "initial_inventory": float(market.initial.sum()),
        "mean_window": float(market.window.sum(axis=0).mean()),
    }
    base = model.build(maximize=True)
    lines = entry_positions(base.matrix, order, a[:, None]).ravel()

    def with_orders(demand: Floats) -> Instance:
        varying = _order_features(market, demand.reshape(orders, products))
        return replace(base, matrix=with_entries(base.matrix, lines, -demand), features=features | varying)

    return DemandCase("ofp", market.demand.ravel(), np.tile(np.arange(products), orders), with_orders, whole=True)


def _order_features(market: Market, demand: Floats) -> dict[str, float]:
    """How the orders compare with the stock and the warehouses, which decides how many can be accepted."""
    cover = (market.initial + market.supply.sum(axis=0)).sum(axis=0) / demand.sum(axis=0)
    litres = demand @ market.volume
    spread_over_windows = market.window @ (litres / market.window.sum(axis=0))
    return {
        "total_demand": float(demand.sum()),
        "largest_order": float(demand.sum(axis=1).max()),
        "least_stock_cover": float(cover.min()),
        "most_stock_cover": float(cover.max()),
        "peak_load": float(spread_over_windows.max() / market.capacity.sum()),
    }
