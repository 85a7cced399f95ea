"""Telling names from sums and products in an LP file.

The format lets `3x+y` stand for `3 x + y`, while PuLP, Gurobi, SCIP and linopy write names such as `20ft` and `a-b` as
they are. So a word of that shape is judged by how the whole file uses it.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from bipc.errors import InputError
from bipc.formats.lp_gluing import number_lengths
from bipc.formats.lp_scan import Part
from bipc.formats.lp_sections import LISTS, LpText
from bipc.formats.lp_spelling import LABEL, NAME, PART, PRODUCT, RELATION, UNCLEAR, VALUE, classified
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import DIGITS, Words
from bipc.mip.arrays import Indices, Mask


def resolve(source: LpText, parts: Sequence[Part], vocabulary: Vocabulary, kinds: Indices, glued: bool) -> None:
    """Replace each unclear word that is no name by its tokens. `glued` says that other words were cut already."""
    if source.writer in ("Gurobi", "SCIP"):  # They end a word only at a blank.
        return
    usage = _Usage(source, parts, vocabulary, kinds)
    unclear = np.flatnonzero((kinds == UNCLEAR) & usage.used & ~usage.listed)
    words = vocabulary.words[unclear]
    factors = _factor_lengths(words)
    sums = usage.sums(unclear[factors == 0])
    pieces = vocabulary.add(Words.of(list(chain.from_iterable(sums.values()))))

    unclear, words, factors = unclear[factors > 0], words[factors > 0], factors[factors > 0]
    tails = Words(words.data, words.starts + factors, words.lengths - factors)
    chosen = usage.products(unclear, tails, glued or bool(sums))
    factor_ids = vocabulary.add(Words(words.data, words.starts, factors)[chosen])
    halves = np.column_stack([factor_ids, vocabulary.add(tails[chosen])]).ravel()

    if len(cut := np.append(list(sums), unclear[chosen]).astype(np.int64)):
        counts = np.append([len(found) for found in sums.values()], np.full(len(factor_ids), 2))
        _expand(parts, len(kinds), cut, counts, np.append(pieces, halves))


def _factor_lengths(words: Words) -> Indices:
    """For a word such as `3x`, how long its number is, and for any other word 0."""
    lengths = number_lengths(words.data, words.starts)
    led = np.flatnonzero(lengths)
    tails = Words(words.data, words.starts[led] + lengths[led], words.lengths[led] - lengths[led])
    for at in np.append(led[classified(tails)[0] != NAME], np.flatnonzero(lengths == 0)).tolist():
        product = PRODUCT.fullmatch(words.word(at))
        lengths[at] = product.start(1) if product else 0
    return lengths


def _expand(parts: Sequence[Part], size: int, cut: Indices, counts: Indices, pieces: Indices) -> None:
    """Put the pieces, so many for each word that is cut, in its place."""
    times, starts = np.ones(size, np.int32), np.full(size, -1, np.int32)
    times[cut], starts[cut] = counts, np.cumsum(counts) - counts
    is_cut = starts >= 0
    for part in parts:
        if len(places := np.flatnonzero(is_cut.take(part.ids))):
            words, repeats = part.ids[places], np.ones(len(part.ids), np.int64)
            repeats[places] = lengths = times[words]
            before, steps = np.cumsum(lengths) - lengths, np.arange(lengths.sum())
            part.ids, part.lines = np.repeat(part.ids, repeats), np.repeat(part.lines, repeats)
            targets = np.repeat(places - np.arange(len(places)), lengths) + steps
            part.ids[targets] = pieces[np.repeat(starts[words] - before, lengths) + steps]


class _Usage:
    """What the places of its words say about a file."""

    def __init__(self, source: LpText, parts: Sequence[Part], vocabulary: Vocabulary, kinds: Indices) -> None:
        self.source, self.parts, self.vocabulary, self.kinds = source, parts, vocabulary, kinds
        self.words = vocabulary.words
        self.used, self.listed, self.bounded, self.after_coefficient = np.zeros((4, len(kinds)), bool)
        for part in parts:
            self.used[part.ids] = True
            if part.section.kind in LISTS:
                self.listed[part.ids] = True
            elif part.section.kind == "bounds":
                self.bounded[part.ids] = True
            else:
                follows = (kinds.take(part.ids[:-1]) == VALUE) & (part.lines[:-1] == part.lines[1:])
                self.after_coefficient[part.ids[1:].compress(follows)] = True

    def sums(self, ids: Indices) -> dict[int, list[bytes]]:
        """Among words with an operator in them, those that are not names, in their parts."""
        pieces, shared = {}, dict[bytes, bytes]()
        for at in ids.tolist():
            if not self._is_name(at, word := self.words.word(at)):
                # The pieces repeat, and would take most of the memory if each were kept.
                found = PART.findall(word)
                pieces[at] = list(map(shared.setdefault, found, found))
        declared = self.words[(self.listed | self.bounded) & (self.kinds == UNCLEAR)].decoded()
        if names := set(filter(PRODUCT.fullmatch, map(str.encode, declared))):
            for at, found in pieces.items():  # `20ft+y` in a file that has a column `20ft`.
                for name in filter(names.__contains__, map(bytes.__add__, found, found[1:])):
                    raise self._error(at, f"the column {name.decode()} starts with a digit. Put blanks around it.")
        return pieces

    def _is_name(self, at: int, word: bytes) -> bool:
        if self.source.writer == "PuLP" and self._is_name_by_pulp(at, word):
            return True
        if not self.bounded[at]:
            return False
        if re.fullmatch(rb"[^-+].*#[0-9]+", word) and (self.after_coefficient[at] or b"=" not in word):
            return True  # linopy numbers its names.
        return not re.search(rb"^[-+]|[<>=]", word)

    def _is_name_by_pulp(self, at: int, word: bytes) -> bool:
        """PuLP 3 replaces some operators in names, and PuLP 4 none. Both leave blanks, so a sum is a user's edit."""
        if not re.search(rb"[-+>\[\]]|<=|^[<=]|[*^]$", word):
            return True
        if not re.match(rb"(?![<>=]).*[^-+<>=\[\]*^/.0-9]", word):  # A side, a bracket or the like.
            return False
        if word.endswith((b"+", b"-")) or self._plain_names.isdisjoint(PART.findall(word)):
            return True
        is_edit = re.search(rb"[<>=:\[^]|(?:^|[-+])[0-9.]+[A-Za-z_]", word) or word.startswith((b"+", b"-"))
        if not (is_edit or self.bounded[at]):
            raise self._error(
                at,
                f"{word.decode()} may be one name, as PuLP 4 writes it, or a sum of other columns. "
                "Put blanks around the signs of a sum. For a name, export the model as MPS.",
            )
        return False

    @cached_property
    def _plain_names(self) -> set[bytes]:
        return set(map(str.encode, self.words[self.used & (self.kinds == NAME)].decoded()))

    def products(self, ids: Indices, tails: Words, glued: bool) -> Mask:
        """Which words such as `3x`, with their tails such as `x`, are a coefficient and a column."""
        pulp = self.source.writer == "PuLP" and not glued
        is_column, bounded = self.vocabulary.find(tails) >= 0, self.bounded[ids]
        open_: Mask = ~(self.after_coefficient[ids] | (bounded & (pulp | ~is_column)))
        listed = self.words[self.listed & (self.kinds == UNCLEAR)]
        has_names = not open_.all() or listed.starts_with(DIGITS + b".").any()
        of_columns = open_ & is_column
        if pulp and (has_names or not of_columns.any()):
            return np.zeros(len(ids), bool)
        self._refuse(of_columns & (pulp or has_names or bounded), ids, tails)
        if has_names:
            return np.zeros(len(ids), bool)
        # Nobody writes `1_overtime` for 1 times `_overtime`, unless there is such a column.
        underscored = np.flatnonzero(~is_column & tails.starts_with(b"_"))
        open_[underscored] = ~tails[underscored].holds(bytes(set(range(1, 256)) - set(DIGITS + b"_")))
        if (doubtful := open_ & ~is_column).any():
            if (self.after_coefficient & (self.kinds == NAME)).any() and not (of_columns.any() or glued):
                self._refuse(doubtful, ids, tails)
            self._refuse(self._merged(ids, tails, doubtful), ids, tails)
        return open_

    def _merged(self, ids: Indices, tails: Words, doubtful: Mask) -> Mask:
        """The words that follow another with their tail in one sum: `20ft + 40ft` is hardly meant as `60 ft`."""
        tail_of, merged = np.full(len(self.kinds), -1, np.int32), np.zeros(len(self.kinds), bool)
        tail_of[ids[doubtful]] = Vocabulary().add(tails[doubtful])
        for part in self.parts:
            kinds, places = self.kinds[part.ids], np.flatnonzero((tail_of >= 0)[part.ids])
            # Both counts only rise, so their sum is the same for the words of one sum on one line.
            sums = np.cumsum((kinds == RELATION) | (kinds == LABEL), dtype=np.int32)[places] + part.lines[places]
            keys = sums.astype(np.int64) * len(ids) + tail_of[part.ids[places]]
            order = np.argsort(keys, kind="stable")
            words = part.ids[places[order]]
            merged[words[1:][(np.diff(keys[order]) == 0) & (np.diff(words) != 0)]] = True
        return merged[ids]

    def _refuse(self, ambiguous: Mask, ids: Indices, tails: Words) -> None:
        for at in np.flatnonzero(ambiguous)[:1].tolist():
            word, tail = self.vocabulary.name(ids[at]), tails.word(at).decode()
            factor = word.removesuffix(tail)
            raise self._error(
                ids[at],
                f"{word} may be a name that starts with a digit, or {factor} times {tail}. "
                f"Write '1 {word}' for the name or '{factor} {tail}' for the product, or export the model as MPS.",
            )

    def _error(self, at: int, problem: str) -> InputError:
        line = next(part.lines[part.ids == at][0] for part in self.parts if at in part.ids)
        return self.source.error(int(line), problem, self.vocabulary.name(at))
