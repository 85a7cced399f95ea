"""The words of an LP file as names, numbers and operators.

The format lets `3x+y` stand for `3 x + y`, while PuLP, Gurobi, SCIP and linopy write names such as `20ft` and `a-b` as
they are. So a word of that shape is judged by how the whole file uses it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.lp_sections import LISTS, LpText, Section
from bipc.formats.text import NUMBER
from bipc.formats.words import Spelling, Vocabulary
from bipc.mip.instance import Floats, Indices, Mask

NAME, VALUE, LABEL, SIGN, RELATION, OTHER, _UNCLEAR = range(7)

_SYMBOLS = {
    **{b"+": (SIGN, 1.0), b"-": (SIGN, -1.0), b"=": (RELATION, 0.0), b"==": (RELATION, 0.0)},
    **dict.fromkeys((b"<", b"<=", b"=<"), (RELATION, -1.0)),
    **dict.fromkeys((b">", b">=", b"=>"), (RELATION, 1.0)),
    **dict.fromkeys((b"->", b"<->", b"[", b"]", b"*", b"^", b":", b"::"), (OTHER, math.nan)),
}
_FEATURES = {b"->": "indicator constraints", b"[": "quadratic terms", b"S1::": "SOS constraints"}
_FEATURES[b"S2::"] = _FEATURES[b"S1::"]
_UNSIGNED = NUMBER.removeprefix("[+-]?+").encode()
_NAME = rb"(?![\[\]0-9]|\.[0-9])[^-+*^<>=:](?>(?:[^-+*^<>=:\[(]+|\[[^\]]*\]|\([^)]*\)|[\[(])*)"
_WHOLE_NAME = re.compile(_NAME)
_PART = re.compile(rb"^[^:\[<>=]+(?:\[[^\]]*\])*:+|->|[<>=]=|=[<>]|%b|%b|." % (_UNSIGNED, _NAME))
_PRODUCT = re.compile(rb"%b(%b)" % (_UNSIGNED, _NAME))
_INFINITY = re.compile(rb"[+-]?inf(?:inity)?", re.IGNORECASE)
# What a spreadsheet, a word processor or a sum in brackets leaves behind, and any LP parser would take for a column.
_NO_NAME = re.compile(
    rb"[-+]?(?:nan|[0-9]*(?:[,.][0-9]+)+)|,.*|#N/A|#[A-Z/0]+[!?]|\([^)]*|(?:%b).*"
    % "\N{MINUS SIGN}|\N{EN DASH}|\N{LESS-THAN OR EQUAL TO}|\N{GREATER-THAN OR EQUAL TO}".encode(),
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Tokens:
    """One section, with each sign folded into the number or name that follows it."""

    section: Section
    ids: Indices
    lines: Indices
    kinds: Indices
    values: Floats
    """A number's value, a name's sign, and -1, 0 or 1 for `<=`, `=` and `>=`."""
    signed: Mask


def tokens_of(source: LpText, sections: Sequence[Section]) -> tuple[list[bytes], list[Tokens]]:
    """The distinct words, and each section's tokens."""
    vocabulary = Vocabulary()
    parts = []
    for section in sections:
        ids, lines = vocabulary.split(source.text, section.start, section.end)
        parts.append((ids, lines + section.line))
    words = vocabulary.words()
    kinds, values, signed = _classified(words)
    if (colon := vocabulary.find(b":")) > 0:
        parts = [_with_labels_joined(vocabulary, words, colon, *part) for part in parts]
        words = vocabulary.words()
        kinds, values, signed = _classified(words)
    if (kinds == _UNCLEAR).any():
        pieces = _Usage(source, sections, parts, vocabulary, kinds).pieces()
        kinds[kinds == _UNCLEAR] = NAME
        if pieces:
            parts = _expanded(vocabulary, parts, pieces)
            known, words = len(words), vocabulary.words()
            more = _classified([b"-", *words[known:]])
            kinds, values, signed = (np.append(a, b[1:]) for a, b in zip((kinds, values, signed), more, strict=True))
            kinds[kinds == _UNCLEAR] = OTHER
    for word, feature in _FEATURES.items():
        if vocabulary.find(word) > 0:
            raise unsupported(source.path, feature)
    values[kinds == NAME], signed[kinds != VALUE] = 1, False
    return words, [
        _folded(section, ids, lines, kinds[ids], values[ids], signed[ids])
        for section, (ids, lines) in zip(sections, parts, strict=True)
    ]


def _classified(words: Sequence[bytes]) -> tuple[Indices, Floats, Mask]:
    spelling = Spelling(words)
    values = spelling.numbers()
    kinds = np.where(np.isnan(values), NAME, VALUE).astype(np.int8)
    kinds[spelling.ends_with(b":") & (spelling.lengths > 1)] = LABEL
    odd = spelling.starts_with(b"0123456789.,#([]\xe2") | spelling.holds(b"+-*^<>=:")
    odd |= spelling.starts_with(b"iInN") & np.isin(spelling.lengths, (3, 8))
    for at in np.flatnonzero(odd & (kinds == NAME)).tolist():
        word = words[at]
        if word in _SYMBOLS:
            kinds[at], values[at] = _SYMBOLS[word]
        elif _INFINITY.fullmatch(word):
            kinds[at], values[at] = VALUE, float(word)
        elif _NO_NAME.fullmatch(word):
            kinds[at] = OTHER
        elif not _WHOLE_NAME.fullmatch(word):
            kinds[at] = _UNCLEAR
    return kinds, values, spelling.starts_with(b"+-")


def _with_labels_joined(
    vocabulary: Vocabulary, words: list[bytes], colon: int, ids: Indices, lines: Indices
) -> tuple[Indices, Indices]:
    """`cap :` becomes `cap:`."""
    labels = np.flatnonzero(ids[1:] == colon)
    ids[labels] = vocabulary.add([words[at] + b":" for at in ids[labels].tolist()])
    return np.delete(ids, labels + 1), np.delete(lines, labels + 1)


class _Usage:
    """What the places of its words say about a file."""

    def __init__(
        self,
        source: LpText,
        sections: Sequence[Section],
        parts: Sequence[tuple[Indices, Indices]],
        vocabulary: Vocabulary,
        kinds: Indices,
    ) -> None:
        self.source, self.parts, self.vocabulary, self.kinds = source, parts, vocabulary, kinds
        self.words = vocabulary.words()
        self.used, self.listed, self.bounded, self.after_coefficient = np.zeros((4, len(kinds)), bool)
        for section, (ids, lines) in zip(sections, parts, strict=True):
            self.used[ids] = True
            if section.kind in LISTS:
                self.listed[ids] = True
            elif section.kind == "bounds":
                self.bounded[ids] = True
            else:
                follows = (kinds[ids[:-1]] == VALUE) & (lines[:-1] == lines[1:])
                self.after_coefficient[ids[1:][follows]] = True

    def pieces(self) -> dict[int, list[bytes]]:
        """The unclear words that are not names, in their parts."""
        if self.source.writer in ("Gurobi", "SCIP"):  # They end a word only at a blank.
            return {}
        pieces, products, shared = {}, {}, dict[bytes, bytes]()
        for at in np.flatnonzero((self.kinds == _UNCLEAR) & self.used & ~self.listed).tolist():
            word = self.words[at]
            if product := _PRODUCT.fullmatch(word):
                products[at] = product[1]
            elif not self._is_name(at):
                # The pieces repeat, and would take most of the memory if each were kept.
                found = _PART.findall(word)
                pieces[at] = list(map(shared.setdefault, found, found))
        for at in self._products(products, pieces):
            pieces[at] = [self.words[at].removesuffix(products[at]), products[at]]
        if ((self.listed | self.bounded) & (self.kinds == _UNCLEAR)).any():
            for at, found in pieces.items():
                self._refuse_cut_names(at, found)
        return pieces

    def _is_name(self, at: int) -> bool:
        """For a word with an operator in it."""
        word = self.words[at]
        if self.source.writer == "PuLP" and not re.search(rb"[-+>\[\]]|<=|^[<=]|[*^]$", word):
            return True  # PuLP replaces some operators in names, and keeps the others.
        if not self.bounded[at]:
            return False
        if re.fullmatch(rb"[^-+].*#[0-9]+", word) and (self.after_coefficient[at] or b"=" not in word):
            return True  # linopy numbers its names.
        return not re.search(rb"^[-+]|[<>=]", word)

    def _products(self, tails: dict[int, bytes], pieces: dict[int, list[bytes]]) -> list[int]:
        """Among words such as `3x`, with their tails such as `x`, those that are a coefficient and a column."""
        glued = set(chain.from_iterable(pieces.values()))
        pulp = self.source.writer == "PuLP" and not glued

        def is_column(tail: bytes) -> bool:
            return tail in glued or self.vocabulary.find(tail) > 0

        names = {at for at in tails if self.after_coefficient[at]}
        names |= {at for at, tail in tails.items() if self.bounded[at] and (pulp or not is_column(tail))}
        listed = np.flatnonzero(self.listed & (self.kinds == _UNCLEAR)).tolist()
        has_names = bool(names) or any(self.words[at][:1] in b"0123456789." for at in listed)
        open_ = [at for at in tails if at not in names]
        of_columns = [at for at in open_ if is_column(tails[at])]
        if pulp and (has_names or not of_columns):
            return []
        if of_columns and (pulp or has_names):
            raise self._ambiguous(of_columns[0], tails)
        if bounded := [at for at in of_columns if self.bounded[at]]:
            raise self._ambiguous(bounded[0], tails)
        if has_names:
            return []
        # Nobody writes `1_overtime` for 1 times `_overtime`, unless there is such a column.
        open_ = [at for at in open_ if is_column(tails[at]) or not re.match(rb"_.*[^0-9_]", tails[at])]
        if doubtful := [at for at in open_ if not is_column(tails[at])]:
            spaced = (self.after_coefficient & (self.kinds == NAME)).any()
            if spaced and not (of_columns or glued):
                raise self._ambiguous(doubtful[0], tails)
            self._refuse_merging(set(doubtful), tails)
        return open_

    def _refuse_merging(self, doubtful: set[int], tails: dict[int, bytes]) -> None:
        """`20ft + 40ft` is hardly meant as `60 ft`."""
        for ids, lines in self.parts:
            places = np.flatnonzero(np.isin(ids, list(doubtful)))
            sums = np.cumsum(np.isin(self.kinds[ids], (RELATION, LABEL)))[places]
            seen: dict[tuple[int, int, bytes], int] = {}
            for at, line, which in zip(ids[places].tolist(), lines[places].tolist(), sums.tolist(), strict=True):
                if seen.setdefault((line, which, tails[at]), at) != at:
                    raise self._ambiguous(at, tails)

    def _refuse_cut_names(self, at: int, pieces: list[bytes]) -> None:
        """`20ft+y` in a file that has a column `20ft`."""
        for joined in map(bytes.__add__, pieces, pieces[1:]):
            whole = self.vocabulary.find(joined)
            if whole > 0 and (self.listed[whole] or self.bounded[whole]) and _PRODUCT.fullmatch(joined):
                raise self._error(at, f"the column {joined.decode()} starts with a digit. Put blanks around it.")

    def _ambiguous(self, at: int, tails: dict[int, bytes]) -> InputError:
        word, tail = self.words[at].decode(), tails[at].decode()
        factor = word.removesuffix(tail)
        return self._error(
            at,
            f"{word} may be a name that starts with a digit, or {factor} times {tail}. "
            f"Write '1 {word}' for the name or '{factor} {tail}' for the product, or export the model as MPS.",
        )

    def _error(self, at: int, problem: str) -> InputError:
        line = next(lines[ids == at][0] for ids, lines in self.parts if at in ids)
        return self.source.error(int(line), problem, self.words[at].decode())


def _expanded(
    vocabulary: Vocabulary, parts: Sequence[tuple[Indices, Indices]], pieces: dict[int, list[bytes]]
) -> list[tuple[Indices, Indices]]:
    """Put each word's pieces in its place."""
    size, split = len(vocabulary), list(pieces)
    counts, starts = np.ones(size, np.int64), np.arange(size)
    counts[split] = [len(found) for found in pieces.values()]
    starts[split] = size + np.cumsum(counts[split]) - counts[split]
    table = np.append(np.arange(size), vocabulary.add(list(chain.from_iterable(pieces.values()))))
    result = []
    for ids, lines in parts:
        times = counts[ids]
        places = np.repeat(starts[ids] - np.cumsum(times) + times, times) + np.arange(times.sum())
        result.append((table[places], np.repeat(lines, times)))
    return result


def _folded(section: Section, ids: Indices, lines: Indices, kinds: Indices, values: Floats, signed: Mask) -> Tokens:
    signs = kinds == SIGN
    places = np.flatnonzero(signs)
    operands = places + 1
    while (further := np.append(signs, False)[operands]).any():
        operands += further
    stray = np.append(kinds, OTHER)[operands] > VALUE
    signs[places[stray]] = False  # These stay, for the grammar to refuse.
    places, operands = places[~stray], operands[~stray]
    np.negative.at(values, operands[values[places] < 0])
    signed[operands] = True
    lines[operands] = lines[places]
    kept = np.flatnonzero(~signs)
    return Tokens(section, ids[kept], lines[kept], kinds[kept], values[kept], signed[kept])
