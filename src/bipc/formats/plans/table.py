"""A plan saved as a table, whose headings say where the names and the values are."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass

_NAMES = re.compile(r"(?i)(?:(?:column|col|var|variable)[ _]?)?names?|columns?|var(?:iable)?s?")
_VALUES = re.compile(r"(?i)(?:(?:solution|var|variable)[ _]?)?val(?:ue)?s?|solutions?|xs?")


@dataclass(frozen=True)
class Headings:
    delimiter: str
    count: int
    names: int
    values: int
    """The places of these two among the cells."""

    @staticmethod
    def of(line: str) -> Headings | None:
        """None if the line is no header. Raises `ValueError` if it leaves open which cells are meant."""
        for delimiter in ";\t, ":
            cells = _cells(line, delimiter)
            names, values = ([at for at, one in enumerate(cells) if it.fullmatch(one)] for it in (_NAMES, _VALUES))
            if names and values:
                if len(names) > 1 or len(values) > 1:
                    rivals = " and ".join(cells[at] for at in (names if len(names) > 1 else values))
                    raise ValueError(f"the headings {rivals} may mean the same. Rename all but one.")
                return Headings(delimiter, max(at for at, cell in enumerate(cells) if cell) + 1, *names, *values)
        return None

    @property
    def plain(self) -> bool:
        """Whether the table is read as if it had no header."""
        return (self.count, self.names) == (2, 0)

    def pair(self, line: str) -> tuple[str, str]:
        """A line's name and value. Raises `ValueError` if its cells do not line up with the headings."""
        cells = _cells(line, self.delimiter)
        if any(cells[self.count :]):
            raise ValueError(f"it has more cells than the {self.count} headings. Quote a cell that holds a separator.")
        cells += [""] * self.count
        return cells[self.names], cells[self.values]


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:  # A cell beyond the module's limit on length.
        return [line]
