"""The sections of an LP file that hold SOS, general and piecewise-linear constraints."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NoReturn

from bipc.formats.lp_sections import LpText, Section
from bipc.formats.special_parts import FUNCTIONS, function_refusal, general_constraint, with_slopes
from bipc.formats.text import NUMBER
from bipc.mip.special.constraints import SOS, Piecewise, PiecewiseCost, Special

PLACEHOLDER = b"__pwl("

_FLAGS = re.ASCII | re.IGNORECASE
_BLANKS = re.compile(r"\s*+", _FLAGS)
_LABEL = re.compile(r"(\S+?)[ \t]*:(?=\s)|([^\s:=]+)[ \t]*:", _FLAGS)
_SET = re.compile(r"(?:(\S*?)\s*:\s*)??S([0-9]+)\s*::", _FLAGS)
_NUMBER = re.compile(rf"(?:{NUMBER}|[+-]?inf(?:inity)?)(?![^\s,()])", _FLAGS)
_FUNCTION = re.compile(r"(\w+)\s*(?::\s*)?\(", _FLAGS)
_OPTIONS = re.compile(r"\(\s[^()]*\)", _FLAGS)
_POINTS = "points such as (0, 0) (10, 2.5)"


def without_placeholders(source: LpText, sections: Sequence[Section]) -> LpText:
    """In the objective, Gurobi writes `__pwl(x)` for the cost that PWLObj gives to x. This puts `0 x` in its place."""
    text, objective = source.text, sections[0]
    if text.find(PLACEHOLDER.decode(), objective.start, objective.end) < 0:
        return source
    costs = " ".join(text[each.start : each.end] for each in sections if each.kind == "pwlobj")
    priced = set(re.findall(r"(\S+?)\s*:(?=\s*\()", costs))

    def zero_cost(found: re.Match[str]) -> str:
        if found[1] or found[3] not in priced:
            problem = f"__pwl({found[3]}) needs a plus before it, and its points under PWLObj. Correct the file."
            raise source.error_at(found.start(3), problem)
        return f"{found[2]}0 {found[3]}".ljust(len(found[0]))

    head = re.sub(r"(-?)(\s*)__pwl\((\S+)\)", zero_cost, text[: objective.end])
    return replace(source, text=head + text[objective.end :])


def special_constraints(source: LpText, sections: Sequence[Section], names: Sequence[str]) -> list[Special]:
    """What these sections say about the columns of these names."""
    if not sections:
        return []
    cursor = _Cursor(source, names)
    return [_STATEMENTS[section.kind](cursor) for section in sections for _ in cursor.statements(section)]


class _Cursor:
    """A place in a section. Names may hold brackets, commas and colons, so only the list of columns can end one."""

    def __init__(self, source: LpText, names: Sequence[str]) -> None:
        self.source, self.at, self.end = source, 0, 0
        self.index = {name: at for at, name in enumerate(names)}
        self._word = re.compile(rf"\S{{1,{max(map(len, names), default=0) + 80}}}", _FLAGS)

    def statements(self, section: Section) -> Iterator[None]:
        self.end = section.end
        self._move_to(section.start)
        while self.at < self.end:
            yield

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.source.text, self.at, self.end)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := self.peek(pattern):
            self._move_to(found.end())
        return found

    def skip(self, mark: str) -> bool:
        if found := self.source.text.startswith(mark, self.at, self.end):
            self._move_to(self.at + 1)
        return found

    def require(self, mark: str, expected: str) -> None:
        if not self.skip(mark):
            self.refuse(expected)

    def label(self) -> str:
        return found[1] or found[2] if (found := self.take(_LABEL)) else ""

    def number(self, expected: str) -> float:
        return float((self.take(_NUMBER) or self.refuse(expected))[0])

    def column(self, expected: str) -> int:
        word = (self.peek(self._word) or self.refuse(expected))[0]
        ends = [len(word)] if word in self.index else [mark.start() for mark in re.finditer("[,:=()]", word)]
        for end in reversed(ends):
            if word[:end] in self.index:
                self._move_to(self.at + end)
                return self.index[word[:end]]
        if word[0] in ",:=()":
            self.refuse(expected)
        name = re.sub(r":[^:\])]*$|,$", "", word)
        raise self.source.error_at(
            self.at, f"the model has no column {name}. Correct the name or list it under Bounds."
        )

    def points(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        x, y = list[float](), list[float]()
        while self.skip("("):
            x.append(self.number(_POINTS))
            self.require(",", _POINTS)
            y.append(self.number(_POINTS))
            self.require(")", _POINTS)
        return (tuple(x), tuple(y)) if x else self.refuse(_POINTS)

    def refuse(self, expected: str) -> NoReturn:
        at = self.at if self.at < self.end else len(self.source.text[: self.end].rstrip())
        raise self.source.error_at(at, f"expected {expected}. Correct the line.")

    def _move_to(self, at: int) -> None:
        self.at = blanks.end() if (blanks := _BLANKS.match(self.source.text, at, self.end)) else self.end


def _set(cursor: _Cursor) -> SOS:
    expected = "a set such as pick: S1 :: x:1 y:2"
    start, head = cursor.at, cursor.take(_SET) or cursor.refuse(expected)
    if head[2] not in ("1", "2"):
        raise cursor.source.error_at(start, f"this set is of type {head[2]}. Write S1 or S2.")
    columns, weights = [], []
    while cursor.at < cursor.end and not cursor.peek(_SET):
        columns.append(cursor.column(expected))
        cursor.require(":", expected)
        weights.append(cursor.number(expected))
    return SOS(int(head[2]), tuple(columns), tuple(weights), head[1] or "")


def _general(cursor: _Cursor) -> Special:
    """`name: r = MAX ( x , y , 3 )` and `name: r = PWL ( x ) : (0, 0) (1, 2)`."""
    expected = "a general constraint such as top: r = MAX ( x , y , 3 )"
    start, name = cursor.at, cursor.label()
    cursor.take(_OPTIONS)  # Only functions that are refused below have them.
    result = cursor.column(expected)
    cursor.require("=", expected)
    function = (cursor.take(_FUNCTION) or cursor.refuse(expected))[1].upper()
    if function not in FUNCTIONS:
        raise function_refusal(cursor.source.path, function, name)
    columns, constants = list[int](), list[float]()
    while not cursor.skip(")"):
        if columns or constants:
            cursor.require(",", expected)
        if (number := cursor.peek(_NUMBER)) and number[0] not in cursor.index:
            constants.append(cursor.number(expected))
        else:
            columns.append(cursor.column(expected))
    if function == "PWL" and len(columns) == 1 and not constants:
        cursor.require(":", f"a colon, then {_POINTS}")
        return Piecewise(result, columns[0], *cursor.points(), name)
    try:
        return general_constraint(function, result, columns, constants, name)
    except ValueError as error:
        raise cursor.source.error_at(start, str(error)) from None


def _sloped(cursor: _Cursor) -> Piecewise:
    """CPLEX's `name: y = x 0.5 (0, 0) (1, 2) 3`, with the slopes before the first point and after the last."""
    expected = "a piecewise-linear constraint such as fee: y = x 0.5 (0, 0) (1, 2) 3"
    name, result = cursor.label(), cursor.column(expected)
    cursor.require("=", expected)
    column, before, points, after = (
        cursor.column(expected),
        cursor.number(expected),
        cursor.points(),
        cursor.number(expected),
    )
    return Piecewise(result, column, *with_slopes(*points, before, after), name)


def _cost(cursor: _Cursor) -> PiecewiseCost:
    expected = f"a column, a colon and {_POINTS}"
    column = cursor.column(expected)
    cursor.require(":", expected)
    return PiecewiseCost(column, *cursor.points())


_STATEMENTS: dict[str, Callable[[_Cursor], Special]] = {
    "sos": _set,
    "general constraints": _general,
    "pwl": _sloped,
    "pwlobj": _cost,
}
SPECIAL_SECTIONS = tuple(_STATEMENTS)
