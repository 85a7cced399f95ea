"""The COLUMNS section, which is the bulk of an MPS file."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.mps_section import error_about
from bipc.formats.mps_table import VALUE, Table
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Growing
from bipc.mip.arrays import Mask

_EXPECTED = "a column, then one or two pairs of a row and a number such as 5.25"


@dataclass(frozen=True)
class Columns:
    names: Vocabulary
    integer: Mask
    matrix: csr_array
    """With all of the file's rows, the objective among them."""


def read_columns(text: ModelText, tables: Iterable[Table], rows: Vocabulary) -> Columns:
    """Rows that are new are added to `rows`."""
    names, marked, count = Vocabulary(), False, 0
    integer, firsts, entries, values = Growing(np.bool_), Growing(np.int32), Growing(np.int32), Growing(np.float64)
    for table in tables:
        table, inside, marked = _without_markers(table.without_comments(2, rows), marked)
        lines, row_names, coefficients = table.pairs(_EXPECTED, VALUE)
        # Where a name differs from the one above, the column's number must not fall. A rise starts a new column.
        last, owners = len(names) - 1, table.field(0)
        heads = np.flatnonzero(~owners.repeats())
        steps = np.diff(names.add(owners[heads]), prepend=last)
        if (steps < 0).any():
            line = heads[np.argmax(steps < 0)]
            problem = f"column {table.line(line)[0]} was listed before. Keep each column's entries together."
            raise table.error(line, problem)
        heads = heads[steps > 0]
        integer.add(inside[heads])
        firsts.add(count + np.searchsorted(lines, heads))
        found = rows.find(row_names)  # Quicker than `add`.
        entries.add(found if (found >= 0).all() else rows.add(row_names))
        values.add(coefficients)
        count += len(lines)

    firsts.add(np.array([count]))
    matrix = csc_array((values.take(), entries.take(), firsts.take()), (len(rows), len(names))).tocsr()
    if not matrix.has_canonical_format:
        raise _repeated_entry(text, matrix, rows, names)
    return Columns(names, integer.take(), matrix)


def _without_markers(table: Table, marked: bool) -> tuple[Table, Mask, bool]:
    """The entries, which of them are of integer columns, and whether the next table starts with such."""
    if not (fine := (table.counts == 3) | (table.counts == 5)).all():
        if "'SOSORG'" in table.line(int(fine.argmin())):
            raise _sets_by_markers(table)
        table.require(fine, _EXPECTED)
    marker = table.field(1).equal(b"'MARKER'")
    if not marker.any():
        return table, np.full(len(table), marked), marked
    markers, inside = table[marker], np.logical_xor.accumulate(marker) ^ marked
    opens, closes = markers.field(2).equal(b"'INTORG'"), markers.field(2).equal(b"'INTEND'")
    if markers.field(2).equal(b"'SOSORG'").any():
        raise _sets_by_markers(table)
    markers.require((opens | closes) & (markers.counts == 3), _EXPECTED)
    if (wrong := opens != inside[marker]).any():
        due = "'INTEND'" if opens[wrong.argmax()] else "'INTORG'"
        raise markers.error(int(wrong.argmax()), f"the next marker must be {due}. Correct the line.")
    return table[~marker], inside[~marker], bool(inside[-1])


def _sets_by_markers(table: Table) -> InputError:
    return unsupported(table.text.path, "SOS constraints as markers, not in an SOS section")


def _repeated_entry(text: ModelText, matrix: csr_array, rows: Vocabulary, names: Vocabulary) -> InputError:
    owners = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    at = np.argmax((np.diff(matrix.indices) == 0) & (np.diff(owners) == 0))
    row, column = rows.name(owners[at]), names.name(matrix.indices[at])
    problem = f"column {column} has two entries in row {row}. Keep one, or their sum."
    return error_about(text, ["COLUMNS"], problem, column, row)
