"""Cutting words such as `cap:3x-2.5y<=10` into their tokens, many at once.

A cut is made only where the word has no other reading. What stays uncut is judged later, word by word.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bipc.formats.words import BLOCK, DIGITS, Words, among, blanks, windows
from bipc.mip.arrays import Indices, Mask

_RELATIONS = b"<>="
_NOT_DIGITS = bytes(byte not in DIGITS for byte in range(256))


def cut(words: Words, in_bounds: bool) -> Words:
    """The tokens, or `words` itself if no word is cut. Among bounds `a-b` is a name, so a word needs a relation."""
    data = words.data
    marks = _outside_brackets(data, np.flatnonzero(_is_mark(data)))
    owners = np.repeat(np.arange(len(words)), np.diff(np.searchsorted(marks, words.starts), append=len(marks)))
    mark, before, after = data.take(marks), data.take(marks - 1), data.take(marks + 1)
    relation, colon, sign = among(mark, _RELATIONS), mark == ord(":"), among(mark, b"+-")

    # A label may hold signs, and a word is left whole unless its one colon ends a label.
    colons = np.bincount(owners[colon], minlength=len(words))
    label_ends = np.zeros(len(words), np.int64)
    label_ends[owners[colon]] = marks[colon]
    in_label = marks < label_ends[owners]
    whole = (colons > 1) | words.ends_with(b":") | words.starts_with(b":")
    whole[owners[in_label & relation]] = True
    if in_bounds:
        whole |= (np.bincount(owners[relation], minlength=len(words)) == 0) | words.holds(b"#")
    open_ = ~in_label & ~whole[owners]

    digit_follows = among(after, DIGITS)
    sign &= ~(digit_follows & among(before, b"eE") & among(data[marks - 2], DIGITS + b"."))
    arrow = (mark == ord("-")) & (after == ord(">"))
    signs_a_number = digit_follows.copy()
    maybe_infinite = np.flatnonzero(among(after, b"iI"))
    signs_a_number[maybe_infinite] = np.strings.lower(windows(data, "S3")[marks[maybe_infinite] + 1]) == b"inf"
    cut_before = (sign & ~(arrow & (before == ord("<")))) | (
        relation & ~among(before, _RELATIONS) & ~((mark == ord(">")) & (before == ord("-")))
    )
    two_way = (mark == ord("<")) & (after == ord("-")) & (data[marks + 2] == ord(">"))
    cut_after = colon | (sign & ~arrow & ~signs_a_number) | (relation & ~among(after, _RELATIONS) & ~two_way)

    # `3x` alone may be a name, but not within `3x+y`.
    operators = (cut_before | cut_after | (relation & ~two_way)) & open_
    glued = np.zeros(len(words), bool)
    glued[owners.compress(operators)] = True
    terms = np.append(words.starts[glued & (colons == 0)], marks.compress(operators) + 1)
    lengths = number_lengths(data, terms)
    cuts = (marks.compress(cut_before & open_), marks.compress(cut_after & open_) + 1, (terms + lengths)[lengths > 0])
    return _cut_at(words, np.concatenate(cuts, dtype=np.int32))


def number_lengths(data: NDArray[np.uint8], starts: Indices) -> Indices:
    """How long the unsigned number at each start is. 0 if there is none, or if a point follows it."""
    first, second, lengths = data.take(starts), data.take(starts + 1), np.zeros(len(starts), np.int64)
    chosen = np.flatnonzero(among(first, DIGITS) | ((first == ord(".")) & among(second, DIGITS)))
    ends = _past_digits(data, starts[chosen])
    ends = _past_digits(data, ends + (data[ends] == ord(".")))
    marked = np.flatnonzero(among(data[ends], b"eE"))
    exponents = ends[marked] + 1 + among(data[ends[marked] + 1], b"+-")
    real = among(data[exponents], DIGITS)
    ends[marked[real]] = _past_digits(data, exponents[real])
    lengths[chosen] = np.where(data[ends] == ord("."), 0, ends - starts[chosen])
    return lengths


def _past_digits(data: NDArray[np.uint8], places: Indices) -> Indices:
    places, moving = places.copy(), np.arange(len(places))
    while len(moving):
        # Digits become zero bytes, and the zeros at the block's start are counted as bits.
        others = np.frombuffer(windows(data, "<u8")[places[moving]].tobytes().translate(_NOT_DIGITS), "<u8")
        steps = np.bitwise_count((others - np.uint64(1)) & ~others) >> 3
        places[moving] += steps
        moving = moving[steps == BLOCK]
    return places


def _is_mark(data: NDArray[np.uint8]) -> Mask:
    """Comparisons run on many bytes at once, and so beat a look-up table."""
    found = np.zeros(len(data), bool)
    for mark in b"+-:[]()" + _RELATIONS:
        found |= data == mark
    return found


def _outside_brackets(data: NDArray[np.uint8], marks: Indices) -> Indices:
    """The marks that are no brackets, and after which no bracket before them is open."""
    mark, places = data[marks], np.arange(1, len(marks) + 1, dtype=np.int32)
    outside: Mask = ~among(mark, b"[]()")
    for opener, closer in (b"[]", b"()"):
        if (opens := mark == opener).any():
            outside &= np.maximum.accumulate(places * opens) <= np.maximum.accumulate(places * (mark == closer))
    return marks.compress(outside)


def _cut_at(words: Words, places: Indices) -> Words:
    """Cut before these bytes, each of which is within a word or at its edge."""
    places = np.sort(places)
    within = ~(blanks(words.data.take(places - 1)) | blanks(words.data.take(places)))
    if not len(places := places.compress(within & (np.diff(places, prepend=-1) > 0))):
        return words
    starts, ends = (
        np.sort(np.concatenate([edges, places], dtype=np.int32)).astype(np.intp)
        for edges in (words.starts, words.starts + words.lengths)
    )
    return Words(words.data, starts, ends - starts)
