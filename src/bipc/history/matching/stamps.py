"""The ways in which a moment is written in a name, and putting such stamps in order."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

DAY = 86_400

# A pattern that starts with a plain character is searched many times faster, so the look-behind comes second.
_YEAR = r"2(?<!\d2)0\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_HOUR = r"(?:[01]\d|2[0-4])"
_DATE = rf"{_YEAR}[-_/.]{_MONTH}[-_/.]{_DAY}"
_ZONE = r"(?:[-+_]\d\d:\d\d)?"
_DIGITS = re.compile(r"\d+")


@dataclass(frozen=True)
class Layout:
    pattern: str
    loose: bool = False
    """Other indices can look like this by chance, so it counts only where all names of a family have it."""


LAYOUTS = {
    # Writers turn `-`, `:` and blanks into underscores, and linopy drops blanks. Longer layouts come first.
    "second": Layout(rf"{_DATE}[T_ ]?{_HOUR}[:_][0-5]\d[:_][0-5]\d{_ZONE}(?!\d)"),
    "minute": Layout(rf"{_DATE}[T_ ]?{_HOUR}[:_h]?[0-5]\d{_ZONE}(?!\d)", loose=True),
    "hour": Layout(rf"{_DATE}[T ]{_HOUR}(?!\d)"),
    "date": Layout(rf"{_DATE}(?!\d)"),
    "python": Layout(rf"{_YEAR}(?:(?<=date.\d{{4}})|(?<=datetime.\d{{4}}))(?:(?:,[_ ]?|__)\d\d?(?!\d)){{2,5}}"),
    "year_last": Layout(rf"\d(?<!\d\d)\d?[-_/.]\d\d?[-_/.]20\d\d(?:[T_ ]?{_HOUR}(?::[0-5]\d){{1,2}})?(?!\d)", True),
    "digits": Layout(rf"{_YEAR}{_MONTH}{_DAY}(?:T?{_HOUR}(?:[0-5]\d){{0,2}})?(?!\d)", loose=True),
    "week": Layout(rf"{_YEAR}[-_]?(?:[KC]?W|w)[0-5]?\d(?!\d)"),
    "quarter": Layout(rf"{_YEAR}[-_]?Q[1-4](?!\d)"),
    "month": Layout(rf"{_YEAR}[-_/M]{_MONTH}(?!\d)", loose=True),
    "time_of_day": Layout(r"\d(?<![\d:]\d)\d?:[0-5]\d(?::[0-5]\d)?(?!\d)"),
    "number": Layout(r"\d(?<!\d\d)\d{0,17}+(?!\d)"),
}


def timeline(layout: str, stamps: Collection[str]) -> dict[str, int]:
    """Each stamp's time, in a unit of the layout's own. Stamps that name no moment, as 30 February, are left out."""
    if layout == "year_last":
        # 03/04/2026 has two readings. The right one reads all stamps, and puts them close together.
        readings = [_read(order, stamps) for order in ("day_first", "month_first")]
        return min(
            readings, key=lambda read: (-len(read), max(read.values(), default=0) - min(read.values(), default=0))
        )
    times = _read(layout, stamps)
    return _unwrapped(times, layout) if layout in ("number", "time_of_day") else times


def timeline_of_any(stamps: Collection[str]) -> dict[str, int]:
    """The order of stamps that a user's pattern found: by a known layout, or else by their numbers and letters."""
    for name, layout in LAYOUTS.items():
        search = re.compile(layout.pattern).search
        inner = {stamp: found[0] for stamp in stamps if (found := search(stamp))}
        times = timeline(name, set(inner.values()))
        if len(times) == len(stamps) and (name != "number" or all(len(_DIGITS.findall(s)) == 1 for s in stamps)):
            return {stamp: times[part] for stamp, part in inner.items()}
    ordered = sorted(stamps, key=lambda stamp: _DIGITS.sub(lambda digits: digits[0].zfill(20), stamp))
    return {stamp: at for at, stamp in enumerate(ordered)}


def gaps(times: Collection[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise(sorted(set(times)))]


def _read(layout: str, stamps: Collection[str]) -> dict[str, int]:
    times = {}
    for stamp in stamps:
        try:
            times[stamp] = _time(layout, stamp)
        except ValueError:
            continue
    return times


def _time(layout: str, stamp: str) -> int:
    if layout in ("second", "minute", "hour", "date", "digits"):
        digits = "".join(_DIGITS.findall(stamp))[: 12 if layout == "minute" else 14]
        fields = [int(digits[:4]), *(int(digits[at : at + 2]) for at in range(4, len(digits), 2))]
    else:
        fields = [int(digits) for digits in _DIGITS.findall(stamp)]
    match layout:
        case "number":
            return fields[0]
        case "time_of_day":
            return _seconds(fields)
        case "week":
            return date.fromisocalendar(fields[0], fields[1], 1).toordinal() // 7
        case "quarter" | "month":
            return fields[0] * (4 if layout == "quarter" else 12) + fields[1]
        case "day_first":
            fields[:3] = fields[2], fields[1], fields[0]
        case "month_first":
            fields[:3] = fields[2], fields[0], fields[1]
    return date(*fields[:3]).toordinal() * DAY + _seconds(fields[3:])


def _seconds(fields: list[int]) -> int:
    return sum(field * unit for field, unit in zip(fields, (3600, 60, 1), strict=False))


def _unwrapped(times: dict[str, int], layout: str) -> dict[str, int]:
    """Weeks 51, 52, 1, 2 become 51, 52, 53, 54. So do the days of a month, and the hours of a day."""
    values, steps = sorted(set(times.values())), gaps(times.values())
    if not steps:
        return times
    widest = max(steps)
    last_of_new = values[steps.index(widest)]
    if layout == "time_of_day":
        cycle = DAY if widest > values[0] + DAY - values[-1] else 0
    elif (
        values[0] <= 1
        and values[-1] + 1 - values[0] in _CYCLES
        and widest > 1
        and sum(steps) - widest == len(steps) - 1
    ):
        cycle = values[-1] + 1 - values[0]
    else:
        cycle = 0
    return {stamp: time + cycle * (time <= last_of_new) for stamp, time in times.items()}


_CYCLES = frozenset({7, 12, 13, 24, 28, 29, 30, 31, 48, 52, 53, 96, 168, 365, 366, 8760, 8784})
"""The lengths after which the calendar's counters start again."""
