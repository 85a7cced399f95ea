"""The rows of an MPS file: their declarations, right-hand sides and ranges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.mps_section import CUTS, ROW_SECTIONS, error_about, require_one_set
from bipc.formats.mps_table import SIDE, Table, codes
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Growing
from bipc.mip.arrays import Floats, Indices, Mask

_KINDS = ("N", "L", "G", "E")
_FREE, _LESS, _GREATER, _EQUAL, _CUT = range(5)
_EXPECTED = "a set name, then one or two pairs of a row and a number such as 5.25"


class Constraints(NamedTuple):
    rows: Indices
    lower: Floats
    upper: Floats


class Rows:
    """A row gets its number where it is first named. That it is declared is checked when the file has been read."""

    def __init__(self, text: ModelText) -> None:
        self.text, self.names = text, Vocabulary()
        self._declared, self._kinds = Growing(np.int32), Growing(np.int8)
        self._values = {"RHS": np.zeros(0), "RANGES": np.zeros(0)}

    def declare(self, title: str, tables: Iterable[Table], after_columns: bool) -> None:
        """Read ROWS, or a section of lazy rows or cuts."""
        for table in tables:
            table = table.without_comments(2)
            kinds = codes(table.field(0), _KINDS)
            if ((kinds == _FREE) & (table.counts == 6)).any():  # A priority, a weight and two tolerances follow.
                raise unsupported(self.text.path, "multiple objectives")
            table.require((kinds >= 0) & (table.counts == 2), "N, L, G or E, then the row's name")
            if after_columns:  # Its entries have been taken for comments.
                table.require(~table.field(1).starts_with(b"$"), "a row that starts with $ to come before COLUMNS")
            if title in CUTS:
                kinds[kinds != _FREE] = _CUT
            self._declared.add(self.names.add(table.field(1)))
            self._kinds.add(kinds)

    def read_values(self, title: str, tables: Iterable[Table]) -> None:
        """Read RHS or RANGES."""
        all_rows, all_values, sets = Growing(np.int32), Growing(np.float64), Vocabulary()
        for table in tables:
            table = table.without_comments(2, self.names)
            table.require((table.counts >= 2) & (table.counts <= 5), _EXPECTED)
            _, names, values = table.pairs(_EXPECTED, SIDE)
            all_rows.add(self.names.add(names))
            all_values.add(values)
            named = table[table.counts % 2 == 1].field(0)
            sets.add(named[~named.repeats()])
        require_one_set(self.text, title, sets)
        rows = all_rows.take()
        self._refuse(np.bincount(rows) > 1, [title], "row {} has two values in this section. Keep one.")
        self._values[title] = np.full(len(self.names), np.nan)
        self._values[title][rows] = all_values.take()

    def finish(self, objective_name: str | None) -> tuple[Indices, float, Constraints]:
        """The objective's row (or none) and right-hand side, and the constraints."""
        declared, kinds = self._declared.take(), self._kinds.take()
        times = np.bincount(declared, minlength=len(self.names))
        self._refuse(times > 1, ROW_SECTIONS, "there are several rows named {}. Give each row its own name.")
        self._refuse(
            times == 0, ["COLUMNS", *self._values], "the model has no row {}. Correct the name or add the row to ROWS."
        )
        side, span = (
            np.append(values, np.full(len(self.names) - len(values), np.nan)) for values in self._values.values()
        )
        side[np.isnan(side)] = 0

        free = declared[kinds == _FREE]
        if objective_name is not None and not len(free := free[free == self.names.number(objective_name)]):
            raise InputError(
                f"{self.text.path}: OBJNAME names {objective_name}, which is not an N row. Correct the name."
            )
        # Other free rows and cuts change no plan. Their entries were checked, and are left out.
        binding = (kinds != _FREE) & (kinds != _CUT)
        kept = declared[binding]
        constraints = Constraints(kept, *_sides(kinds[binding], side[kept], span[kept]))
        return free[:1], float(side[free[:1]].sum()), constraints

    def _refuse(self, wrong: Mask, titles: Sequence[str], problem: str) -> None:
        if wrong.any():
            name = self.names.name(int(wrong.argmax()))
            raise error_about(self.text, titles, problem.format(name), name)


def _sides(kinds: Indices, side: Floats, span: Floats) -> tuple[Floats, Floats]:
    """Each row's lower and upper side, from its right-hand side and its range, which is nan if it has none."""
    below = (kinds == _LESS) | ((kinds == _EQUAL) & (span < 0))
    above = (kinds == _GREATER) | ((kinds == _EQUAL) & (span > 0))
    with np.errstate(invalid="ignore"):
        lower = np.where(below, np.where(np.isnan(span), -np.inf, side - np.abs(span)), side)
        upper = np.where(above, np.where(np.isnan(span), np.inf, side + np.abs(span)), side)
    return lower, upper
