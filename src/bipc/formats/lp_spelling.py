"""What a word of an LP file is, as far as its spelling tells."""

from __future__ import annotations

import math
import re

import numpy as np

from bipc.formats.text import NUMBER
from bipc.formats.words import BATCH, DIGITS, Words
from bipc.mip.arrays import Floats, Indices

NAME, VALUE, LABEL, SIGN, RELATION, ARROW, OTHER, UNCLEAR = range(8)
"""UNCLEAR is a word such as `3x` or `a-b`, which may be a name or several tokens."""

_SYMBOLS = {
    **{b"+": (SIGN, 1.0), b"-": (SIGN, -1.0), b"=": (RELATION, 0.0), b"==": (RELATION, 0.0), b"->": (ARROW, math.nan)},
    **dict.fromkeys((b"<", b"<=", b"=<"), (RELATION, -1.0)),
    **dict.fromkeys((b">", b">=", b"=>"), (RELATION, 1.0)),
    **dict.fromkeys((b"<->", b"[", b"]", b"*", b"^", b":", b"::"), (OTHER, math.nan)),
}
_UNSIGNED = NUMBER.removeprefix("[+-]?+").encode()
_NAME = rb"(?![\[\]0-9]|\.[0-9])[^-+*^<>=:](?>(?:[^-+*^<>=:\[(]+|\[[^\]]*\]|\([^)]*\)|[\[(])*)"
_WHOLE_NAME = re.compile(_NAME)
PART = re.compile(rb"^[^:\[<>=]+(?:\[[^\]]*\])*:+|<?->|[<>=]=|=[<>]|%b|%b|." % (_UNSIGNED, _NAME))
PRODUCT = re.compile(rb"%b(%b)" % (_UNSIGNED, _NAME))
_INFINITY = re.compile(rb"[+-]?inf(?:inity)?", re.IGNORECASE)
# What a spreadsheet, a word processor or a sum in brackets leaves behind, and any LP parser would take for a column.
_NO_NAME = re.compile(
    rb"[-+]?(?:nan|[0-9]*(?:[,.][0-9]+)+)|,.*|#N/A|#[A-Z/0]+[!?]|\([^)]*|(?:%b).*"
    % "\N{MINUS SIGN}|\N{EN DASH}|\N{LESS-THAN OR EQUAL TO}|\N{GREATER-THAN OR EQUAL TO}".encode(),
    re.IGNORECASE,
)
_OPERATORS = b"+-*^<>=:"
_NOT_IN_NUMERALS = bytes(set(range(1, 256)) - set(DIGITS + b",."))


def classified(words: Words) -> tuple[Indices, Floats]:
    """Each word's kind, and its value: a number's, 1 for a name, and -1, 0 or 1 for `<=`, `=` and `>=`."""
    kinds, values = np.empty(len(words), np.int8), np.empty(len(words))
    for start in range(0, len(words), BATCH):
        batch = slice(start, start + BATCH)
        kinds[batch], values[batch] = _classified(words[batch])
    return kinds, values


def _classified(words: Words) -> tuple[Indices, Floats]:
    values = words.numbers()
    kinds = np.where(np.isnan(values), np.int8(NAME), np.int8(VALUE))
    kinds[words.ends_with(b":") & (words.lengths > 1)] = LABEL
    led = np.flatnonzero(words.starts_with(DIGITS) & (kinds == NAME))
    kinds[led[words[led].holds(_NOT_IN_NUMERALS)]] = UNCLEAR

    rest = np.flatnonzero(kinds == NAME)
    names = words[rest]
    odd = names.starts_with(DIGITS + b".,#([]\xe2") | names.holds(_OPERATORS)
    odd |= names.starts_with(b"iInN") & ((names.lengths == len("nan")) | (names.lengths == len("infinity")))
    for places, padded in names[odd].by_width():
        for at, word in zip(rest[odd][places].tolist(), padded.tolist(), strict=True):
            if word in _SYMBOLS:
                kinds[at], values[at] = _SYMBOLS[word]
            elif _INFINITY.fullmatch(word):
                kinds[at], values[at] = VALUE, float(word)
            elif _NO_NAME.fullmatch(word):
                kinds[at] = OTHER
            elif not _WHOLE_NAME.fullmatch(word):
                kinds[at] = UNCLEAR
    values[(kinds == NAME) | (kinds == UNCLEAR)] = 1
    return kinds, values
