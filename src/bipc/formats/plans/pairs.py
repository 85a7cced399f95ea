"""Lines of a name and a value: Gurobi's `.sol` and `.mst`, MIPLIB's style, bipc's own, and tables of two columns."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, number_after, require_count
from bipc.formats.text import finite_number

_HEADING = re.compile(r'(?i)(sep=.|"?(name|column|var(iable|name)?)s?[\s,;"]+(solution|value|x)s?[\s,;"]*)')
# After a tab, 1,234 could as well be a thousand.
_DECIMAL_COMMA = re.compile(
    r"(;\s*|\t(?![+-]?[1-9][0-9]{0,2},[0-9]{3}\b))([+-]?[0-9]+),(?=[0-9]+([eE][+-]?[0-9]+)?[;\s]*$)"
)
_CELLS = re.compile(r'("(?:[^"]|"")*+"|[^"].*?)(?:;|,(?=[^,;]*$)|,(?="[^"]*"$))([^;]*)')


def parse_pairs(path: Path, text: str, columns: Container[str], start: bool) -> Listing:
    """`columns` tells a name that begins with `#` from a comment. `start` says that the file's name ends in `.mst`."""
    entries: list[Entry] = []
    for line, at in lines(text):
        name, word = _split(line, columns)
        if name in columns and (name[0] != "#" or finite_number(word) is not None):
            entries.append(Entry(name, word, at))
        elif name == "=infeas=":
            raise no_plan(path, "its solver", name)
        elif name.startswith("#") or name == "=obj=" or (not entries and _HEADING.fullmatch(line)):
            continue
        elif name or word:
            entries.append(Entry(name, word, at))

    if not entries and not re.search("objective value|=obj=", text, re.IGNORECASE):
        raise InputError(f"{path} holds no values. Write the solution again, or remove the file.")
    head = text[:1000].replace("\t", " ")
    if stated := re.search(r"^# Columns ([0-9]{1,12})[ ,;]*$", head, re.MULTILINE):
        require_count(path, entries, int(stated[1]))
    if start or re.search(r"^# MIP start", head, re.MULTILINE):
        return Listing(entries, LeftOut.OPEN)
    # The manual of bipc's own files allows deleting values together with their count.
    objective = None if "written by bipc" in head else number_after("(?:# Objective value =|=obj=)", head)
    return Listing(entries, LeftOut.ZERO, objective)


def _split(line: str, columns: Container[str]) -> tuple[str, str]:
    """A line's name and value, with blanks between them or as a spreadsheet saves two cells."""
    if ";" in line or "\t" in line:
        line = _DECIMAL_COMMA.sub(r"\1\2.", line)
    *before, word = line.rsplit(None, 1)
    pair = (before[0], word) if before else (word, "")
    if pair[0] in columns and word[-1] not in ',;"':
        return pair
    line = line.rstrip(",; \t")
    readings = []
    if cells := _CELLS.fullmatch(line):
        readings.append((_unquoted(cells[1]), _unquoted(cells[2])))
    for whole in (line, _unquoted(line)):
        *before, word = whole.rsplit(None, 1) or [""]
        readings.append((_unquoted(before[0]), _unquoted(word)) if before else (word, ""))
    known = (reading for reading in readings if reading[0] in columns)
    return next(known, readings[0] if cells and not before else readings[-1])


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
