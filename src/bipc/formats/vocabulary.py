"""A hash table of words that takes many at once. A `dict` needs several times the time and the memory."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipc.formats.words import BLOCK, Words, differ, mapped_zeros, windows
from bipc.mip.arrays import Indices

_SCATTER = np.uint64(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio, the factor of Fibonacci hashing."""
_SLOTS_PER_WORD = 3
"""At least. A fuller table takes more rounds of probing."""


class Vocabulary:
    """Numbers words from 0, in the order of their first use.

    The table has open addressing with quadratic probing. In each round, every word that is still looking for its slot
    tries the next one. Words are compared in full, so the hash decides only how long that takes.
    """

    def __init__(self) -> None:
        self._count = self._filled = 0
        self._slots = np.full(2**4, -1, np.int32)
        self._data = np.zeros(BLOCK, np.uint8)
        self._starts, self._lengths = np.zeros(1, np.int64), np.zeros(1, np.int32)
        self._hashes = np.zeros(1, np.uint32)

    def __len__(self) -> int:
        return self._count

    def __contains__(self, word: str) -> bool:
        return self.number(word) >= 0

    @property
    def words(self) -> Words:
        return Words(self._data, self._starts[: self._count], self._lengths[: self._count])

    def name(self, number: int) -> str:
        return self.words.word(number).decode(errors="replace")

    def number(self, word: str) -> int:
        """The word's number, or -1."""
        words = Words.split(word.encode())
        return int(self.find(words)[0]) if len(words) == 1 else -1

    def find(self, words: Words) -> Indices:
        """Each word's number, or -1."""
        numbers = np.empty(len(words), np.int32)
        for places, padded in words.by_width():
            self._reserve(0, padded.itemsize)
            numbers[places] = self._probe(padded)[0]
        return numbers

    def add(self, words: Words) -> Indices:
        """Each word's number, which is a new one for a new word."""
        numbers, known = np.empty(len(words), np.int32), self._count
        firsts = []
        for places, padded in words.by_width():
            self._reserve(len(padded), padded.itemsize)
            numbers[places], new = self._probe(padded, add=True)
            firsts.append(places[new])
        if self._count > known:
            first = np.concatenate(firsts)
            self._lengths[known : self._count] = words.lengths[first]
            self._renumber(known, np.argsort(first, kind="stable"), numbers)
        return numbers

    def _probe(self, padded: NDArray[np.bytes_], add: bool = False) -> tuple[Indices, Indices]:
        """The words' numbers, and the first place of each word that was added."""
        keys: NDArray[Any] = padded.view("<u8") if padded.itemsize == BLOCK else padded
        blocks, window, last = self._data.view("<u8"), windows(self._data, keys.dtype.str), len(self._slots) - 1
        hashes = _hashes(padded)
        numbers, looking = np.empty(len(keys), np.int32), np.arange(len(keys))
        slots, step, new = hashes & last, 0, [looking[:0]]
        while len(looking):
            found = self._slots.take(slots)
            if add and len(free := np.flatnonzero(found < 0)[::-1]):
                self._slots[slots[free]] = free  # Of several words that want one slot, the first gets it.
                free = free[self._slots[slots[free]] == free][::-1]
                self._slots[slots[free]] = self._store(keys[free], hashes[looking[free]])
                new.append(looking[free])
                found = self._slots.take(slots)
            numbers[looking if step else slice(None)] = found
            starts = self._starts.take(found, mode="clip")
            stored = blocks.take(starts >> 3) if keys.itemsize == BLOCK else window[starts]  # `take` is far quicker.
            other = np.flatnonzero(differ(stored, keys) & (found >= 0))
            step += 1
            looking, keys, slots = looking.take(other), keys.take(other), (slots.take(other) + step) & last
        return numbers, np.concatenate(new)

    def _store(self, keys: NDArray[Any], hashes: Indices) -> Indices:
        new, end = slice(self._count, self._count + len(keys)), self._filled + keys.nbytes
        self._data[self._filled : end] = keys.view(np.uint8)
        self._starts[new], self._hashes[new] = np.arange(self._filled, end, keys.itemsize), hashes
        self._count, self._filled = new.stop, end
        return np.arange(new.start, new.stop)

    def _renumber(self, known: int, order: Indices, numbers: Indices) -> None:
        """Put the words from `known` on in this order."""
        slots = self._slots_of(np.arange(known, self._count))
        for values in (self._starts, self._lengths, self._hashes):
            values[known : self._count] = values[known + order]
        renamed = np.empty(len(order), np.int32)
        renamed[order] = np.arange(known, self._count)
        self._slots[slots] = renamed
        new = np.flatnonzero(numbers >= known)
        numbers[new] = renamed[numbers[new] - known]

    def _slots_of(self, numbers: Indices, place: bool = False) -> Indices:
        """Where stored words are in the table, or with `place`, where they are put."""
        last, step = len(self._slots) - 1, 0
        slots, looking = self._hashes[numbers].astype(np.int64) & last, np.arange(len(numbers))
        while len(looking):
            tried, wanted = slots[looking], numbers[looking]
            if place:
                free = self._slots[tried] < 0
                self._slots[tried[free]] = wanted[free]
            looking, step = looking[self._slots[tried] != wanted], step + 1
            slots[looking] = (slots[looking] + step) & last
        return slots

    def _reserve(self, count: int, width: int) -> None:
        """Make room for so many words of this width, and for looking at one more."""
        self._data = _grown(self._data, self._filled, (count + 1) * width)
        self._starts, self._lengths, self._hashes = (
            _grown(values, self._count, count) for values in (self._starts, self._lengths, self._hashes)
        )
        if (needed := (self._count + count) * _SLOTS_PER_WORD) > len(self._slots):
            self._slots = mapped_zeros(2 ** needed.bit_length(), self._slots.dtype)
            self._slots[:] = -1
            for numbers in np.array_split(np.arange(self._count, dtype=np.int32), self._count // 2**16 + 1):
                self._slots_of(numbers, place=True)


def _grown(values: NDArray[Any], used: int, more: int) -> NDArray[Any]:
    if used + more <= len(values):
        return values
    larger = mapped_zeros(2 * (used + more), values.dtype)
    larger[:used] = values[:used]
    return larger


def _hashes(padded: NDArray[np.bytes_]) -> Indices:
    """32 bits for each word."""
    blocks = padded.view("<u8").reshape(len(padded), -1)
    # A product carries a change only upwards, so the high bytes are first copied down.
    blocks = blocks ^ (blocks >> np.uint64(29))
    mixed = blocks @ np.cumprod(np.full(blocks.shape[1], _SCATTER)) if blocks.shape[1] > 1 else blocks[:, 0] * _SCATTER
    mixed ^= mixed >> np.uint64(32)
    mixed *= _SCATTER
    return np.asarray(mixed >> np.uint64(32)).view(np.int64)
