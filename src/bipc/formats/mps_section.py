"""The lines of an MPS file, section by section."""

from __future__ import annotations

from collections.abc import Container, Iterator

import numpy as np

from bipc.errors import InputError, some_of
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.mps_table import Table
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import among

CUTS = ("USERCUTS", "MODELCUTS")
ROW_SECTIONS = ("ROWS", "LAZYCONS", "DELAYEDROWS", *CUTS)
SPECIAL = ("INDICATORS", "SOS", "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON")
COMMENTS = "*"
"""The title of the lines that start with a star, wherever they are."""

_UNSUPPORTED = {
    "SETS": "SOS constraints in a SETS section, not an SOS section",
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), "a quadratic objective"),
    **dict.fromkeys(("QCMATRIX", "CSECTION"), "quadratic constraints"),
    "SCENARIOS": "multiple scenarios",
    "NLCONS": "nonlinear constraints",
    "NLOBJ": "a nonlinear objective",
    "SLPDATA": "nonlinear constraints",
}
_ALONE = (*ROW_SECTIONS, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", "OBJSENSE", *SPECIAL, *_UNSUPPORTED)
_WITH_WORDS = ("NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION", "SCENARIOS", "LAZYCONS")
"""Headers that may have more on their line, if they are not indented."""
_INITIALS = "".join(title[0] + title[0].lower() for title in (*_ALONE, *_WITH_WORDS)).encode()


def tables_of(text: ModelText) -> Iterator[tuple[str, Table]]:
    """The file's lines, many at a time, with the title of their section. A section gives at least one table."""
    seen, stray = list[str](), None
    for title, is_new, table in _cut_at_headers(text):
        if is_new and title not in _UNSUPPORTED:
            # Pyomo starts an SOS section for each set.
            if (title in seen and title not in SPECIAL) or "ENDATA" in seen:
                raise table.error(0, f"{title} is repeated or follows ENDATA. Keep one model in the file.")
            seen.append(title)
        if is_new:
            table = table.without_header() if title in ("OBJSENSE", "OBJNAME") else table[1:]
        if title in _UNSUPPORTED and len(table):
            raise unsupported(text.path, _UNSUPPORTED[title])
        if title in ("", "NAME"):
            stray = stray or table
        else:
            yield title, table
    if "ROWS" in seen and "ENDATA" not in seen:
        raise InputError(f"{text.path} has no ENDATA line, so it is probably truncated. Copy or export it again.")
    if missing := [title for title in ("ROWS", "COLUMNS") if title not in seen]:
        raise InputError(f"{text.path} has no {missing[0]} section, so it is not a whole MPS file. Export it again.")
    if stray:
        raise stray.malformed(0, "a section such as ROWS, or a comment that starts with *")


def _cut_at_headers(text: ModelText) -> Iterator[tuple[str, bool, Table]]:
    """Each table with its title, and whether its first line is the header."""
    title, line = "", 1
    for piece in text.pieces():
        table, breaks = Table.of(text, piece, line)
        line += breaks
        starts = table.words.starts[table.firsts]
        initials, flush = table.words.data[starts], table.words.data[starts - 1] == ord("\n")
        if (comments := flush & (initials == ord("*"))).any():
            yield COMMENTS, False, table[comments]
            table, initials, flush = table[~comments], initials[~comments], flush[~comments]
        start, is_new = 0, False
        likely = np.flatnonzero((flush | (table.counts == 1)) & among(initials, _INITIALS))
        for at, word in zip(likely.tolist(), table[likely].field(0).decoded(), strict=True):
            if word.isascii() and (
                (word.upper() in _ALONE and table.counts[at] == 1) or (word.upper() in _WITH_WORDS and flush[at])
            ):
                yield title, is_new, table[start:at]
                title, start, is_new = word.upper(), at, True
        yield title, is_new, table[start:]


def error_about(text: ModelText, titles: Container[str], problem: str, name: str, other: str = "") -> InputError:
    """For a fault that shows when its line is gone: an error at the sections' last line that holds these names."""
    last = 1
    for title, table in tables_of(text):
        if title in titles:
            last = table.numbers[table.holds(name) & table.holds(other or name)].max(initial=last)
    return text.error(int(last), problem)


def require_one_set(text: ModelText, title: str, sets: Vocabulary) -> None:
    if len(sets) > 1:
        names = sets.words.decoded()
        problem = f"the section has several sets ({some_of(names)}), and solvers differ on which count. Keep one."
        raise error_about(text, [title], problem, names[1])
