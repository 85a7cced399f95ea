"""CSV files as spreadsheets save them."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bipc.errors import InputError
from bipc.formats.text import read_text
from bipc.mip.arrays import Floats

DELIMITERS = ",;\t|"
HEADER_SEARCH = 50
"""How many rows may come before the header."""

_TOTAL = re.compile(r"(?:(?:grand |sub-?)?totals?|sum):?", re.IGNORECASE)
_SPACES = " '\u2019\u00a0\u202f\u2009"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a file, as trimmed text, with the line on which each row ends."""

    path: Path
    cells: dict[str, Sequence[str]]
    lines: list[int]
    delimiter: str

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def numbers(
        self, column: str, *, whole: bool = False, positive: bool = False, most: float = 1e12, empty: float = math.nan
    ) -> Floats:
        """A column of numbers that are not negative. An empty cell is an error unless `empty` gives its value."""
        cells = self.cells[column]
        values = {cell: self._number(column, cell) if cell else empty for cell in dict.fromkeys(cells)}
        for cell, value in values.items():
            if not 0 <= value <= most or (positive and value == 0) or (whole and value % 1):
                wanted = f"a {'whole ' if whole else ''}number {'above 0 and up' if positive else 'from 0'}"
                name = f"column {column}" if column.isdigit() else column
                raise self.error(cells.index(cell), f"{name} is {_shown(cell)}. It must be {wanted} to {most:g}.")
        return np.array([values[cell] for cell in cells])

    def labels(self, column: str) -> list[str]:
        """A column of identifiers. A spreadsheet may have written 7 as 7.0."""
        cells = self.cells[column]
        labels = {}
        for cell in dict.fromkeys(cells):
            value = _parse(cell, self._decimal_mark) if self._decimal_mark else math.nan
            labels[cell] = str(int(value)) if not cell.isdigit() and value.is_integer() else cell
        return [labels[cell] for cell in cells]

    def _number(self, column: str, cell: str) -> float:
        if self._decimal_mark:
            return _parse(cell, self._decimal_mark)
        point, comma = _parse(cell, "."), _parse(cell, ",")
        if math.isnan(point) or point == comma:
            return point
        raise self.error(
            self.cells[column].index(cell),
            f"{column} is {_shown(cell)}, which may mean {point:g} or {comma:g}. "
            "Save the file without thousands separators, with commas between cells and decimal points.",
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The mark that most of the telling cells use: 0,02 tells, and 1,250 does not."""
        votes = dict.fromkeys(".,", 0)
        marked = {cell for cells in self.cells.values() for cell in cells if not cell.isdigit()}
        for cell in marked:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(marks) == 1:
                votes[marks[0]] += 1
        if any(votes.values()):
            return max(votes, key=votes.__getitem__)
        return "." if self.delimiter == "," and not any("," in cell for cell in marked) else None


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = (), *, index: str = "") -> Table:
    """Read the named columns. The header is the first row that has the required ones, in any case and order.

    `index` gives a name to the column of row labels, which stands just before the required ones.
    """
    text = read_text(path)
    delimiter, header_line, header = _find_header(path, text, required)
    places = {}
    for column in (*required, *optional):
        if header.count(key := _key(column)) > 1:
            raise InputError(f"{path}, line {header_line}: the column {column} appears twice. Remove one.")
        if key in header:
            places[column] = header.index(key)
    if index:
        places[index] = min(places.values()) - 1
        if places[index] < 0:
            raise InputError(f"{path}, line {header_line}: there is no column of row labels. Add it at the left.")
    width = max(at for at, name in enumerate(header) if name) + 1
    rows, lines = [], []
    for line, row in _rows(path, text, delimiter):
        if line <= header_line or (_key(row[0]) == header[0] and list(map(_key, row)) == header):
            continue
        if _TOTAL.fullmatch(next(filter(None, row))):
            continue
        if len(row) < width:
            raise InputError(
                f"{path}, line {line}: the row has {len(row)} cells and the header {width}. "
                "If the file was cut short, save or copy it again; otherwise complete or remove the row."
            )
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: the row has {len(row)} cells and the header {width}. "
                f"Put quotes around cells that hold {delimiter!r}."
            )
        rows.append(row)
        lines.append(line)
    if not rows:
        raise InputError(f"{path} has no rows below its header on line {header_line}. Save it again with the data.")
    columns = list(zip(*rows, strict=False))
    return Table(path, {column: columns[at] for column, at in places.items()}, lines, delimiter)


def _find_header(path: Path, text: str, required: Sequence[str]) -> tuple[str, int, list[str]]:
    wanted = {_key(column) for column in required}
    found, delimiter, line, header = 0, ",", 0, list[str]()
    for candidate in DELIMITERS:
        try:
            for at, row in itertools.islice(_rows(path, text, candidate, strict=False), HEADER_SEARCH):
                keys = list(map(_key, row))
                if (count := len(wanted.intersection(keys))) > found:
                    found, delimiter, line, header = count, candidate, at, keys
                if found == len(wanted):
                    return delimiter, line, header
        except InputError:
            continue  # With the wrong delimiter, quotes can swallow the file.
    missing = [column for column in required if _key(column) not in header]
    listed = ", ".join(missing[:12]) + (", ..." if len(missing) > 12 else "")
    if not found:
        raise InputError(f"{path} has no header row with the columns {listed}. Give a CSV file that has them.")
    raise InputError(f"{path}, line {line}: the header lacks {listed}. Add or rename the column.")


def _rows(path: Path, text: str, delimiter: str, *, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            # An unclosed quote swallows the rows after it; in the last column, nothing else would show that.
            if strict and reader.line_num > line + 1 and any(_holds_rows(cell, delimiter, len(row)) for cell in row):
                raise csv.Error("a quote is not closed")
            line = reader.line_num
            if any(cells):
                yield line, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: {error}. Check the quotes, or save the file again.") from error


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    return any(part.count(delimiter) >= max(width - 1, 1) for part in cell.split("\n")[1:])


def _key(name: str) -> str:
    # A number format on a whole sheet turns the heading 7 into 7.00 or 7,0E+00.
    if (
        re.fullmatch(r"[0-9]+(?:[.,]0*|(?:[.,][0-9]+)?[eE]\+?[0-9]{1,2})", name)
        and (number := float(name.replace(",", "."))).is_integer()
    ):
        return str(int(number))
    return re.sub(r"[\s_-]+", "_", name.casefold())


def _parse(cell: str, mark: str) -> float:
    if not _NUMBER[mark].fullmatch(cell):
        return math.nan
    separators = _SPACES + ("," if mark == "." else ".")
    return float(cell.translate(dict.fromkeys(map(ord, separators))).replace(",", "."))


def _shown(cell: str) -> str:
    return repr(cell[:40]) if cell else "empty"
