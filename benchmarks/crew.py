"""A large covering series: crew duties on a fixed railway timetable, with a need for crew that swings from day to day.

Binary x[d] takes duty d, a chain of connecting trips. Minimise pay, so that each trip gets the crew that it needs.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bipc import Instance
from bipc.cases import ModelBuilder
from bipc.mip.instance import Floats, Indices


@dataclass(frozen=True)
class Railway:
    """Times are in minutes."""

    stations: int = 8
    trips: int = 600
    duties: int = 60_000
    change: tuple[int, int] = (10, 90)
    """The shortest and the longest wait between two trips of a duty."""
    longest_duty: int = 540
    guaranteed_pay: int = 300
    ride_home: int = 60
    """Paid to a crew that ends away from where it began."""
    spreads: tuple[float, float, float] = (0.25, 0.25, 0.35)
    """Of the logarithm of the need: for the whole day, for each station of departure, and for each trip."""


def instance(number: int, railway: Railway = Railway()) -> Instance:
    model, usual, origin = _timetable(railway)
    rng, (day, station, trip) = np.random.default_rng([1, number]), railway.spreads
    swing = rng.normal(0, day) + rng.normal(0, station, railway.stations)[origin] + rng.normal(0, trip, railway.trips)
    # A trip cannot ask for more crews than it has duties, which keeps every instance feasible.
    need = np.clip(np.rint(usual * np.exp(swing)), 1, model.matrix.sum(axis=1))
    return replace(model, row_lower=need, name=f"crew_{number:04}")


@cache
def _timetable(railway: Railway) -> tuple[Instance, Floats, Indices]:
    """The model, each trip's usual need, and its station of departure."""
    rng = np.random.default_rng(0)
    origin = rng.integers(railway.stations, size=railway.trips)
    target = (origin + rng.integers(1, railway.stations, railway.trips)) % railway.stations
    leaves = rng.integers(5 * 60, 22 * 60, railway.trips)
    arrives = leaves + rng.integers(25, 100, railway.trips)
    wait = leaves[None] - arrives[:, None]
    connects = (origin[None] == target[:, None]) & (wait >= railway.change[0]) & (wait <= railway.change[1])
    onward = [np.flatnonzero(row).tolist() for row in connects]

    found = dict.fromkeys((trip,) for trip in range(railway.trips))
    while len(found) < railway.duties:
        duty = [int(rng.integers(railway.trips))]
        ends_by = leaves[duty[0]] + rng.uniform(0.4, 1) * railway.longest_duty
        while choices := [trip for trip in onward[duty[-1]] if arrives[trip] <= ends_by]:
            duty.append(choices[int(rng.random() * len(choices))])
        found[tuple(duty)] = None

    first, last = (np.array([duty[end] for duty in found]) for end in (0, -1))
    pay = np.maximum(arrives[last] - leaves[first], railway.guaranteed_pay)
    pay += railway.ride_home * (target[last] != origin[first])
    model = ModelBuilder()
    taken = model.columns("x", len(found), cost=pay, upper=1, integer=True)
    covered = model.rows("cover", railway.trips, lower=1)
    model.terms(covered[np.concatenate(list(found))], np.repeat(taken, [len(duty) for duty in found]))
    return model.build(), rng.integers(2, 7, railway.trips).astype(float), origin
