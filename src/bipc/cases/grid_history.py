"""A power system's hourly forecasts over many days, in the CSV tables of RTS-GMLC."""

from datetime import date
from pathlib import Path

import numpy as np

from bipc.cases.grid import HOURS_A_DAY, RESERVE_SHARE, Forecast, History
from bipc.cases.grid_days import read_day
from bipc.cases.table import Table, read_table
from bipc.errors import InputError
from bipc.mip.arrays import Indices

LOAD_FILE = "DAY_AHEAD_regional_Load.csv"
REGIONS = ("1", "2", "3")
CURTAILABLE = {
    "DAY_AHEAD_wind.csv": True,
    "DAY_AHEAD_pv.csv": True,
    "DAY_AHEAD_rtpv.csv": False,
    "DAY_AHEAD_hydro.csv": False,
}
"""The tables of renewable output, and whether their units may give less than the forecast."""

_CLOCK = ("Year", "Month", "Day", "Period")


def read_history(folder: Path) -> History:
    """The units of the first file in `days/`, with the forecasts in `year/`."""
    # A leading dot marks the shadow files that macOS leaves in archives.
    days = sorted((folder / "days").glob("[!.]*.json"))
    if not days or not (folder / "year").is_dir():
        problem = f"has no {'folder year' if days else 'days/*.json'}" if folder.is_dir() else "is not a folder"
        raise InputError(
            f"{folder} {problem}. Give the folder that holds days/, with a day of pglib-uc, "
            f"and year/, with {LOAD_FILE} and the other forecasts of RTS-GMLC."
        )
    grid, published = read_day(days[0])

    load = read_table(folder / "year" / LOAD_FILE, (*_CLOCK, *REGIONS))
    order, span = _in_time_order(load)
    if len(span) < grid.hours:
        raise InputError(f"{load.path} has {len(span)} hours, and one instance needs {grid.hours}. Add more days.")
    # The published days round demand in this way.
    demand = np.round(sum(load.numbers(region) for region in REGIONS), 2)[order]

    least, most = np.zeros((2, len(grid.renewable), len(span)))
    found: dict[str, Path] = {}
    for file, curtailable in CURTAILABLE.items():
        table = read_table(folder / "year" / file, _CLOCK, grid.renewable)
        order, covered = _in_time_order(table)
        if covered != span:
            raise InputError(
                f"{table.path} runs from {_shown(covered[0])} to {_shown(covered[-1])}, but {LOAD_FILE} from "
                f"{_shown(span[0])} to {_shown(span[-1])}. If one was cut short, save or copy it again."
            )
        for at, name in enumerate(grid.renewable):
            if name in table.cells:
                if found.setdefault(name, table.path) != table.path:
                    raise InputError(f"{table.path} and {found[name].name} both have a column {name}. Remove one.")
                most[at] = table.numbers(name)[order]
                least[at] = 0 if curtailable else most[at]
    for name, output in zip(grid.renewable, published.renewable_most, strict=True):
        # The solar-thermal unit has no forecast, and gives nothing in the published days either.
        if name not in found and output.any():
            raise InputError(f"No table in {folder / 'year'} has a column for {name} of {days[0].name}. Add it.")
    first_day = date.fromordinal(span[0] // HOURS_A_DAY)
    return History(grid, first_day, Forecast(demand, RESERVE_SHARE * demand, least, most))


def _in_time_order(table: Table) -> tuple[Indices, range]:
    """The rows in order of time, and their hours since the calendar began. They must fill whole days, with no gap."""
    year, month, day, period = (
        table.numbers(column, whole=True, positive=True, most=most).astype(int).tolist()
        for column, most in zip(_CLOCK, (date.max.year, 12, 31, HOURS_A_DAY), strict=True)
    )
    hours = np.array(period) - 1
    for row, parts in enumerate(zip(year, month, day, strict=True)):
        try:
            hours[row] += HOURS_A_DAY * date(*parts).toordinal()
        except ValueError:
            raise table.error(
                row, f"there is no day {parts[2]} in month {parts[1]} of {parts[0]}. Correct it."
            ) from None
    order = np.argsort(hours, kind="stable")
    hours = hours[order]
    if len(again := np.flatnonzero(np.diff(hours) == 0)):
        first, second = order[again[0] : again[0] + 2]
        raise table.error(second, f"{_shown(hours[again[0]])} is also on line {table.lines[first]}. Remove one.")
    span = range(hours[0] // HOURS_A_DAY * HOURS_A_DAY, (hours[-1] // HOURS_A_DAY + 1) * HOURS_A_DAY)
    if len(hours) < len(span):
        missing = np.setdiff1d(np.arange(span.start, span.start + len(hours) + 1), hours)[0]
        raise InputError(
            f"{table.path} has no row for {_shown(missing)}. Add it; if the file was cut short, save or copy it again."
        )
    return order, span


def _shown(hour: int) -> str:
    day, period = divmod(int(hour), HOURS_A_DAY)
    return f"period {period + 1} of {date.fromordinal(day)}"
