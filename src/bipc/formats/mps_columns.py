"""The COLUMNS section, which is the bulk of an MPS file."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import NoReturn

import numpy as np
from scipy.sparse import csc_array

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.mps_section import GAP, VALUE, Section
from bipc.formats.words import pieces, words_by_line
from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.mip.names import repeated, reveal_all

_LINE = rf"\S++{GAP}(?:\S++{GAP}{VALUE}(?:{GAP}\S++{GAP}{VALUE})?|'MARKER'{GAP}'INT(?:ORG|END)')"
_MARKERS = np.array([b"'INTORG'", b"'INTEND'"], dtype=object)
_EXPECTED = "a column, then one or two pairs of a row and a number such as 5.25"


def read_columns(section: Section, rows: Sequence[str], kept: int) -> Instance:
    """Costs, coefficients, column names and integer markers.

    `rows` has the model's `kept` rows, then the objective, then the rows to leave out.
    """
    index = {row.encode(): at for at, row in enumerate(rows)}
    names: list[bytes] = []
    blocks: list[tuple[Mask, Indices, Indices, Floats]] = [
        (np.zeros(0, bool), np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0))
    ]
    marked, count = False, 0
    for piece in pieces(section.text, section.start, section.end):
        words, lengths = np.array(piece.split(), dtype=object), words_by_line(piece)
        starts = np.cumsum(lengths) - lengths
        if ((lengths != 3) & (lengths != 5)).any():
            _refuse(section, rows)
        marker = words[starts + 1] == b"'MARKER'"
        turns = np.resize(_MARKERS[::-1] if marked else _MARKERS, marker.sum())
        if (words[starts[marker] + 2] != turns).any() or (lengths[marker] != 3).any():
            _refuse(section, rows)
        inside = np.logical_xor.accumulate(marker)[~marker] ^ marked
        marked ^= len(turns) % 2 == 1

        starts, pairs = starts[~marker], lengths[~marker] // 2
        owners = np.concatenate([np.array(names[-1:] or [b""], dtype=object), words[starts]])
        new = owners[1:] != owners[:-1]
        names += owners[1:][new].tolist()
        before = np.cumsum(pairs) - pairs
        places = np.repeat(starts + 1 - 2 * before, pairs) + 2 * np.arange(pairs.sum())
        entries = np.fromiter(map(index.get, words[places].tolist(), repeat(-1)), np.int32, len(places))
        if (entries < 0).any() or (values := _values(words[places + 1].tolist())) is None:
            _refuse(section, rows)
        blocks.append((inside[new], count + before[new], entries, values))
        count += len(entries)

    integer, firsts, entries, values = map(np.concatenate, zip(*blocks, strict=True))
    columns = reveal_all([name.decode() for name in names])
    matrix = csc_array((values, entries, np.append(firsts, count).astype(np.int32)), (len(rows), len(names))).tocsr()
    if not matrix.has_canonical_format or repeated(columns):
        _refuse(section, rows)
    return Instance(
        cost=matrix[[kept]].toarray().ravel(),
        matrix=matrix[:kept],
        row_lower=np.zeros(kept),
        row_upper=np.zeros(kept),
        lower=np.zeros(len(columns)),
        upper=np.full(len(columns), np.inf),
        integer=integer,
        column_names=columns,
        row_names=tuple(rows[:kept]),
    )


def _values(words: list[bytes]) -> Floats | None:
    """None unless all are numbers. `float` alone would also take `nan` and `1_000`."""
    text = b" ".join(words)
    if letters := text.translate(None, b"0123456789.eE+- "):
        if letters.strip(b"dD"):
            return None
        words = text.lower().replace(b"d", b"e").split()  # Fortran writes 1D3.
    try:
        return np.fromiter(map(float, words), float, len(words))
    except ValueError:
        return None


def _refuse(section: Section, rows: Sequence[str]) -> NoReturn:
    """Walk the entries one by one, which is worth the time only once something is known to be wrong."""
    if section.find("'SOSORG'"):
        raise unsupported(section.path, "SOS constraints")
    section.require(_LINE, _EXPECTED)
    known, columns, entries = set(rows), set[str](), set[str]()
    current, due = None, "'INTORG'"
    for at, (column, *pairs) in section.lines():
        if pairs[0] == "'MARKER'":
            if pairs[1] != due:
                raise section.error(at, f"the next marker must be {due}. Correct the line.")
            due = "'INTEND'" if due == "'INTORG'" else "'INTORG'"
            continue
        if column != current:
            if column in columns:
                raise section.error(at, f"column {column} was listed before. Keep each column's entries together.")
            current, entries = column, set()
            columns.add(column)
        for row in pairs[::2]:
            if row not in known:
                raise section.error(at, f"the model has no row {row}. Correct the name or add the row to ROWS.")
            if row in entries:
                raise section.error(at, f"column {column} has two entries in row {row}. Keep one, or their sum.")
            entries.add(row)
    raise InputError(f"{section.path}: each line of the COLUMNS section needs {_EXPECTED}. Correct the section.")
