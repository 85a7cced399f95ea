"""The words of a large text as arrays, so that the readers need no Python loop over them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, count

import numpy as np

from bipc.mip.instance import Floats, Indices, Mask

_PIECE = 2**18
_LINE_BREAK = b"\0"  # `read_text` lets no zero byte through.


class Vocabulary:
    """Numbers words in the order of their first use. Only ASCII blanks end a word."""

    def __init__(self) -> None:
        self._ids: dict[bytes, int] = defaultdict(count().__next__)
        self.add([_LINE_BREAK])

    def __len__(self) -> int:
        return len(self._ids)

    def add(self, words: Sequence[bytes]) -> Indices:
        return np.fromiter(map(self._ids.__getitem__, words), np.int32, len(words))

    def find(self, word: bytes) -> int:
        """The word's number, or -1."""
        return self._ids.get(word, -1)

    def words(self) -> list[bytes]:
        return list(self._ids)

    def split(self, text: str, start: int, end: int) -> tuple[Indices, Indices]:
        """The words of `text[start:end]`, and how many line breaks come before each."""
        parts: list[Indices] = [np.zeros(0, np.int32)]
        parts += (self.add(piece.replace(b"\n", b" \0 ").split()) for piece in pieces(text, start, end))
        ids = np.concatenate(parts)
        places = np.flatnonzero(ids)
        return ids[places], (places - np.arange(len(places))).astype(np.int32)


class Spelling:
    """The characters of many words, to ask about all at once."""

    def __init__(self, words: Sequence[bytes]) -> None:
        self._words = words
        # `bytes.join` takes 80 bytes of scratch for each word.
        self._text = b"".join(b"\n".join(words[at : at + 2**14]) + b"\n" for at in range(0, len(words), 2**14))
        characters = np.frombuffer(self._text, np.uint8)
        ends = np.flatnonzero(characters == ord("\n"))
        self._starts = np.concatenate([[0], ends + 1])[:-1]
        self._first, self._last = characters[self._starts], characters[ends - 1]
        self.lengths = ends - self._starts

    def starts_with(self, characters: bytes) -> Mask:
        return _table(characters)[self._first]

    def ends_with(self, characters: bytes) -> Mask:
        return _table(characters)[self._last]

    def holds(self, characters: Iterable[int]) -> Mask:
        found = np.frombuffer(self._text.translate(_table(characters).tobytes()), np.bool_)
        return np.logical_or.reduceat(found, self._starts)

    def numbers(self) -> Floats:
        """Each word's value, or nan. Unlike `float`, this takes neither `1_000` nor `inf`."""
        foreign = set(range(256)) - set(b"0123456789.eE+-\n")
        shaped = self.starts_with(b"0123456789.+-") & ~self.holds(foreign)
        values = np.full(len(self._words), np.nan)
        values[shaped] = np.fromiter(map(_number, compress(self._words, shaped.tobytes())), float)
        return values


def pieces(text: str, start: int, end: int) -> Iterator[bytes]:
    """`text[start:end]` in runs of whole lines. A list of all its words would take many times the text's memory."""
    while start < end:
        stop = text.find("\n", start + _PIECE, end) + 1 or end
        yield text[start:stop].encode()
        start = stop


def words_by_line(piece: bytes) -> Indices:
    """How many words each line has, without the empty lines."""
    blank = np.frombuffer((b" " + piece).translate(_table(b" \t\n\r\v\f").tobytes()), np.bool_)
    starts = np.flatnonzero(blank[:-1] > blank[1:])
    ends = np.searchsorted(starts, np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
    lengths = np.diff(ends, prepend=0, append=len(starts))
    return lengths[lengths > 0]


def decoded(words: Sequence[bytes], ids: Indices) -> tuple[str, ...]:
    return tuple(map(bytes.decode, map(words.__getitem__, ids.tolist())))


def _table(characters: Iterable[int]) -> Mask:
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan
