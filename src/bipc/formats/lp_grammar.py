"""The statements in each kind of LP section.

Each token gets a role from its neighbours, and a table says which role may follow which. So every token either ends up
in the model or is refused with its line, without a Python loop over the tokens.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.lp_sections import LISTS, SENSE, LpText
from bipc.formats.lp_spelling import ARROW, LABEL, NAME, OTHER, RELATION, VALUE
from bipc.formats.lp_tokens import Tokens
from bipc.formats.words import Growing, Words, among
from bipc.mip.arrays import Floats, Indices, Mask

# `cap: 1 <= x - 2 y <= 3` is _LABEL _FAR_SIDE _OPENER _TERM _NEXT_TERM _COLUMN _RELATION _SIDE.
_WRONG, _EDGE, _LABEL, _FAR_SIDE, _OPENER, _RELATION, _SIDE, _FREE = range(8)
_TERM, _NEXT_TERM, _FACTOR, _NEXT_FACTOR, _COLUMN, _CONSTANT, _NEXT_CONSTANT = range(8, 15)

_FIRST = (_TERM, _NEXT_TERM, _FACTOR, _NEXT_FACTOR)
_NEXT = (_NEXT_TERM, _NEXT_FACTOR)
_FACTORS = dict.fromkeys((_FACTOR, _NEXT_FACTOR), (_COLUMN,))
_OBJECTIVE = {
    _EDGE: (_LABEL, *_FIRST, _CONSTANT, _NEXT_CONSTANT, _EDGE),
    _LABEL: (*_FIRST, _CONSTANT, _NEXT_CONSTANT, _EDGE),
    **_FACTORS,
    **dict.fromkeys((_TERM, _NEXT_TERM, _COLUMN, _CONSTANT, _NEXT_CONSTANT), (*_NEXT, _NEXT_CONSTANT, _EDGE)),
}
_ROWS = {
    **dict.fromkeys((_EDGE, _SIDE), (_LABEL, _FAR_SIDE, *_FIRST, _RELATION, _EDGE)),
    _LABEL: (_FAR_SIDE, *_FIRST, _RELATION),
    _FAR_SIDE: (_OPENER,),
    _OPENER: _FIRST,
    **_FACTORS,
    **dict.fromkeys((_TERM, _NEXT_TERM, _COLUMN), (*_NEXT, _RELATION)),
    _RELATION: (_SIDE,),
}
_BOUNDS = {
    **dict.fromkeys((_EDGE, _SIDE, _FREE), (_FAR_SIDE, _TERM, _EDGE)),
    _FAR_SIDE: (_OPENER,),
    _OPENER: (_COLUMN,),
    _COLUMN: (_RELATION, _FAR_SIDE, _TERM, _EDGE),
    _TERM: (_RELATION, _FREE),
    _RELATION: (_SIDE,),
}
_LIST = dict.fromkeys((_EDGE, _TERM), (_TERM, _EDGE))
_NUMBER_AS_NAME = "If it is a column, rename it or export the model as MPS."


@dataclass(frozen=True)
class Rows:
    """Columns and labels are word numbers, with -1 for no label."""

    labels: Indices
    lower: Floats
    upper: Floats
    lengths: Indices
    columns: Indices
    coefficients: Floats
    conditions: Indices
    """For each indicator: its row, its switch, and the value at which the row holds."""

    @staticmethod
    def joined(batches: Iterable[Rows]) -> Rows:
        """Holds one batch at a time."""
        types = (np.int32, np.float64, np.float64, np.int32, np.int32, np.float64, np.int64)
        arrays, before = [Growing(each) for each in types], 0
        for batch in batches:
            batch.conditions[:, 0] += before
            before += len(batch.labels)
            for array, values in zip(arrays, vars(batch).values(), strict=True):
                array.add(values.ravel())
        labels, lower, upper, lengths, columns, coefficients, conditions = (array.take() for array in arrays)
        return Rows(labels, lower, upper, lengths, columns, coefficients, conditions.reshape(-1, 3))


@dataclass(frozen=True)
class Bounds:
    """In the file's order, with nan for a side that an entry leaves alone."""

    columns: Indices
    lower: Floats
    upper: Floats
    starts_line: Mask
    """False for the second entry of `0 <= x <= 5`."""


@dataclass(frozen=True)
class Grammar:
    source: LpText
    words: Words

    def objective(self, tokens: Tokens) -> tuple[Indices, Floats, float]:
        """Columns, their costs, and the constant."""
        roles = _sum_roles(tokens, tokens.kinds == VALUE)
        self._require(tokens, roles, _OBJECTIVE, "a sum such as 3 x - 2.5 y, then Subject To")
        places, costs = _terms(tokens, roles)
        return tokens.ids[places], costs, float(tokens.values[roles >= _CONSTANT].sum())

    def rows(self, tokens: Tokens) -> Rows:
        tokens, conditions = self._conditions(tokens)
        number, relation = tokens.kinds == VALUE, tokens.kinds == RELATION
        far = number & _after(relation) & ~_before(relation)
        # `c: 1 <= 2` with an unlabelled row on the next line is no ranged row.
        new_line = tokens.lines != _before(tokens.lines)
        far &= ~_after(_after(number & _after(new_line) & ~new_line))
        closer = relation & ~_before(far)
        side = number & _before(closer)
        roles = _sum_roles(tokens, number & ~side & ~far)
        roles[far], roles[relation], roles[closer], roles[side] = _FAR_SIDE, _OPENER, _RELATION, _SIDE
        # What follows a side on its line is the rest of a sum, as in `x <= 3 y`, unless it has a label.
        roles[_before(side) & ~new_line & (roles != _LABEL)] = _WRONG
        self._require(tokens, roles, _ROWS, "a row such as cap: 3 x - 2.5 y <= 10, with only a number on the right")

        ends, labelled, ranged = np.flatnonzero(closer), np.flatnonzero(roles == _LABEL), np.flatnonzero(far)
        labels = np.full(len(ends), -1)
        labels[np.searchsorted(ends, labelled)] = tokens.ids[labelled]
        sense, sides = tokens.values[ends], tokens.values[ends + 1]
        lower, upper = np.where(sense < 0, -np.inf, sides), np.where(sense > 0, np.inf, sides)
        rows = np.searchsorted(ends, ranged)
        self._require_one_way(tokens, ranged + 1, ends[rows])
        for far_sides, chosen in ((lower, sense[rows] < 0), (upper, sense[rows] > 0)):
            far_sides[rows[chosen]] = tokens.values[ranged[chosen]]
        places, coefficients = _terms(tokens, roles)
        lengths = np.diff(np.searchsorted(places, ends), prepend=0)
        conditions[:, 0] = np.searchsorted(ends, conditions[:, 0])
        return Rows(labels, lower, upper, lengths, tokens.ids[places], coefficients, conditions)

    def _conditions(self, tokens: Tokens) -> tuple[Tokens, Indices]:
        """The tokens without each `open = 1 ->`, and for each of these the place that it had, its switch and value."""
        arrows = np.flatnonzero(tokens.kinds == ARROW)
        if not len(arrows):
            return tokens, np.zeros((0, 3), np.int64)
        # Around an arrow, from 5 tokens before it on. A section starts as if after a label, and may not end there.
        kinds = np.pad(tokens.kinds, (5, 1), constant_values=LABEL)[arrows[:, None] + np.arange(7)].T
        fine = (kinds[1] == LABEL) | ((kinds[0] == RELATION) & (kinds[1] == VALUE))
        fine &= (kinds[2] == NAME) & (kinds[3] == RELATION) & (kinds[4] == VALUE) & (kinds[6] != LABEL)
        if fine.all():
            fine = (
                ~tokens.signed[arrows - 3]
                & (tokens.values[arrows - 2] == 0)
                & np.isin(tokens.values[arrows - 1], (0, 1))
            )
            fine &= np.diff(arrows, prepend=-5) > 4
        if not fine.all():
            problem = "expected an indicator such as shut: open = 0 -> x + y <= 0, with 0 or 1. Correct the line."
            raise self.error(tokens, arrows[fine.argmin()], problem)
        kept = np.ones(len(tokens.ids), bool)
        kept[arrows[:, None] - np.arange(4)] = False
        places = arrows - 3 - 4 * np.arange(len(arrows))
        conditions = np.column_stack([places, tokens.ids[arrows - 3], tokens.values[arrows - 1].astype(np.int64)])
        return tokens[kept], conditions

    def bounds(self, tokens: Tokens) -> Bounds:
        name, number, relation = (
            (tokens.kinds == NAME) & ~tokens.signed,
            tokens.kinds == VALUE,
            tokens.kinds == RELATION,
        )
        same_line = tokens.lines == _before(tokens.lines)
        free = name & _before(name) & same_line & ~_after(relation)
        free[free] = np.strings.lower(self.words[tokens.ids[free]].heads()) == b"free"
        opener = relation & _after(name)
        roles = np.select(
            [free, name & _before(opener), name, opener, relation, number & _before(relation), number],
            [_FREE, _COLUMN, _TERM, _OPENER, _RELATION, _SIDE, _FAR_SIDE],
            _WRONG,
        )
        roles[same_line & ((roles == _TERM) | (roles == _FAR_SIDE))] = _WRONG
        self._require(tokens, roles, _BOUNDS, "a bound such as 0 <= x <= 5.25, x >= -inf or x free")
        both = np.flatnonzero((roles == _COLUMN) & _after(relation))
        self._require_one_way(tokens, both - 1, both + 1)

        places = np.flatnonzero(relation | free)
        step = np.where(opener[places], -1, 1)
        sense = tokens.values[places] * step
        sides = tokens.values[np.where(free[places], places, places + step)]
        lower = np.where(free[places], -np.inf, np.where(sense >= 0, sides, np.nan))
        # CBC writes `x <= 8` and then `x Free` for a column that has only an upper bound.
        unbounded = np.nan if self.source.writer == "CBC" else np.inf
        upper = np.where(free[places], unbounded, np.where(sense <= 0, sides, np.nan))
        columns = places - step
        return Bounds(tokens.ids[columns], lower, upper, np.diff(columns, prepend=-1) > 0)

    def listed(self, tokens: Tokens) -> Indices:
        if (kind := tokens.section.kind).startswith("semi") and RELATION in tokens.kinds:
            raise unsupported(self.source.path, f"{kind} columns with a threshold of their own, not a lower bound")
        self._require(tokens, np.where((tokens.kinds == NAME) & ~tokens.signed, _TERM, _WRONG), _LIST, "column names")
        return tokens.ids

    def error(self, tokens: Tokens, at: int, problem: str) -> InputError:
        return self.source.error(int(tokens.lines[at]), problem, self._word(tokens, at))

    def _word(self, tokens: Tokens, at: int) -> str:
        return self.words.word(tokens.ids[at]).decode(errors="replace")[:60]

    def _require_one_way(self, tokens: Tokens, first: Indices, second: Indices) -> None:
        if len(crossed := first[tokens.values[first] * tokens.values[second] <= 0]):
            raise self.error(tokens, crossed[0], "two sides need <= twice or >= twice. Correct the line.")

    def _require(self, tokens: Tokens, roles: Indices, follows: Mapping[int, Sequence[int]], expected: str) -> None:
        allowed = np.zeros((16, 16), bool)
        for role, following in follows.items():
            allowed[role, list(following)] = True
        edged = np.pad(roles.astype(np.uint8), 1, constant_values=_EDGE)
        if not (fine := among(edged[:-1] * np.uint8(16) + edged[1:], bytes(np.flatnonzero(allowed).tolist()))).all():
            at = min(int(fine.argmin()), len(roles) - 1)
            raise self._fault(tokens, roles, at, expected)

    def _fault(self, tokens: Tokens, roles: Indices, at: int, expected: str) -> InputError:
        kinds = tokens.kinds
        if kinds[at] != OTHER and OTHER in kinds[at + 1 : at + 2]:
            at += 1
        word = self._word(tokens, at)
        if kinds[at] in (OTHER, ARROW):
            return self.error(
                tokens, at, f"{word!r} stands where a number or a name belongs. Write terms as in 5.25 x."
            )
        if word == "<" and re.search(r"=\s*[01]\s*<-", self.source.file.line(int(tokens.lines[at]))):
            return unsupported(self.source.path, "indicator constraints in which the row sets the binary")
        for place in (max(at - 1, 0), at):
            line = np.flatnonzero(tokens.lines == tokens.lines[place])
            title = " ".join(self._word(tokens, each) for each in line[:4])
            if re.fullmatch(SENSE, self._word(tokens, line[0]), re.IGNORECASE):
                return self.error(tokens, place, "this is a second objective. Keep one.")
            if re.fullmatch(r"[A-Za-z -]{4,}", title) and not tokens.signed[line].any():
                problem = f"{title} is neither a section that bipc knows nor a whole entry. Correct the line."
                return self.error(tokens, place, problem)
        if kinds[at] == VALUE and tokens.section.kind in LISTS:
            return self.error(tokens, at, f"{word} is a number where a name belongs. {_NUMBER_AS_NAME}")
        if roles[at] >= _CONSTANT and not (
            at and roles[at - 1] in (_TERM, _NEXT_TERM, _COLUMN) and roles[at] == _CONSTANT
        ):
            problem = f"{word} is a constant among the terms. Move it to the right-hand side. {_NUMBER_AS_NAME}"
            return self.error(tokens, at, problem)
        if at and kinds[at] == RELATION and kinds[at - 1] == VALUE and tokens.section.kind == "bounds":
            return self.error(tokens, at, f"{self._word(tokens, at - 1)} is a number. {_NUMBER_AS_NAME}")
        if at and roles[at] in (_LABEL, _FAR_SIDE, _TERM) and tokens.lines[at] != tokens.lines[at - 1]:
            at -= 1  # The statement before is unfinished.
        return self.error(tokens, at, f"expected {expected}. Correct the line.")


def _sum_roles(tokens: Tokens, number: Mask) -> Indices:
    name = tokens.kinds == NAME
    factor = number & _after(name & ~tokens.signed)
    roles = name * np.uint8(_TERM) + number * np.uint8(_CONSTANT) - factor * np.uint8(_CONSTANT - _FACTOR)
    roles += tokens.signed & (name | number)
    roles[_before(factor)], roles[tokens.kinds == LABEL] = _COLUMN, _LABEL
    return roles


def _terms(tokens: Tokens, roles: Indices) -> tuple[Indices, Floats]:
    """The places of the columns, and their coefficients."""
    places = np.flatnonzero(tokens.kinds == NAME)
    return places, tokens.values[places - (roles[places] == _COLUMN)]


def _before(values: NDArray[Any]) -> NDArray[Any]:
    """For each token, the value of the one before it."""
    return np.concatenate([np.zeros_like(values[:1]), values[:-1]])


def _after(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[1:], np.zeros_like(values[:1])])
