"""The sections of an LP file as arrays of names, numbers and operators."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from bipc.formats.live import unsupported
from bipc.formats.lp_scan import Part
from bipc.formats.lp_sections import LpText, Section
from bipc.formats.lp_spelling import ARROW, NAME, OTHER, RELATION, SIGN, UNCLEAR, VALUE, classified
from bipc.formats.lp_usage import resolve
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Words
from bipc.mip.arrays import Floats, Indices, Mask

_FEATURES = {
    "<->": "indicator constraints in which the row sets the binary",
    "[": "quadratic terms",
    **dict.fromkeys(("S1::", "S2::"), "SOS constraints outside an SOS section"),
}


@dataclass(frozen=True)
class Tokens:
    """Statements of one section, with each sign folded into the number or name that follows it."""

    section: Section
    ids: Indices
    lines: Indices
    kinds: Indices
    values: Floats
    """A number's value, a name's sign, and -1, 0 or 1 for `<=`, `=` and `>=`."""
    signed: Mask

    def __getitem__(self, chosen: Mask | slice) -> Tokens:
        ids, lines, kinds = self.ids[chosen], self.lines[chosen], self.kinds[chosen]
        return Tokens(self.section, ids, lines, kinds, self.values[chosen], self.signed[chosen])


@dataclass(frozen=True)
class Lexicon:
    """A file's distinct words, and what each is."""

    words: Words
    kinds: Indices
    values: Floats
    signed: Mask

    def tokens(self, part: Part) -> Tokens:
        kinds = self.kinds.take(part.ids)
        signs = kinds == SIGN
        # A sign before anything but a number, a name or another sign stays, for the grammar to refuse.
        signs &= np.append(signs | (kinds <= VALUE), False)[1:]
        kept, values = np.flatnonzero(~signs), self.values.take(part.ids)
        flipped = np.diff(np.logical_xor.accumulate(signs & (values < 0)).take(kept), prepend=False)
        firsts, ids = np.append(0, kept + 1)[:-1], part.ids.take(kept)
        values, signed = values.take(kept) * (1 - 2 * flipped.view(np.int8)), (firsts < kept) | self.signed.take(ids)
        return Tokens(part.section, ids, part.lines.take(firsts), kinds.take(kept), values, signed)

    def whole_rows(self, parts: Iterable[Part]) -> Iterator[Tokens]:
        """The tokens in batches, each of which ends where a row surely does: `x <= 5`, and then a new line."""
        held: list[Part] = []
        for part in parts:
            if held and held[0].section is not part.section:
                yield self.tokens(Part.joined(held))
                held = []
            kinds = self.kinds.take(part.ids)
            ends = np.flatnonzero(kinds[1:-2] == RELATION) + 3
            fine = (kinds[ends - 3] == NAME) & (kinds[ends - 1] == VALUE) & (kinds[ends] != ARROW)
            for end in ends[fine & (part.lines[ends] != part.lines[ends - 1])][-1:].tolist():
                yield self.tokens(Part.joined([*held, part[:end]]))
                held, part = [], part[end:]
            held.append(part)
        if held:
            yield self.tokens(Part.joined(held))


def lexicon_of(source: LpText, parts: list[Part], vocabulary: Vocabulary, glued: bool) -> Lexicon:
    """Change the parts so that each word is one token. `glued` says that words were cut as they were read."""
    if (colon := vocabulary.number(":")) >= 0:
        parts[:] = [Part.joined(list(group)) for _, group in groupby(parts, lambda part: part.section)]
        for part in parts:
            _join_labels(part, vocabulary, colon)
    kinds, values = classified(vocabulary.words)
    if (kinds == UNCLEAR).any():
        resolve(source, parts, vocabulary, kinds, glued)
        kinds[kinds == UNCLEAR] = NAME
        more_kinds, more_values = classified(vocabulary.words[len(kinds) :])
        more_kinds[more_kinds == UNCLEAR] = OTHER
        kinds, values = np.append(kinds, more_kinds), np.append(values, more_values)
    for word, feature in _FEATURES.items():
        if word in vocabulary:
            raise unsupported(source.path, feature)
    return Lexicon(vocabulary.words, kinds, values, vocabulary.words.starts_with(b"+-") & (kinds == VALUE))


def _join_labels(part: Part, vocabulary: Vocabulary, colon: int) -> None:
    """`cap :` becomes `cap:`."""
    labels = np.flatnonzero(part.ids[1:] == colon)
    names = vocabulary.words[part.ids[labels]].decoded()
    part.ids[labels] = vocabulary.add(Words.split(": ".join([*names, ""]).encode()))
    part.ids, part.lines = np.delete(part.ids, labels + 1), np.delete(part.lines, labels + 1)
