"""The sections of an MPS file that hold indicator, SOS, general and piecewise-linear constraints."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.mps_section import SPECIAL
from bipc.formats.mps_table import SIDE, Table, fault, number
from bipc.formats.special_parts import (
    FUNCTIONS,
    Condition,
    function_refusal,
    general_constraint,
    split_indicators,
    with_slopes,
)
from bipc.mip.instance import Instance
from bipc.mip.names import reveal
from bipc.mip.special.constraints import SOS, Piecewise, PiecewiseCost, Special

_WORD = re.compile(r"\S+", re.ASCII)
_NONLINEAR = ("NORM", "NL", "POLY", "POW", "EXP", "EXPA", "LOG", "LOGA", "LOGISTIC", "SIN", "COS", "TAN")


def read_special(instance: Instance, sections: Mapping[str, list[Table]]) -> tuple[Instance, list[Special]]:
    """The instance without the rows that are indicators, and the constraints of these sections."""
    if sections.keys().isdisjoint(SPECIAL):
        return instance, []
    columns = {name: at for at, name in enumerate(instance.column_names)}

    def lines(title: str) -> list[_Line]:
        return [
            _Line(table.text, at, _WORD.findall(line), line.startswith(("  ", "\t")), columns)
            for table in sections.get(title, ())
            for at, line in table.lines()
        ]

    instance, indicators = split_indicators(instance, _conditions(lines("INDICATORS"), instance.row_names))
    return instance, [
        *indicators,
        *_sets(lines("SOS")),
        *_costs(lines("PWLOBJ")),
        *_general(lines("GENCONS")),
        *_sloped(lines("PWLNAM"), lines("PWLCON")),
    ]


@dataclass(frozen=True)
class _Line:
    text: ModelText
    at: int
    words: list[str]
    indented: bool
    """By more than one blank."""
    columns: Mapping[str, int]

    def error(self, problem: str) -> InputError:
        return self.text.error(self.at, problem)

    def require(self, fine: bool, expected: str) -> None:
        if not fine:
            raise self.error(fault(len(self.words), expected))

    def is_column(self, field: int) -> bool:
        return reveal(self.words[field]) in self.columns

    def is_number(self, field: int) -> bool:
        return not math.isnan(number(self.words[field], SIDE))

    def column(self, field: int) -> int:
        if (name := reveal(self.words[field])) not in self.columns:
            raise self.error(f"the model has no column {name}. Correct the name or add the column to COLUMNS.")
        return self.columns[name]

    def number(self, field: int) -> float:
        if math.isnan(value := number(self.words[field], SIDE)):
            raise self.error(f"{self.words[field]} stands where a number such as 5.25 belongs. Correct the line.")
        return value


class _Block(NamedTuple):
    head: _Line
    body: list[_Line]


def _blocks(lines: list[_Line], is_head: Callable[[_Line], bool], expected: str) -> list[_Block]:
    blocks: list[_Block] = []
    for line in lines:
        if is_head(line):
            blocks.append(_Block(line, []))
        else:
            line.require(bool(blocks), expected)
            blocks[-1].body.append(line)
    return blocks


def _conditions(lines: list[_Line], row_names: tuple[str, ...]) -> list[Condition]:
    rows, conditions = {name: at for at, name in enumerate(row_names)} if lines else {}, dict[str, Condition]()
    for line in lines:
        if line.words[0].upper() in ("FF", "OI"):  # CPLEX's "if and only if" and "only if".
            raise unsupported(line.text.path, "indicator constraints in which the row sets the binary")
        fine = len(line.words) == 4 and line.words[0].upper() == "IF" and number(line.words[3]) in (0, 1)
        line.require(fine, "IF, a row, a binary column, and 0 or 1")
        if (row := reveal(line.words[1])) not in rows:
            raise line.error(f"the model has no L, G or E row {row}. Correct the name or add the row to ROWS.")
        if row in conditions:
            raise line.error(f"row {row} has two indicators. Give each a row of its own.")
        conditions[row] = Condition(rows[row], line.column(2), int(line.number(3)))
    return list(conditions.values())


def _sets(lines: list[_Line]) -> Iterator[SOS]:
    """`S1 name` or `S1 SOS name priority`, then lines of `column weight`, which may start with the set's name."""

    def is_head(line: _Line) -> bool:
        is_entry = len(line.words) > 1 and line.is_column(-2) and line.is_number(-1)
        return line.words[0].upper() in ("S1", "S2") and not (is_entry and len(line.words) < 4)

    for head, body in _blocks(lines, is_head, "S1 or S2, then the set's name"):
        kind, *rest = head.words
        name = rest[len(rest) > 1 and rest[0].upper() == "SOS"] if rest else ""
        for line in body:
            line.require(len(line.words) == 2 or line.words[:-2] == [name], "a column and its weight")
        columns, weights = tuple(line.column(-2) for line in body), tuple(line.number(-1) for line in body)
        yield SOS(int(kind[1]), columns, weights, reveal(name))


def _points(lines: list[_Line]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    return tuple(line.number(-2) for line in lines), tuple(line.number(-1) for line in lines)


def _by_first_word(lines: list[_Line], expected: str) -> dict[str, list[_Line]]:
    groups: dict[str, list[_Line]] = {}
    for line in lines:
        line.require(len(line.words) == 3, expected)
        groups.setdefault(line.words[0], []).append(line)
    return groups


def _costs(lines: list[_Line]) -> Iterator[PiecewiseCost]:
    for points in _by_first_word(lines, "a column, then the x and y of a point").values():
        yield PiecewiseCost(points[0].column(0), *_points(points))


def _general(lines: list[_Line]) -> Iterator[Special]:
    """`MAX name`, then the result and each operand on a line. After `PWL name`, `column result` and then points."""

    def is_head(line: _Line) -> bool:
        # Columns may be named like a function, but their lines are indented further.
        deeper = line.indented and line.is_column(0)
        return line.words[0].upper() in (*FUNCTIONS, *_NONLINEAR) and not deeper

    for head, body in _blocks(lines, is_head, f"one of {', '.join(FUNCTIONS)}, then the constraint's name"):
        function, name = head.words[0].upper(), reveal(head.words[-1]) if len(head.words) > 1 else ""
        if function in _NONLINEAR:
            raise function_refusal(head.text.path, function, name)
        if not body:
            raise head.error("this constraint has no columns. Add them on the lines below it.")
        for line in body:
            if function == "PWL":
                line.require(len(line.words) == 2, "a column and its result, and then the x and y of a point")
            else:
                line.require(len(line.words) == 1, f"one column or number, or one of {', '.join(FUNCTIONS)} and a name")
        first, *rest = body
        if function == "PWL":
            yield Piecewise(first.column(1), first.column(0), *_points(rest), name)
            continue
        result, columns, constants = first.column(0), list[int](), list[float]()
        for line in rest:
            if line.is_number(0) and not line.is_column(0):
                constants.append(line.number(0))
            else:
                columns.append(line.column(0))
        try:
            yield general_constraint(function, result, columns, constants, name)
        except ValueError as error:
            raise head.error(str(error)) from None


def _sloped(heads: list[_Line], lines: list[_Line]) -> Iterator[Piecewise]:
    """CPLEX names each constraint under PWLNAM, with its slopes at both ends, and lists its points under PWLCON."""
    points = _by_first_word(lines, "a constraint of PWLNAM, then the x and y of a point")
    for head in heads:
        head.require(len(head.words) == 5, "a name, the result, the column, and the slopes before and after")
        if (name := head.words[0]) not in points:
            raise head.error(f"{name} is repeated or has no points under PWLCON. Correct it.")
        x, y = with_slopes(*_points(points.pop(name)), head.number(3), head.number(4))
        yield Piecewise(head.column(1), head.column(2), x, y, reveal(name))
    for name, left in points.items():
        raise left[0].error(f"PWLNAM has no constraint {name}. Correct the name.")
