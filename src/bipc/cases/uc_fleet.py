"""A generated fleet and its forecasts, so that unit commitment runs with no data."""

from dataclasses import dataclass

import numpy as np

from bipc.cases.grid import HOURS_A_DAY, RESERVE_SHARE, Forecast, Grid, ThermalUnit
from bipc.mip.arrays import Floats


@dataclass(frozen=True)
class Size:
    units: int
    hours: int


TINY = Size(units=4, hours=8)


@dataclass(frozen=True)
class _Kind:
    """Typical values, around which each unit is drawn."""

    name: str
    most: float
    least_share: float
    ramp_share: float
    """Of the span from the least output to the greatest."""
    fuel: float
    """Cost per MWh at the least output."""
    start: float
    """Cost of a hot start per MW of capacity."""
    min_hours: int
    """Up, and down."""


_COAL = _Kind("coal", 160, 0.4, 0.45, 24, 70, 8)
_GAS = _Kind("gas", 300, 0.45, 0.5, 29, 60, 5)
_TURBINE = _Kind("turbine", 55, 0.4, 1, 48, 25, 2)
_MIX = (_COAL, _TURBINE, _GAS, _TURBINE)

LEVEL_HOURS = 6
"""Load and wind are drawn at this spacing and interpolated, because a forecast is smooth from hour to hour."""

# The fleet's loading runs from 0, with every unit at its least output, to 1. With all units on and equally loaded,
# these limits keep the slowest ramp and leave room for the reserve, so every forecast has a plan.
_FIRST_LOADING, _MOST_LOADING, _MOST_STEP = 0.1, 0.9, 0.3


def draw_grid(size: Size, seed: int = 0) -> Grid:
    rng = np.random.default_rng(seed)
    return Grid(tuple(_unit(_MIX[g % len(_MIX)], g, rng) for g in range(size.units)), ("sun", "wind"), size.hours)


def _unit(kind: _Kind, number: int, rng: np.random.Generator) -> ThermalUnit:
    most = float(round(kind.most * rng.uniform(0.7, 1.3)))
    least = float(round(kind.least_share * most))
    output = np.linspace(least, most, 3)
    fuel = kind.fuel * rng.uniform(0.9, 1.1)
    cost = np.cumsum([fuel * least, *(fuel * np.diff(output) * [0.75, 0.95])]).round(2)
    hot = float(round(kind.start * most * rng.uniform(0.8, 1.2)))
    quick = kind is _TURBINE
    return ThermalUnit(
        name=f"{kind.name}_{number}",
        curve=tuple(zip(output.tolist(), cost.tolist(), strict=True)),
        starts=((kind.min_hours, hot),) if quick else ((kind.min_hours, hot), (2 * kind.min_hours, 1.5 * hot)),
        ramp_up=kind.ramp_share * (most - least),
        ramp_down=kind.ramp_share * (most - least),
        startup_limit=most if quick else least,
        shutdown_limit=most if quick else least,
        min_up=kind.min_hours,
        min_down=kind.min_hours,
        must_run=False,
        initially_on=not quick,
        initial_hours=HOURS_A_DAY,
        initial_output=0 if quick else least + _FIRST_LOADING * (most - least),
    )


def usual_levels(grid: Grid) -> Floats:
    """Load, sun and wind every `LEVEL_HOURS` hours, in MW. The sun's level is that of noon under the same sky."""
    capacity = sum(unit.most for unit in grid.thermal)
    return capacity * np.outer([0.75, 0.2, 0.15], np.ones(grid.hours // LEVEL_HOURS + 2))


def forecast(grid: Grid, levels: Floats) -> Forecast:
    hour = np.arange(grid.hours)
    load, sun, wind = (np.interp(hour / LEVEL_HOURS, np.arange(len(row)), row) for row in levels)
    angle = 2 * np.pi * hour / HOURS_A_DAY
    load *= 0.85 - 0.15 * np.cos(angle - np.pi / 3)  # Lowest at 04:00 and highest at 16:00.
    sun *= np.maximum(-np.cos(angle), 0)

    least, most = np.sum([(unit.least, unit.most) for unit in grid.thermal], axis=0)
    loading = [_FIRST_LOADING]
    for wanted in np.clip((load - least) / (most - least), 0, _MOST_LOADING):
        loading.append(np.clip(wanted, loading[-1] - _MOST_STEP, loading[-1] + _MOST_STEP))
    demand = np.round(least + np.array(loading[1:]) * (most - least), 2)
    renewable = np.round([sun, wind], 1)
    return Forecast(demand, RESERVE_SHARE * demand, np.zeros_like(renewable), renewable)
