"""The styles of HiGHS's `writeSolution` that are its own: raw, sparse, pretty and the old raw one."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, number_after, require_count, truncated
from bipc.formats.text import finite_number, line_error

_TYPES = ("Continuous", "Integer", "Semi-conts", "Semi-int")


def parse_raw(path: Path, text: str) -> Listing:
    """The raw and sparse styles. Duals and the basis follow the plan under the same headings, and are skipped."""
    head = re.search(r"^[ \t]*#\s+Primal\s+solution\s+values\s+(\w+)", text, re.MULTILINE)
    status = re.match(r"\s*Model\s+status\s+(.*)", text)
    if head and head[1] in ("None", "Infeasible"):
        raise no_plan(path, "HiGHS", f"{status[1].strip() if status else 'Unknown'}, primal solution: {head[1]}")
    stated = re.search(r"^[ \t]*#\s+Columns\s+(-?)([0-9]{1,12}).*\n", text + "\n", re.MULTILINE)
    if stated is None:
        raise truncated(path, "ends before HiGHS's list of columns")
    sparse, count = bool(stated[1]), int(stated[2])
    entries = []
    for line, at in lines(text, stated.end()):
        if re.match(r"#\s+(Rows|Dual|Basis)\b", line):
            break
        name, *words = line.rsplit(None, 2 if sparse else 1)  # A sparse line ends in the column's index.
        entries.append(Entry(name, words[0] if words else "", at))
    require_count(path, entries, count)
    objective = number_after("Objective[ \t]", text[: stated.start()])
    # A list that is short but not called sparse is a partial start.
    zeros_left_out = "sparse" in stated[0] or (sparse and objective is not None)
    return Listing(entries, LeftOut.ZERO if zeros_left_out else LeftOut.OPEN, objective, digits=13)


def parse_pretty(path: Path, text: str) -> Listing:
    """A table of index, basis status, bounds, value, dual, type and name, in which the status, dual and type may be
    blank."""
    end = re.search(r"^[ \t]*Rows[ \t]*$", text, re.MULTILINE)
    if end is None:
        raise truncated(path, "ends inside HiGHS's table of columns")
    found = re.search(r"^[ \t]*Model\s+status:(.*)", text, re.MULTILINE)
    status = found[1] if found else "Unknown"
    if re.search("infeasible|unbounded", status, re.IGNORECASE):
        raise no_plan(path, "HiGHS", status)
    _, (heading, _), *rows = [*lines(text, 0, end.start())]
    typed = "Type" in heading.split()
    entries = []
    for line, at in rows:
        words = line.split()[1:]
        if words and re.fullmatch("[A-Z]{2}", words[0]):
            del words[0]
        numbers = words[2:-1]  # Between the bounds and the name's last word.
        if not numbers or numbers[0] in _TYPES:
            if found and words[2:]:
                raise no_plan(path, "HiGHS", status)
            raise line_error(path, text, at, "expected a row of HiGHS's table of columns. Write the solution again.")
        name = words[3:]
        if len(name) > 1 and finite_number(name[0]) is not None:
            del name[0]
        if typed and len(name) > 1 and name[0] in _TYPES:
            del name[0]
        entries.append(Entry(" ".join(name), numbers[0], at))
    return Listing(entries, LeftOut.OPEN, digits=6)


def parse_old_raw(path: Path, text: str) -> Listing:
    """Counts and three flags, then a line without a name for each column."""
    every = [*lines(text)]
    if len(every) > 1 and every[1][0].startswith("F"):
        raise no_plan(path, "HiGHS", "no primal solution")
    count = int(every[0][0].split()[0])
    if len(every) <= 5 + count or every[5 + count][0] != "Rows":
        raise truncated(path, "ends inside HiGHS's list of columns")
    entries = [Entry("", line.split()[0], at) for line, at in every[5 : 5 + count]]
    return Listing(entries, LeftOut.OPEN, digits=15, by_position=True)
