"""One pass over an LP file, which turns its words into numbers.

Which line is a header can depend on the whole file. But up to the first line that may start another kind of section
there are only sums, and they are the bulk. So these are numbered as they come, and their text is dropped.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bipc.formats.lp_gluing import cut
from bipc.formats.lp_sections import (
    LISTS,
    SUMS,
    WHOLE_WORDS,
    LpText,
    Section,
    possible_headers,
    sections_of,
    without_comments,
)
from bipc.formats.lp_special import PLACEHOLDER, without_placeholders
from bipc.formats.lp_spelling import UNCLEAR, classified
from bipc.formats.model_text import ModelText, runs_of_text
from bipc.formats.text import NUMBER
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Words, mapped_zeros
from bipc.formats.writers import lp_writer
from bipc.mip.arrays import Indices

_NO_WORDS = np.zeros((2, 0), np.int32)
_GLPK_CONSTANT = re.compile(rf"^\\\* constant term = ({NUMBER}) \*\\".encode(), re.MULTILINE)


@dataclass
class Part:
    """Whole lines of a section: their words as numbers in the vocabulary, and the line of each."""

    section: Section
    ids: Indices
    lines: Indices

    def __getitem__(self, words: slice) -> Part:
        return Part(self.section, self.ids[words], self.lines[words])

    @staticmethod
    def joined(parts: Sequence[Part]) -> Part:
        ids, lines = np.concatenate([part.ids for part in parts]), np.concatenate([part.lines for part in parts])
        return Part(parts[0].section, ids, lines)


class Scan(NamedTuple):
    source: LpText
    sections: list[Section]
    parts: list[Part]
    """In the file's order, and at least one for each section of sums, bounds or names."""
    vocabulary: Vocabulary
    glued: bool
    """Whether any word was cut into tokens."""
    constant: float
    """The objective's, if a comment gives it."""


def scan(file: ModelText) -> Scan:
    """Words such as `x+y` are cut at once. If the file then declares a name such as `a-b`, it is read again."""
    writer = lp_writer(file)
    found = _Scanner(file, writer, cuts=writer not in WHOLE_WORDS).run()
    if found.glued:
        declared = np.zeros(len(found.vocabulary), bool)
        for part in found.parts:
            declared[part.ids] |= part.section.kind not in SUMS
        if UNCLEAR in classified(found.vocabulary.words[declared])[0]:
            del found
            return _Scanner(file, writer, cuts=False).run()
    return found


def _has_placeholder(words: Words) -> bool:
    return any(head.startswith(PLACEHOLDER) for head in words[words.starts_with(PLACEHOLDER[:1])].heads().tolist())


class _Stretch(NamedTuple):
    place: int
    ids: Indices
    lines: Indices
    next_line: int


class _Scanner:
    def __init__(self, file: ModelText, writer: str, cuts: bool) -> None:
        self.file, self.writer, self.cuts = file, writer, cuts
        self.vocabulary, self.glued, self.constant = Vocabulary(), False, 0.0
        self.spaced = 0
        """How many pieces of sums had nothing to cut."""

    def run(self) -> Scan:
        source, stretches = self._read()
        sections = sections_of(source)
        source = without_placeholders(source, sections)
        parts = []
        for section in sections:
            if section.kind not in (*SUMS, *LISTS, "bounds"):
                continue
            start, line = section.start, section.line
            while stretches and (place := stretches[0].place) <= section.end + 1:
                parts += self._parts(source, section, start, min(place, section.end), line)
                _, ids, lines, line = stretches.pop(0)
                parts.append(Part(section, ids, lines))
                start = place
            parts += self._parts(source, section, start, section.end, line) or [Part(section, *_NO_WORDS)]
        return Scan(source, sections, parts, self.vocabulary, self.glued, self.constant)

    def _parts(self, source: LpText, section: Section, start: int, end: int, line: int) -> list[Part]:
        parts = []
        for piece in runs_of_text(source.text, start, end):
            ids, lines, line = self._numbered(Words.split(piece), line, section.kind)
            parts.append(Part(section, ids, lines))
        return parts

    def _read(self) -> tuple[LpText, list[_Stretch]]:
        kept, stretches, gaps = ["\n"], [], []
        line, place, started, in_sums = 1, 1, False, True
        for piece in self.file.pieces():
            if self.writer == "GLPK" and (constant := _GLPK_CONSTANT.search(piece)):
                self.constant = float(constant[1])
            piece = without_comments(piece, self.writer)
            if in_sums:
                words = Words.split(piece)
                counts = words.by_line()
                headers = possible_headers(piece, words[(np.cumsum(counts) - counts)[counts > 0]])
                in_sums = headers.issubset(SUMS)
                # Finding the sections needs the file's last word, and the sign before a word that is like a header.
                needed = not len(words) or words.word(-1).lower().endswith((b"+", b"-", b"end"))
                if started and not (headers or needed or _has_placeholder(words)):
                    stretches.append(_Stretch(place, *self._numbered(words, line, "rows", counts)))
                    gaps.append((place, len(counts) - 1))
                    piece = b""
                started, line = started or len(words) > 0, line + len(counts) - 1
            kept.append(piece.decode())
            place += len(kept[-1])
        return LpText(self.file, "".join([*kept, "\n"]), gaps, self.writer, self.vocabulary.words), stretches

    def _numbered(
        self, words: Words, line: int, kind: str, counts: Indices | None = None
    ) -> tuple[Indices, Indices, int]:
        """The words' numbers and lines, and the piece's last line."""
        # A writer that leaves blanks does so throughout. If not, its later words are only cut more slowly.
        if self.cuts and kind not in LISTS and (self.glued or self.spaced < 3):
            tokens = cut(words, kind == "bounds")
            if tokens is words:
                self.spaced += 1
            else:
                words, counts, self.glued = tokens, None, True
        counts = words.by_line() if counts is None else counts
        ids, lines = mapped_zeros(2 * len(words), np.int32).reshape(2, -1)
        ids[:], lines[:] = self.vocabulary.add(words), np.repeat(np.arange(line, line + len(counts)), counts)
        return ids, lines, line + len(counts) - 1
