"""Strategic locomotive assignment: a weekly cycle of locomotive flows that powers every train."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from bipc.cases.builder import ModelBuilder
from bipc.cases.case import DemandCase, refuse_data
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

WEEK_HOURS = 168
TRAIN_MPH = 25
LIGHT_MPH = 40
LOCOMOTIVE_TONS = 3000
LARGEST_CONSIST = 5
LIGHT_CONSIST = 4

OWNERSHIP_COST = 5000
"""Dollars for one locomotive for a week."""
DEADHEAD_COST = 1.0
"""Dollars a mile for a locomotive that is not needed to pull."""
LIGHT_COST = 12.0
"""Dollars a mile for the crew and the track slot of a light train."""
EVENT_COST = 150
"""Dollars for each locomotive picked up or set out on the way."""
EVENT_YARD_COST = 6000
"""Dollars a week for staffing a junction for work events."""


@dataclass(frozen=True)
class Size:
    yards: int
    junctions: int
    """The yards where trains may stop on the way."""
    periods: int
    trains: int
    neighbours: int
    """How many of the nearest yards light trains run to."""


TINY = Size(yards=3, junctions=1, periods=4, trains=4, neighbours=1)
SIZES = {
    "demo": Size(yards=10, junctions=3, periods=14, trains=90, neighbours=3),
    "hard": Size(yards=36, junctions=8, periods=42, trains=400, neighbours=24),
    "very-hard": Size(yards=80, junctions=20, periods=84, trains=1400, neighbours=5),
}


@dataclass(frozen=True, eq=False)
class Railway:
    miles: Floats
    """Between yards."""
    junctions: int
    """The first yards are the junctions."""
    periods: int
    light_lanes: Indices
    """An origin and a destination a row. They must connect all yards, so that every instance is feasible."""
    origin: Indices
    stop: Indices
    """The junction at which each train stops, or -1."""
    destination: Indices
    departure: Indices
    tons: Floats
    """Each train's first leg, then the second legs of the trains that stop."""

    def travel(self, start: Indices, end: Indices, mph: float) -> Indices:
        """Whole periods, at least one."""
        return np.maximum(np.ceil(self.miles[start, end] / mph * self.periods / WEEK_HOURS), 1).astype(int)


def load(size: str, data: Path | None = None) -> DemandCase:
    refuse_data("slap", data)
    return generate(SIZES[size])


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    return formulate(draw(size, seed))


def draw(size: Size = TINY, seed: int = 0) -> Railway:
    """Some yards send more trains than they receive, as mines do, so locomotives have to be moved back."""
    rng = np.random.default_rng(seed)
    places = rng.random((size.yards, 2)) * (1000, 600)
    miles = np.ceil(1.2 * cdist(places, places))
    light = minimum_spanning_tree(miles).toarray() > 0
    light |= light.T
    light[np.arange(size.yards)[:, None], np.argsort(miles, axis=1, kind="stable")[:, 1 : size.neighbours + 1]] = True

    sends, receives = rng.lognormal(0, 0.7, (2, size.yards))
    traffic = (np.outer(sends, receives) * np.exp(-miles / 500) * (miles > 0)).ravel()
    origin, destination = np.divmod(rng.choice(traffic.size, size.trains, p=traffic / traffic.sum()), size.yards)
    before, after = miles[origin, : size.junctions], miles[destination, : size.junctions]
    through = np.where((before > 0) & (after > 0), before + after, np.inf)
    stop = np.where(through.min(axis=1) <= 1.3 * miles[origin, destination], through.argmin(axis=1), -1)
    tons = rng.lognormal(np.log(7000), 0.35, size.trains)
    onward = tons[stop >= 0] * rng.lognormal(0, 0.25, np.count_nonzero(stop >= 0))
    return Railway(
        miles=miles,
        junctions=size.junctions,
        periods=size.periods,
        light_lanes=np.argwhere(light),
        origin=origin,
        stop=stop,
        destination=destination,
        departure=rng.integers(0, size.periods, size.trains),
        tons=np.rint(np.concatenate([tons, onward])),
    )


class _Arcs:
    """The arcs of the space-time network, numbered within each kind."""

    def __init__(self, periods: int) -> None:
        self.periods = periods
        self.kinds: list[str] = []
        self.numbers: list[int] = []
        self._parts: list[tuple[Floats, ...]] = []

    def add(
        self, kind: str, tail: Indices, head: Indices, *, span: tuple[Indices, Indices], cost: ArrayLike
    ) -> Indices:
        """`span` is the start and end in periods. An arc pays for ownership each time it passes the week's end."""
        weeks = span[1] // self.periods - span[0] // self.periods
        self._parts.append(tuple(np.broadcast_arrays(tail, head, OWNERSHIP_COST * weeks + np.asarray(cost))))
        self.kinds += [kind] * len(tail)
        self.numbers += range(len(tail))
        return np.arange(len(self.kinds) - len(tail), len(self.kinds))

    def joined(self) -> list[np.ndarray]:
        """Tails, heads and costs."""
        return [np.concatenate(part) for part in zip(*self._parts, strict=True)]


def formulate(railway: Railway) -> DemandCase:
    yards, periods, miles, trains = len(railway.miles), railway.periods, railway.miles, len(railway.origin)
    stopping = np.flatnonzero(railway.stop >= 0)
    junction = railway.stop[stopping]
    # A stopping train has two nodes of its own, after those of the yards.
    arrived = yards * periods + 2 * np.arange(len(stopping))
    leaving = arrived + 1

    def node(yard: Indices, period: Indices) -> Indices:
        return yard * periods + period % periods

    start = np.concatenate([railway.origin, junction])
    end = np.concatenate(
        [np.where(railway.stop >= 0, railway.stop, railway.destination), railway.destination[stopping]]
    )
    duration = railway.travel(start, end, TRAIN_MPH)
    halt = (railway.departure + duration[:trains])[stopping]
    departs = np.concatenate([railway.departure, halt])
    tail, head = node(start, departs), node(end, departs + duration)
    tail[trains:], head[stopping] = leaving, arrived

    arcs = _Arcs(periods)
    leg_cost = DEADHEAD_COST * miles[start, end]
    legs = arcs.add("train", tail, head, span=(departs, departs + duration), cost=leg_cost)
    arcs.add("connection", arrived, leaving, span=(halt, halt), cost=0)
    # A locomotive that is set out is ready again one period later.
    set_out = arcs.add("setout", arrived, node(junction, halt + 1), span=(halt, halt + 1), cost=EVENT_COST)
    pick_up = arcs.add("pickup", node(junction, halt), leaving, span=(halt, halt), cost=EVENT_COST)
    yard, now = np.divmod(np.arange(yards * periods), periods)
    arcs.add("ground", node(yard, now), node(yard, now + 1), span=(now, now + 1), cost=0)
    source, target = np.repeat(railway.light_lanes, periods, axis=0).T
    now = np.arange(len(source)) % periods
    then, light_miles = now + railway.travel(source, target, LIGHT_MPH), miles[source, target]
    light = arcs.add("light", node(source, now), node(target, then), span=(now, then), cost=DEADHEAD_COST * light_miles)

    tails, heads, cost = arcs.joined()
    upper = np.where(np.isin(arcs.kinds, ("ground", "light")), np.inf, LARGEST_CONSIST)
    model = ModelBuilder()
    x = model.columns("x", [arcs.kinds, arcs.numbers], cost=cost, upper=upper, integer=True)
    u = model.columns("u", len(light), cost=LIGHT_COST * light_miles, integer=True)
    y = model.columns("y", railway.junctions, cost=EVENT_YARD_COST, upper=1, integer=True)
    flow = model.rows("flow", yards * periods + 2 * len(stopping), lower=0, upper=0)
    model.terms(flow[heads], x)
    model.terms(flow[tails], x, -1)
    crewed = model.rows("light", len(light), upper=0)
    model.terms(crewed, x[light])
    model.terms(crewed, u, -LIGHT_CONSIST)
    event = model.rows("event", len(stopping), upper=0)
    model.terms(event, x[[set_out, pick_up]])
    model.terms(event, y[junction], 1 - LARGEST_CONSIST)
    base = model.build()
    under_way = (np.arange(periods)[:, None] - departs) % periods < duration

    def with_tons(tons: Floats) -> Instance:
        need = np.clip(np.ceil(tons / LOCOMOTIVE_TONS), 1, LARGEST_CONSIST)
        lower = base.lower.copy()
        lower[x[legs]] = need
        features = {
            "locomotives": float((under_way @ need).max()),
            "arcs": float(len(x)),
            "trains": float(trains),
            "periods": float(periods),
            "initial_inventory": float(under_way[-1] @ need),
            "locomotives_per_train": float(need.mean()),
        }
        # The offset takes back the mileage of the locomotives that pull.
        return replace(base, lower=lower, offset=-float(leg_cost @ need), features=features)

    return DemandCase("slap", railway.tons, start, with_tons)
