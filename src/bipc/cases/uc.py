"""Day-ahead unit commitment: the days of a real grid in date order, or a generated fleet."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from bipc.cases.case import DEFAULT_PERTURBATION, Case, DemandCase, require_instance_number
from bipc.cases.grid import HOURS_A_DAY, History
from bipc.cases.grid_history import read_history
from bipc.cases.perturbation import Perturbation
from bipc.cases.uc_fleet import TINY, Size, draw_grid, forecast, usual_levels
from bipc.cases.uc_model import formulate
from bipc.errors import InputError
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance

SIZES = {"demo": Size(units=24, hours=48), "hard": Size(units=72, hours=48), "very-hard": Size(units=300, hours=48)}
FIRST_GENERATED_DAY = date(2020, 1, 1)

_HOUR = re.compile(r"\d+(?=\]$)")


class Days:
    """Instance k begins at midnight of day k of a history. Nothing is drawn, so seed and perturbation do nothing."""

    name = "uc"

    def __init__(self, history: History) -> None:
        self.history = history
        self._model = formulate(history.grid)
        self.days = (len(history.forecast.demand) - history.grid.hours) // HOURS_A_DAY + 1
        """How many instances there are. The last horizon must end within the history."""

    def reference(self) -> Instance:
        """The first day, because a typical day would be made from the test days too."""
        return replace(self.instance(0), name=f"{self.name}_reference")

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        require_instance_number(k, seed)
        if k >= self.days:
            raise InputError(
                f"The data of {self.name} gives {self.days} instances, one a day from {self.history.first_day}. "
                f"Set count to {self.days} or less."
            )
        day = self.history.forecast.window(HOURS_A_DAY * int(k), self.history.grid.hours)
        return replace(self._model(day), name=f"{self.name}_{k:04d}")

    def __repr__(self) -> str:
        return f"Days({self.name!r}, {self.days} from {self.history.first_day})"


@dataclass(frozen=True)
class Timestamped:
    """The same instances with `u[unit,2020-01-02T05:00]` in place of `u[unit,5]`, so that names change each day."""

    case: Case
    first_day: date
    name: str = "uc"

    def reference(self) -> Instance:
        return self._stamped(self.case.reference(), 0)

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        return self._stamped(self.case.instance(k, seed, perturbation), int(k))

    def _stamped(self, instance: Instance, day: int) -> Instance:
        midnight = datetime.combine(self.first_day + timedelta(days=day), time())

        def stamp(hour: re.Match[str]) -> str:
            return (midnight + timedelta(hours=int(hour[0]))).isoformat(timespec="minutes")

        return replace(
            instance,
            column_names=tuple(_HOUR.sub(stamp, name) for name in instance.column_names),
            row_names=tuple(_HOUR.sub(stamp, name) for name in instance.row_names),
        )


def load(size: str, data: Path | None = None) -> Days | DemandCase:
    """The days of a folder of data, whatever the size; without data, a generated fleet of that size."""
    return generate(SIZES[size]) if data is None else Days(read_history(data))


def timestamped(size: str, data: Path | None = None) -> Timestamped:
    """`load`, with timestamps in the names. As a case, it is called `uc-timestamps`."""
    case = load(size, data)
    return Timestamped(case, case.history.first_day if isinstance(case, Days) else FIRST_GENERATED_DAY)


def generate(size: Size = TINY, seed: int = 0) -> DemandCase:
    grid = draw_grid(size, seed)
    model, usual = formulate(grid), usual_levels(grid)

    def with_levels(levels: Floats) -> Instance:
        return model(forecast(grid, levels.reshape(usual.shape)))

    return DemandCase("uc", usual.ravel(), np.indices(usual.shape)[0].ravel(), with_levels)
