"""A power system: its units, and the forecasts that it is scheduled for."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

from bipc.mip.arrays import Floats

HOURS_A_DAY = 24
RESERVE_SHARE = 0.03
"""Spinning reserve as a share of demand, as in the published days of the RTS-GMLC grid."""


@dataclass(frozen=True)
class ThermalUnit:
    """Power is in MW and time in hours."""

    name: str
    curve: tuple[tuple[float, float], ...]
    """Points (output, cost an hour) of a convex curve, from the least output to the greatest."""
    starts: tuple[tuple[int, float], ...]
    """Start-up categories (hours off from which it applies, cost), from hot to cold."""
    ramp_up: float
    ramp_down: float
    startup_limit: float
    """The most output and reserve in the first hour of a run."""
    shutdown_limit: float
    """The same for the last hour."""
    min_up: int
    min_down: int
    must_run: bool
    initially_on: bool
    initial_hours: int
    """How long it has been on, or off, when the horizon begins."""
    initial_output: float

    @property
    def least(self) -> float:
        return self.curve[0][0]

    @property
    def most(self) -> float:
        return self.curve[-1][0]


@dataclass(frozen=True)
class Grid:
    thermal: tuple[ThermalUnit, ...]
    renewable: tuple[str, ...]
    hours: int
    """The horizon of one instance."""


@dataclass(frozen=True, eq=False)
class Forecast:
    """MW, with the hour as the last axis."""

    demand: Floats
    reserve: Floats
    renewable_least: Floats
    """By renewable unit: output that cannot be curtailed."""
    renewable_most: Floats

    def window(self, first: int, hours: int) -> Forecast:
        return Forecast(*(series[..., first : first + hours] for series in vars(self).values()))


@dataclass(frozen=True, eq=False)
class History:
    """A grid and its forecasts for whole days, from midnight of `first_day`."""

    grid: Grid
    first_day: date
    forecast: Forecast
