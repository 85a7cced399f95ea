"""Lines of a name and a value: Gurobi's `.sol` and `.mst`, MIPLIB's style, bipc's own, and tables."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, number_after, require_count
from bipc.formats.plans.table import Headings
from bipc.formats.text import finite_number, line_error

# After a tab, 1,234 could as well be a thousand.
_DECIMAL_COMMA = re.compile(
    r'(;\s*"?|\t(?![+-]?[1-9][0-9]{0,2},[0-9]{3}\b))([+-]?[0-9]+),(?=[0-9]+([eE][+-]?[0-9]+)?[";\s]*$)'
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_CELLS = re.compile(r'("(?:[^"]|"")*+"|[^"].*?)(?:;|,(?=[^,;]*$)|,(?="[^"]*"$))([^;]*)')


def parse_pairs(path: Path, text: str, columns: Container[str], start: bool) -> Listing:
    """`columns` tells a name that begins with `#` from a comment. `start` says that the file's name ends in `.mst`."""
    entries, notes, with_comma = list[Entry](), list[str](), set[int | None]()
    for line, at, name, word, had_comma in _rows(path, text, columns):
        if name == "=infeas=" and name not in columns:
            raise no_plan(path, "its solver", name)
        if _is_note(name, word, columns):
            notes.append(line.replace("\t", " "))
        elif name or word:
            entries.append(Entry(name, word, at))
            if had_comma:
                with_comma.add(at)
    _require_one_decimal_mark(path, text, entries, with_comma)

    if not entries and not re.search("objective value|=obj=", text, re.IGNORECASE):
        raise InputError(f"{path} holds no values. Write the solution again, or remove the file.")
    head = "\n".join(notes)
    if stated := re.search(r"^# Columns ([0-9]{1,12})[ ,;]*$", head, re.MULTILINE):
        require_count(path, entries, int(stated[1]))
    if start or re.search(r"^# MIP start", head, re.MULTILINE):
        return Listing(entries, LeftOut.OPEN)
    # The manual of bipc's own files allows deleting values together with their count.
    objective = None if "written by bipc" in head else number_after("(?:# Objective value =|=obj=)", head)
    return Listing(entries, LeftOut.ZERO, objective)


def _rows(path: Path, text: str, columns: Container[str]) -> Iterator[tuple[str, int, str, str, bool]]:
    """Each line but a header, with its place, its name, its value, and whether that had a decimal comma."""
    headings, begun = None, False
    for line, at in lines(text):
        dotted = _DECIMAL_COMMA.sub(r"\1\2.", line) if ";" in line or "\t" in line else line
        (name, word), had_comma = _split(dotted, columns), dotted != line
        try:
            if not begun and not _is_note(name, word, columns):
                if re.fullmatch('(?i)"?sep=.?"?', line):
                    continue
                begun = True
                if finite_number(word) is None and (headings := Headings.of(_indented(text, line, at))):
                    continue
            elif headings and not headings.plain:
                cells = headings.pair(_indented(text, line, at))
                if cells[0] in columns or not _is_note(name, word, columns):
                    name, word = cells[0], _DECIMAL_COMMA.sub(r"\1\2.", headings.delimiter + cells[1])[1:]
                    had_comma = word != cells[1]
        except ValueError as error:
            raise line_error(path, text, at, str(error)) from None
        yield line, at, name, word, had_comma


def _indented(text: str, line: str, at: int) -> str:
    """The line with its leading tabs, which stand for empty cells."""
    return text[text.rfind("\n", 0, at) + 1 : at] + line


def _is_note(name: str, word: str, columns: Container[str]) -> bool:
    if name.startswith("#"):
        return name not in columns or finite_number(word) is None
    return name == "=obj=" and name not in columns


def _require_one_decimal_mark(path: Path, text: str, entries: list[Entry], with_comma: set[int | None]) -> None:
    """Where one value has a decimal comma, another's point may mark thousands, and the other way round."""
    marked = [entry for entry in entries if "." in (entry.word or "")] if with_comma else []
    commas, points = ([entry for entry in marked if (entry.at in with_comma) is kind] for kind in (True, False))
    for own, others, mark, other_mark in ((points, commas, ".", ","), (commas, points, ",", ".")):
        for name, word, at in own if others else ():
            if word and _MAYBE_THOUSANDS.fullmatch(word):
                problem = (
                    f"the value of {name} may be {word.replace('.', '')} or a fraction, because {others[0].name} has "
                    f"'{other_mark}' as its decimal mark, so that '{mark}' may mark thousands. Use one decimal mark."
                )
                raise line_error(path, text, at or 0, problem)


def _split(line: str, columns: Container[str]) -> tuple[str, str]:
    """A line's name and value, with blanks between them or as a spreadsheet saves two cells."""
    *before, word = line.rsplit(None, 1)
    pair = (before[0], word) if before else (word, "")
    if pair[0] in columns and word[-1] not in ',;"' and word[0] not in ",;":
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
