"""One day of a power system, in the JSON format of pglib-uc."""

import itertools
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipc.cases.grid import Forecast, Grid, ThermalUnit
from bipc.errors import InputError
from bipc.formats.text import read_text
from bipc.mip.arrays import Floats

LARGEST = 1e12


@dataclass(frozen=True)
class _Entry:
    """A JSON value that knows where it stands, for messages."""

    path: Path
    place: str
    value: Any

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {self.place or 'the file'} {problem}. Correct it, or copy the file again.")

    def __getitem__(self, key: str) -> "_Entry":
        if not isinstance(self.value, dict) or key not in self.value:
            raise self.error(f"has no {key}")
        return _Entry(self.path, f"{self.place}.{key}".removeprefix("."), self.value[key])

    def names(self) -> list[str]:
        """Sorted, because the published days list the same units in different orders."""
        if not isinstance(self.value, dict):
            raise self.error("must map names to units")
        for name in self.value:
            if not re.fullmatch(r"[\w.-]+", name):
                raise self.error(f"has a unit {name!r}, but a name may hold only letters, digits, '_', '.' and '-'")
        return sorted(self.value)

    def items(self) -> list["_Entry"]:
        if not isinstance(self.value, list) or not self.value:
            raise self.error("must be a list that is not empty")
        return [_Entry(self.path, f"{self.place}[{at}]", value) for at, value in enumerate(self.value)]

    def number(self) -> float:
        if not isinstance(self.value, int | float) or not 0 <= self.value <= LARGEST:
            raise self.error(f"is {self.value!r:.40}, not a number from 0 to {LARGEST:g}")
        return float(self.value)

    def whole(self, least: int = 0, most: float = LARGEST) -> int:
        if (number := self.number()) % 1 or not least <= number <= most:
            raise self.error(f"is {number:g}, not a whole number from {least} to {most:g}")
        return int(number)

    def series(self, hours: int) -> Floats:
        if len(items := self.items()) != hours:
            raise self.error(f"has {len(items)} values, but time_periods is {hours}")
        return np.array([item.number() for item in items])


def read_day(path: Path) -> tuple[Grid, Forecast]:
    text = read_text(path)
    try:
        day = _Entry(path, "", json.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}). If it was cut short, copy it again.") from None
    hours = day["time_periods"].whole(least=1)
    thermal, renewable = day["thermal_generators"], day["renewable_generators"]
    grid = Grid(tuple(_unit(name, thermal[name]) for name in thermal.names()), tuple(renewable.names()), hours)
    if not grid.thermal:
        raise thermal.error("is empty")
    demand, reserve = day["demand"].series(hours), day["reserves"].series(hours)
    least, most = (
        np.array([renewable[name][limit].series(hours) for name in grid.renewable]).reshape(-1, hours)
        for limit in ("power_output_minimum", "power_output_maximum")
    )
    return grid, Forecast(demand, reserve, least, most)


def _unit(name: str, entry: _Entry) -> ThermalUnit:
    on = bool(entry["unit_on_t0"].whole(most=1))
    unit = ThermalUnit(
        name=name,
        curve=tuple((point["mw"].number(), point["cost"].number()) for point in entry["piecewise_production"].items()),
        starts=tuple((start["lag"].whole(), start["cost"].number()) for start in entry["startup"].items()),
        ramp_up=entry["ramp_up_limit"].number(),
        ramp_down=entry["ramp_down_limit"].number(),
        startup_limit=entry["ramp_startup_limit"].number(),
        shutdown_limit=entry["ramp_shutdown_limit"].number(),
        min_up=entry["time_up_minimum"].whole(least=1),
        min_down=entry["time_down_minimum"].whole(least=1),
        must_run=bool(entry["must_run"].whole(most=1)),
        initially_on=on,
        initial_hours=entry["time_up_t0" if on else "time_down_t0"].whole(),
        initial_output=entry["power_output_t0"].number(),
    )
    limits = entry["power_output_minimum"].number(), entry["power_output_maximum"].number()
    if not _rises(unit.curve) or not np.allclose((unit.least, unit.most), limits):
        raise entry["piecewise_production"].error("must rise from power_output_minimum to power_output_maximum")
    if not _rises(unit.starts):
        raise entry["startup"].error("must be in rising order of lag")
    if on and not limits[0] <= unit.initial_output <= limits[1]:
        raise entry["power_output_t0"].error("is outside the limits of a unit that is on")
    if unit.must_run and not on and unit.initial_hours < unit.min_down:
        raise entry.error("must run, but has not been off for its time_down_minimum")
    return unit


def _rises(points: tuple[tuple[float, float], ...]) -> bool:
    return all(one[0] < other[0] for one, other in itertools.pairwise(points))
