"""The words of a large text as arrays, so that the readers need neither a Python loop nor a Python object for each."""

from __future__ import annotations

import math
import mmap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from bipc.mip.arrays import Floats, Indices, Mask

BLOCK = 8
"""Words are compared in blocks of this many bytes."""
DIGITS = b"0123456789"

BATCH = 2**15
"""Words that are copied at once."""
_MAPPED_FROM = 2**16
"""Bytes."""
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(BLOCK + 1)], "<u8")
_POWERS = np.array([float(10**count) for count in range(BLOCK + 1)])
_NOT_IN_NUMBERS = bytes(set(range(1, 256)) - set(DIGITS + b".eE+-"))


@dataclass(frozen=True)
class Words:
    """Stretches of UTF-8 text. It holds no zero byte within a word, and goes on for a block after the last."""

    data: NDArray[np.uint8]
    starts: Indices
    lengths: Indices

    @staticmethod
    def split(text: bytes) -> Words:
        """Only ASCII blanks end a word. `data` has a line break before the text."""
        data = np.frombuffer(b"".join((b"\n", text, b" " * 2 * BLOCK)), np.uint8)
        blank = blanks(data)
        edges = np.flatnonzero(blank[1:] != blank[:-1])
        return Words(data, edges[::2] + 1, edges[1::2] - edges[::2])

    @staticmethod
    def of(words: Sequence[bytes]) -> Words:
        return Words.split(b" ".join(words))

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: Indices | Mask | slice) -> Words:
        return Words(self.data, self.starts[chosen], self.lengths[chosen])

    def word(self, at: int) -> bytes:
        return self.data[self.starts[at] : self.starts[at] + self.lengths[at]].tobytes()

    def decoded(self) -> list[str]:
        names = np.empty(len(self), object)
        for places, padded in self.by_width():
            names[places] = np.fromiter(map(bytes.decode, padded.tolist()), object, len(padded))
        return list(names.tolist())

    def by_line(self) -> Indices:
        """How many words each line has. There is one more line than there are line breaks."""
        breaks = np.searchsorted(self.starts, np.flatnonzero(self.data == ord("\n")))
        return np.diff(breaks, append=len(self))

    def by_width(self) -> Iterator[tuple[Indices, NDArray[np.bytes_]]]:
        """Groups of words that take equally many blocks: their places, and their bytes with at least one zero after."""
        for first in range(0, len(self), BATCH):
            batch = self[first : first + BATCH]
            widths = (batch.lengths >> 3) + 1  # Quicker than a division by BLOCK.
            least, most = int(widths.min()), int(widths.max())
            for width in range(least, most + 1) if most - least < BLOCK else np.unique(widths).tolist():
                if len(places := np.flatnonzero(widths == width)):
                    group = batch if least == most else batch[places]
                    padded = windows(self.data, f"S{width * BLOCK}")[group.starts]
                    padded.view("<u8")[width - 1 :: width] &= _FIRST_BYTES.take(group.lengths & (BLOCK - 1))
                    yield places + first, padded

    def heads(self) -> NDArray[np.bytes_]:
        """Each word's first block."""
        blocks = windows(self.data, "<u8")[self.starts] & _FIRST_BYTES[np.minimum(self.lengths, BLOCK)]
        return blocks.astype("<u8", copy=False).view(f"S{BLOCK}")

    def equal(self, word: bytes) -> Mask:
        found = (self.lengths == len(word)) & (self.data[self.starts] == word[0])
        for places, padded in self[chosen := np.flatnonzero(found)].by_width():
            found[chosen[places]] = padded == word
        return found

    def repeats(self) -> Mask:
        """Which words are known to be the same as the word before. A few such words may be missed."""
        found = np.zeros(len(self), bool)
        for places, padded in self.by_width():
            found[places[1:]] = ~differ(padded[1:], padded[:-1]) & (np.diff(places) == 1)
        return found

    def starts_with(self, characters: bytes) -> Mask:
        return among(self.data.take(self.starts), characters)

    def ends_with(self, characters: bytes) -> Mask:
        return among(self.data.take(self.starts + self.lengths - 1), characters)

    def holds(self, characters: bytes) -> Mask:
        found = np.zeros(len(self), bool)
        for places, padded in self.by_width():
            blocks = np.frombuffer(padded.tobytes().translate(_table(characters)), np.uint64)
            found[places] = _any_block(blocks != 0, padded.itemsize // BLOCK)
        return found

    def short_decimals(self) -> Floats:
        """The values of words such as `-12.5` that fit in a block, and nan for all others.

        The digits and the power of ten are exact as floats, so their quotient is rounded just as `float` rounds.
        """
        characters = np.ascontiguousarray(self.heads().view(np.uint8).reshape(-1, BLOCK).T)
        whole, (digits, decimals, points) = np.zeros(len(self), np.uint32), np.zeros((3, len(self)), np.uint8)
        for column in characters[: self.lengths.max(initial=0)]:
            digit = column - np.uint8(ord("0"))
            is_digit = (digit < 10).view(np.uint8)
            whole *= is_digit * np.uint8(9) + np.uint8(1)
            whole += digit * is_digit
            digits += is_digit
            decimals += is_digit & points
            points += column == ord(".")
        negative = characters[0] == ord("-")
        fine = (
            (digits + points + (negative | (characters[0] == ord("+"))) == self.lengths) & (points < 2) & (digits > 0)
        )
        return np.where(fine, whole / _POWERS[decimals] * (1 - 2 * negative.view(np.int8)), np.nan)

    def numbers(self) -> Floats:
        """Each word's value, or nan. Unlike `float`, this takes neither `1_000` nor `inf`."""
        shaped = np.flatnonzero(self.starts_with(DIGITS + b".+-") & self.ends_with(DIGITS + b"."))
        values = np.full(len(self), np.nan)
        values[shaped] = self[shaped].short_decimals()
        shaped = shaped[np.isnan(values[shaped])]
        shaped = shaped[~self[shaped].holds(_NOT_IN_NUMBERS)]
        for places, padded in self[shaped].by_width():
            try:
                values[shaped[places]] = np.fromiter(map(float, padded.tolist()), float, len(padded))
            except ValueError:
                values[shaped[places]] = [_number(word) for word in padded.tolist()]
        return values


def differ(first: NDArray[Any], second: NDArray[Any]) -> Mask:
    """For items of whole blocks. NumPy compares strings byte by byte, which takes several times as long."""
    return _any_block(first.view(np.uint64) != second.view(np.uint64), first.itemsize // BLOCK)


def _any_block(blocks: Mask, width: int) -> Mask:
    if width > BLOCK:
        return np.asarray(blocks.reshape(-1, width).any(axis=1))
    found = blocks[::width]
    for at in range(1, width):
        found = found | blocks[at::width]
    return found


def blanks(data: NDArray[np.uint8]) -> Mask:
    return np.asarray((data == ord(" ")) | (data - np.uint8(ord("\t")) <= ord("\r") - ord("\t")))


def mapped_zeros(count: int, dtype: DTypeLike) -> NDArray[Any]:
    """Mapped pages take memory only once they are written, and go back to the system. The heap would keep them."""
    if (size := count * np.dtype(dtype).itemsize) < _MAPPED_FROM:
        return np.zeros(count, dtype)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype)


def among(data: NDArray[np.uint8], characters: bytes) -> Mask:
    return np.frombuffer(bytearray(data).translate(_table(characters)), bool)


def windows(data: NDArray[np.uint8], dtype: str) -> NDArray[Any]:
    """A view with one item that starts at each byte."""
    return np.ndarray(len(data) - np.dtype(dtype).itemsize + 1, dtype, data, strides=(1,))


class Growing:
    """An array that is built from parts. Joining a list of them at the end would take twice the memory."""

    def __init__(self, dtype: type) -> None:
        self._dtype, self._bytes = dtype, bytearray()

    def add(self, part: NDArray[Any]) -> None:
        self._bytes += np.ascontiguousarray(part, self._dtype).data

    def take(self) -> NDArray[Any]:
        """The whole array, which this object then lets go of."""
        whole, self._bytes = self._bytes, bytearray()
        return np.frombuffer(whole, self._dtype)


@cache
def _table(characters: bytes) -> bytes:
    return bytes(byte in characters for byte in range(256))


def _number(word: bytes) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan
