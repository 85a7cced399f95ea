"""A phosphate port: plan production, storage and conveyors so that vessels are loaded at the quays."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bipc.cases.builder import ModelBuilder, entry_positions, with_entries
from bipc.cases.case import DemandCase, refuse_data
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

WAITING_PENALTY = 100
"""For each day that a vessel waits. Penalties are in tonnes, like the objective."""
CHANGEOVER_PENALTY = 200
CHANGEOVER_LOSS = 0.4
"""The share of a day's output that a changeover takes."""
BELT_SHARE = 0.7
"""What one conveyor carries, as a share of its quay's loading rate."""


@dataclass(frozen=True)
class Size:
    vessels: int
    days: int
    tonnes: float
    quarter: int
    quays: int
    starts: int
    """The days on which a vessel may start loading."""
    products: int
    lines: int
    """The products that a vessel orders."""
    units: int
    stores: int
    reach: int
    """The stores that have a conveyor to each quay."""


TINY = Size(
    vessels=3, days=4, tonnes=30_000, quarter=3, quays=1, starts=2, products=2, lines=1, units=1, stores=2, reach=2
)
SIZES = {
    "demo": Size(
        vessels=16,
        days=14,
        tonnes=220_000,
        quarter=3,
        quays=3,
        starts=5,
        products=5,
        lines=1,
        units=3,
        stores=3,
        reach=2,
    ),
    "hard": Size(
        vessels=61,
        days=32,
        tonnes=1_066_290,
        quarter=3,
        quays=8,
        starts=20,
        products=16,
        lines=3,
        units=11,
        stores=30,
        reach=27,
    ),
    "very-hard": Size(
        vessels=58,
        days=30,
        tonnes=1_797_910,
        quarter=1,
        quays=11,
        starts=21,
        products=16,
        lines=2,
        units=11,
        stores=30,
        reach=13,
    ),
}


@dataclass(frozen=True, eq=False)
class Port:
    days: int
    quarter: int
    tonnes: Floats
    """By vessel and order line."""
    ordered: Indices
    """The product, by vessel and order line."""
    arrival: Indices
    """By vessel."""
    starts: int
    stay: Indices
    """Days alongside, by vessel and quay."""
    loading_rate: Floats
    """Tonnes a day, by quay."""
    conveyors: Indices
    """The stores that reach each quay."""
    recipes: Indices
    """The products of each unit. It is set up for the first before day 0."""
    output: Floats
    """Tonnes a day, by unit."""
    storage: Floats
    """Tonnes, by store."""
    initial: Floats
    """Tonnes, by store and product."""


def load(size: str, data: Path | None = None) -> DemandCase:
    refuse_data("ocp", data)
    return generate(SIZES[size])


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    return formulate(draw(size, seed))


def draw(size: Size = TINY, seed: int = 0) -> Port:
    """The units can make 80% of the demand, and 15% is in stock."""
    rng = np.random.default_rng(seed)
    tonnes = rng.lognormal(0, 0.5, (size.vessels, 1)) * rng.dirichlet(np.full(size.lines, 4.0), size.vessels)
    tonnes = np.ceil(tonnes * size.tonnes / tonnes.sum())
    ordered = rng.permuted(np.tile(np.arange(size.products), (size.vessels, 1)), axis=1)[:, : size.lines]
    loading_rate = np.round(rng.uniform(10_000, 16_000, size.quays), -2)
    # A berth is booked with a quarter to spare, before the final quantity is known.
    stay = np.ceil(1.25 * tonnes.sum(axis=1, keepdims=True) / loading_rate).astype(int)
    recipe_count = min(3, size.products)
    output = rng.dirichlet(np.full(size.units, 20.0)) * 0.8 * size.tonnes / size.days
    share = rng.dirichlet(np.full(size.stores, 20.0))
    wanted = np.bincount(ordered.ravel(), tonnes.ravel(), size.products)
    return Port(
        days=size.days,
        quarter=size.quarter,
        tonnes=tonnes,
        ordered=ordered,
        arrival=rng.integers(0, np.maximum(size.days - size.starts - stay.max(axis=1) + 2, 1)),
        starts=size.starts,
        stay=stay,
        loading_rate=loading_rate,
        conveyors=(np.arange(size.quays)[:, None] * size.stores // size.quays + np.arange(size.reach)) % size.stores,
        recipes=np.arange(size.units * recipe_count).reshape(size.units, recipe_count) % size.products,
        output=np.rint(output),
        storage=np.ceil(0.35 * size.tonnes * share),
        initial=np.floor(0.15 * np.outer(share, wanted)),
    )


def formulate(port: Port) -> DemandCase:
    model = ModelBuilder()
    vessels, lines = port.tonnes.shape
    quays, reach = port.conveyors.shape
    day = np.arange(port.days)
    waited = day - port.arrival[:, None, None]
    may_start = (waited >= 0) & (waited < port.starts) & (day + port.stay[:, :, None] <= port.days)
    vessel, quay, start = np.nonzero(may_start)
    x = model.columns(
        "x", [vessel, quay, start], cost=-WAITING_PENALTY * (start - port.arrival[vessel]), upper=1, integer=True
    )
    y = model.columns("y", vessels, upper=1, integer=True)
    berth = model.rows("berth", vessels, lower=0, upper=0)
    model.terms(berth[vessel], x)
    model.terms(berth, y, -1)
    berthing, busy = np.nonzero((day >= start[:, None]) & (day < (start + port.stay[vessel, quay])[:, None]))
    model.terms(model.rows("quay", (quays, port.days), upper=1)[quay[berthing], busy], x[berthing])

    # A call is a day that a vessel might spend at a quay.
    calls, call = np.unique(np.stack([vessel[berthing], quay[berthing], busy]), axis=1, return_inverse=True)
    alongside = model.rows("alongside", list(calls), upper=0)
    model.terms(alongside[call.ravel()], x[berthing], -port.loading_rate[quay[berthing]])
    at, line, belt = np.indices((calls.shape[1], lines, reach)).reshape(3, -1)
    vessel, quay, today = calls[:, at]
    product, store = port.ordered[vessel, line], port.conveyors[quay, belt]
    loaded = model.columns("load", [vessel, product, store, quay, today])
    model.terms(alongside[at], loaded)
    belts = model.rows("conveyor", (quays, reach, port.days), upper=BELT_SHARE * port.loading_rate[:, None, None])
    model.terms(belts[quay, belt, today], loaded)
    order = model.rows("order", (vessels, lines), lower=0, upper=0)
    model.terms(order[vessel, line], loaded)
    model.terms(order, y[:, None], -1)

    balance = _store(model, port)
    model.terms(balance[store, product, today], loaded)
    _produce(model, port, balance)
    base = model.build(maximize=True)
    entries = entry_positions(base.matrix, order, y[:, None]).ravel()

    def with_orders(tonnes: Floats) -> Instance:
        cost = base.cost.copy()
        cost[y] = tonnes.reshape(vessels, lines).sum(axis=1)
        features = {
            "vessels": float(vessels),
            "total_demand": float(tonnes.sum()),
            "products": float(port.initial.shape[1]),
            "storage_capacity": float(port.storage.sum()),
            "utilisation": float(tonnes.sum() / (port.output.sum() * port.days)),
            "quarter": float(port.quarter),
        }
        return replace(base, cost=cost, matrix=with_entries(base.matrix, entries, -tonnes), features=features)

    return DemandCase("ocp", port.tonnes.ravel(), port.ordered.ravel(), with_orders, whole=True)


def _store(model: ModelBuilder, port: Port) -> Indices:
    """Add the stocks, and return their balance rows by store, product and day."""
    stock = model.columns("stock", (*port.initial.shape, port.days))
    opening = port.initial[:, :, None] * (np.arange(port.days) == 0)
    balance = model.rows("balance", stock.shape, lower=opening, upper=opening)
    model.terms(balance, stock)
    model.terms(balance[..., 1:], stock[..., :-1], -1)
    model.terms(model.rows("storage", (len(stock), port.days), upper=port.storage[:, None])[:, None], stock)
    return balance


def _produce(model: ModelBuilder, port: Port, balance: Indices) -> None:
    units, recipes = port.recipes.shape
    v = model.columns("v", (units, recipes, port.days), upper=1, integer=True)
    c = model.columns("c", (units, port.days), cost=-CHANGEOVER_PENALTY, upper=1, integer=True)
    make = model.columns("make", v.shape)
    feed = model.columns("feed", (len(balance), *v.shape))

    model.terms(model.rows("one_product", c.shape, lower=1, upper=1)[:, None], v)
    set_up_before = np.zeros(v.shape)
    set_up_before[:, 0, 0] = 1
    changeover = model.rows("changeover", v.shape, upper=set_up_before)
    model.terms(changeover, v)
    model.terms(changeover[..., 1:], v[..., :-1], -1)
    model.terms(changeover, c[:, None], -1)

    set_up = model.rows("set_up", v.shape, upper=0)
    model.terms(set_up, make)
    model.terms(set_up, v, -port.output[:, None, None])
    output = model.rows("output", c.shape, upper=port.output[:, None])
    model.terms(output[:, None], make)
    model.terms(output, c, CHANGEOVER_LOSS * port.output[:, None])

    dispatch = model.rows("dispatch", v.shape, lower=0, upper=0)
    model.terms(dispatch, make)
    model.terms(dispatch, feed, -1)
    model.terms(balance[:, port.recipes], feed, -1)
