"""Many lines of an MPS file as fields, and errors that quote them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bipc.errors import InputError
from bipc.formats.model_text import ModelText
from bipc.formats.text import NUMBER
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Words
from bipc.mip.arrays import Floats, Indices, Mask

VALUE = NUMBER.replace("eE", "eEdD")
SIDE = rf"(?:{VALUE}|[+-]?(?i:inf(?:inity)?))"


@dataclass(frozen=True)
class Table:
    """No line is empty."""

    text: ModelText
    words: Words
    firsts: Indices
    """Each line's first word."""
    counts: Indices
    numbers: Indices
    """Each line's number in the file."""
    has_dollar: bool

    @staticmethod
    def of(text: ModelText, piece: bytes, first_line: int) -> tuple[Table, int]:
        """The table of a piece of the text, and how many line breaks the piece has."""
        words = Words.split(piece)
        counts = words.by_line()
        filled, breaks = np.flatnonzero(counts), len(counts) - 1
        counts = counts[filled]
        return Table(text, words, np.cumsum(counts) - counts, counts, filled + first_line, b"$" in piece), breaks

    def __len__(self) -> int:
        return len(self.firsts)

    def __getitem__(self, lines: Indices | Mask | slice) -> Table:
        return replace(self, firsts=self.firsts[lines], counts=self.counts[lines], numbers=self.numbers[lines])

    def field(self, number: int) -> Words:
        return self.words[self.firsts + number]

    def line(self, line: int) -> list[str]:
        first = self.firsts[line]
        return [self.words.word(at).decode() for at in range(first, first + self.counts[line])]

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line's number and text."""
        data, starts = self.words.data.tobytes(), self.words.starts[self.firsts].tolist()
        for number, start in zip(self.numbers.tolist(), starts, strict=True):
            yield number, data[data.rfind(b"\n", 0, start) + 1 : data.find(b"\n", start)].decode()

    def holds(self, word: str) -> Mask:
        before = np.append(0, np.cumsum(self.words.equal(word.encode())))
        return before[self.firsts + self.counts] > before[self.firsts]

    def without_header(self) -> Table:
        """Without the first word."""
        header = np.arange(len(self)) == 0
        return replace(self, firsts=self.firsts + header, counts=self.counts - header)[self.counts > header]

    def without_comments(self, first: int, names: Vocabulary | None = None) -> Table:
        """A word that starts with `$` ends its line, from the field `first` on, unless it is a name."""
        if not (self.has_dollar and len(self)):
            return self
        marks = np.flatnonzero(self.words.starts_with(b"$"))
        if names:
            marks = marks[names.find(self.words[marks]) < 0]
        lines = np.maximum(np.searchsorted(self.firsts, marks, "right") - 1, 0)
        fields = marks - self.firsts[lines]
        ends = (fields >= first) | ((fields == 2) & (self.words.lengths[marks] == 1))
        counts = self.counts.copy()
        np.minimum.at(counts, lines[ends], fields[ends])
        return replace(self, counts=counts)

    def pairs(self, expected: str, shape: str) -> tuple[Indices, Words, Floats]:
        """The one or two pairs of a row and a number that end each line: their lines, rows and numbers."""
        lines, places = np.arange(len(self)), self.firsts + self.counts % 2
        if self.counts.max(initial=0) > 3:
            lines = np.repeat(lines, self.counts // 2)
            is_second = np.diff(lines, prepend=-1) == 0
            places = places[lines] + 2 * is_second
        values = numbers(self.words[places + 1], shape)
        if (wrong := np.isnan(values)).any():
            raise self.malformed(lines[wrong.argmax()], expected)
        return lines, self.words[places], values

    def require(self, fine: Mask, expected: str) -> None:
        if not fine.all():
            raise self.malformed(int(fine.argmin()), expected)

    def malformed(self, line: int, expected: str) -> InputError:
        return self.error(line, fault(self.counts[line], expected))

    def error(self, line: int, problem: str) -> InputError:
        return self.text.error(int(self.numbers[line]), problem)


def fault(count: int, expected: str) -> str:
    """What is wrong with a line of so many words."""
    if count == 1:
        return "this is neither a known section nor a whole entry. Correct the line."
    return f"expected {expected}. Correct the line."


def number(word: str, shape: str = VALUE) -> float:
    """The word's value, or nan. Fortran writes 1D3."""
    return float(word.lower().replace("d", "e")) if re.fullmatch(shape, word, re.ASCII) else np.nan


def numbers(words: Words, shape: str) -> Floats:
    """As `number`. Models repeat their numbers, so each long one is converted once."""
    result = words.short_decimals()
    if len(long := np.flatnonzero(np.isnan(result))):
        distinct = Vocabulary()
        which = distinct.add(words[long])
        values = distinct.words.numbers()
        odd = np.flatnonzero(np.isnan(values))
        values[odd] = [number(word, shape) for word in distinct.words[odd].decoded()]
        result[long] = values[which]
    return result


def codes(words: Words, kinds: tuple[str, ...]) -> Indices:
    """Each word's place among a few short keywords in either case, or -1."""
    heads = np.frombuffer(words.heads().tobytes().upper(), "<u8")
    found = np.full(len(words), -1, np.int8)
    for code, kind in enumerate(kinds):
        found[heads == int.from_bytes(kind.encode(), "little")] = code
    return found
