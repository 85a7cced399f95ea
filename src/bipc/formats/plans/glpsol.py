"""The two styles of GLPK's `glpsol`, which HiGHS also writes."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, require_count, truncated
from bipc.formats.text import finite_number, line_error

_MARKS = ("*", "B", "NL", "NU", "NF", "NS")
"""An integer column's star, or a status in the basis."""


def parse_raw(path: Path, text: str) -> Listing:
    """`s kind rows columns status... objective`, then `j index [status] value [dual]` for each column."""
    every = [(line.split(), at) for line, at in lines(text)]
    heading = next((words for words, _ in every if words[0] == "s"), [])
    if len(heading) < 6 or not re.fullmatch("[0-9]{1,12}", heading[3]):
        raise truncated(path, "ends before the values of glpsol's raw style")
    if heading[4] not in ("o", "f"):
        raise no_plan(path, "its solver", _status(text) or heading[4])
    if every[-1][0][0] != "e":
        raise truncated(path, "lacks the `e o f` that ends glpsol's raw style")
    field = 3 if heading[1] == "bas" else 2
    entries: list[Entry] = []
    for words, at in every:
        if words[0] == "j":
            if len(words) <= field or words[1] != str(len(entries) + 1):
                raise line_error(path, text, at, f"expected the value of column {len(entries) + 1}. Copy it again.")
            entries.append(Entry("", words[field], at))
    require_count(path, entries, int(heading[3]))
    return Listing(entries, LeftOut.OPEN, finite_number(heading[-1]), digits=13, by_position=True)


def parse_pretty(path: Path, text: str) -> Listing:
    """The printed report. A name of over 12 characters has a line to itself."""
    status = _status(text)
    if re.search("EMPTY|UNDEFINED|INFEASIBLE|UNBOUNDED", status):
        raise no_plan(path, "its solver", status)
    heading = re.search(r"^[ \t]*No\.\s+Column\s+name.*\s+-[- \t]*$", text, re.MULTILINE)
    end = re.search(r"^[ \t]*(Integer feasibility|Karush-Kuhn-Tucker|End of output)", text, re.MULTILINE)
    if heading is None or end is None:
        raise truncated(path, "ends before the end of glpsol's table of columns")
    entries = []
    rows = lines(text, heading.end(), end.start())
    for line, at in rows:
        words = line.split()
        if len(words) == 2:
            words += next(rows, ("", 0))[0].split()
        values = [word for word in words[2:] if word not in _MARKS]
        if not values:
            raise line_error(path, text, at, "expected a row of glpsol's table of columns. Write the solution again.")
        entries.append(Entry(words[1], values[0], at))
    return Listing(entries, LeftOut.OPEN, digits=6)


def _status(text: str) -> str:
    found = re.search(r"^[ \t]*(?:c\s+)?Status:(.*)", text, re.MULTILINE)
    return found[1].strip() if found else ""
