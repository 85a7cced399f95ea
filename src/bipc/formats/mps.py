"""Reading MPS text.

The solvers' own readers will not do: they drop tiny coefficients, entries in unknown rows and a column's second bound,
and still report success.
"""

from __future__ import annotations

import json
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from bipc.errors import BipcWarning, InputError
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.mps_bounds import Bounds, read_bounds
from bipc.formats.mps_columns import Columns, read_columns
from bipc.formats.mps_section import COMMENTS, CUTS, LAZY, Section, tables_of
from bipc.formats.mps_special import read_special
from bipc.formats.mps_table import SIDE, Table, codes
from bipc.formats.special_parts import linearised
from bipc.formats.text import finite_number
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Growing
from bipc.formats.writers import mps_writer, pulp_maximizes, pulp_negated_costs
from bipc.mip.instance import Floats, Indices, Instance
from bipc.mip.names import hide, reveal, reveal_all
from bipc.mip.special import SemiContinuous, Special

FEATURE_COMMENT = "* bipc-feature "

_STAGES = {**dict.fromkeys(("ROWS", *LAZY, *CUTS), 1), "COLUMNS": 2, "RHS": 3, "RANGES": 3, "BOUNDS": 3}
"""The large sections. Each needs those of the earlier stages."""
_ROW_KINDS = ("N", "L", "G", "E")
_FREE, _LESS, _GREATER, _EQUAL = range(4)
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *(?:\S{1,8})?")


def parse_mps(path: Path, text: str) -> Instance:
    """The model in free or fixed MPS text."""
    return read_mps(ModelText(path, text))


def read_mps(text: ModelText) -> Instance:
    return linearised(text.path, *_parse_free_or_fixed(text))


def _parse_free_or_fixed(text: ModelText) -> tuple[Instance, list[Special]]:
    with suppress(InputError):
        return _parse(text, tables_of(text))
    # Now with all lines at hand: sections may be out of order, and a truncated file is refused as such.
    try:
        return _parse(text, _by_stage(text))
    except InputError:
        if (free := _fixed_to_free(text.whole())) is None:
            raise
    text = ModelText(text.path, free)
    try:
        return _parse(text, _by_stage(text), hidden=True)
    except InputError as error:
        raise InputError(reveal(str(error))) from None


def _by_stage(text: ModelText) -> list[tuple[str, Table]]:
    return sorted(tables_of(text), key=lambda part: _STAGES.get(part[0], 0))


def _fixed_to_free(text: str) -> str | None:
    """Hide the blanks inside names and drop `$` comments. None if the text is not in fixed format or has neither."""
    lines, changed = [], False
    for found in re.finditer(r".*\n?", text):
        line = found[0].rstrip()
        if line.startswith(" ") and len(line.split()) > 1:
            if cut := next((at for at in (14, 39) if line[at : at + 1] == "$"), None):
                line, changed = line[:cut], True
            if "'MARKER'" in line:
                line = " M " + line[line.index("'MARKER'") :]
            else:
                if not (fields := _FIXED_LINE.fullmatch(line.ljust(61))):
                    return None
                words = [field.strip() for field in fields.groups()]
                changed |= any(" " in words[at] for at in (1, 2, 4))
                line = " " + " ".join(word.replace(" ", hide(" ")) for word in words)
        lines.append(line)
    return "\n".join(lines) if changed else None


@dataclass
class _Parts:
    """What the sections have said so far."""

    rows: Vocabulary = field(default_factory=Vocabulary)
    kinds: Growing = field(default_factory=lambda: Growing(np.int8))
    cuts: Growing = field(default_factory=lambda: Growing(np.bool_))
    columns: Columns | None = None
    bounds: Bounds | None = None
    row_values: dict[str, Floats] = field(default_factory=dict)
    small: dict[str, list[Table]] = field(default_factory=lambda: defaultdict(list))
    features: dict[str, float] = field(default_factory=dict)

    def large(self, tables: Iterable[tuple[str, Table]]) -> Iterator[tuple[str, Table]]:
        """The tables of the large sections. The others are taken on the way."""
        for title, table in tables:
            if title in _STAGES:
                yield title, table
            elif title == COMMENTS:
                _add_features(self.features, table)
            else:
                self.small[title].append(table)

    def read(self, section: Section, tables: Iterable[Table]) -> None:
        if _STAGES[section.title] == 1 and not self.columns:
            for table in tables:
                self.kinds.add(_add_rows(self.rows, table.without_comments(2)))
                self.cuts.add(np.full(len(table), section.title in CUTS))
        elif section.title == "COLUMNS":
            self.columns = read_columns(section, tables, self.rows)
        elif _STAGES[section.title] == 1 or not self.columns:
            raise InputError(f"{section.text.path} has its {section.title} section out of order.")
        elif section.title == "BOUNDS":
            self.bounds = read_bounds(section, tables, self.columns.names, self.columns.integer)
        else:
            self.row_values[section.title] = _row_values(section, tables, self.rows)


def _parse(
    text: ModelText, tables: Iterable[tuple[str, Table]], hidden: bool = False
) -> tuple[Instance, list[Special]]:
    """The linear part, and the special constraints. With `hidden`, names hold stand-ins for blanks."""
    parts = _Parts()
    for title, group in groupby(parts.large(tables), itemgetter(0)):
        parts.read(Section(text, title), map(itemgetter(1), group))
    rows, columns, kinds, small, features = parts.rows, parts.columns, parts.kinds.take(), parts.small, parts.features
    assert columns, "`tables_of` requires the section."
    bounds = parts.bounds or read_bounds(Section(text, "BOUNDS"), (), columns.names, columns.integer)
    side, span = (parts.row_values.get(title, np.full(len(rows), np.nan)) for title in ("RHS", "RANGES"))
    side[np.isnan(side)] = 0
    objective = _objective(text.path, small, rows, kinds)
    offset = _constant(text.path, side[objective].sum(), mps_writer(text) == "GLPK")

    # Free rows and cuts change no plan. Their entries were checked, and are left out.
    kept = np.flatnonzero((kinds != _FREE) & ~parts.cuts.take())
    row_lower, row_upper = _sides(kinds[kept], side[kept], span[kept])
    columns.matrix.resize(len(rows), len(columns.names))
    cost, matrix = columns.matrix[objective].sum(axis=0), columns.matrix[kept]
    words = [columns.names.words, rows.words[kept]]
    del parts, columns, rows, side, span  # Their memory serves for the names.
    column_names, row_names = ((reveal_all if hidden else tuple)(words.pop(0).decoded()) for _ in range(2))
    instance = Instance(
        cost=cost,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=bounds.lower,
        upper=bounds.upper,
        integer=bounds.integer,
        column_names=column_names,
        row_names=row_names,
        offset=offset,
        maximize="OBJSENSE" in small and _maximizes(text, small["OBJSENSE"]),
        features=features,
    )
    if "OBJSENSE" not in small and pulp_maximizes(text):
        instance = _as_pulp_means(text, instance)
    instance, special = read_special(instance, small)
    return instance, [*map(SemiContinuous, np.flatnonzero(bounds.semi_continuous).tolist()), *special]


def _add_features(features: dict[str, float], comments: Table) -> None:
    for number, line in comments.lines():
        if line.startswith(FEATURE_COMMENT):
            quoted, _, word = line.removeprefix(FEATURE_COMMENT).strip().rpartition(" ")
            try:
                name = json.loads(quoted)
            except (ValueError, RecursionError):
                name = None
            if not isinstance(name, str) or name in features or (value := finite_number(word)) is None:
                problem = "a feature needs its own name in double quotes, then a number. Correct the line."
                raise comments.text.error(number, problem)
            features[name] = value


def _joined(tables: Iterable[Table]) -> str:
    return " ".join(word for table in tables for line in range(len(table)) for word in table.line(line))


def _as_pulp_means(text: ModelText, instance: Instance) -> Instance:
    """The maximisation that the user gave PuLP."""
    if not instance.cost.any():
        return replace(instance, maximize=True)
    if pulp_negated_costs(text):
        return replace(instance, maximize=True, cost=0.0 - instance.cost, offset=0.0 - instance.offset)
    warnings.warn(
        f"{text.path} is maximised, as PuLP's comment *SENSE:Maximize asks, though solvers skip that comment. "
        "Write the file with with_objsense=True to make the sense plain.",
        BipcWarning,
        stacklevel=2,
    )
    return replace(instance, maximize=True)


def _maximizes(text: ModelText, sense: list[Table]) -> bool:
    if not re.fullmatch("M(IN|AX)(IMI[SZ]E)?", word := _joined(sense).upper()):
        problem, first = f"the sense is {word[:40]!r}. Write MIN or MAX.", next(filter(None, sense), None)
        raise first.error(0, problem) if first else InputError(f"{text.path}: under OBJSENSE, {problem}")
    return word.startswith("MAX")


def _constant(path: Path, side: float, by_glpk: bool) -> float:
    """The objective's constant, from its right-hand side."""
    if not (by_glpk and side):
        return 0.0 - float(side)
    warnings.warn(
        f"{path} has the objective constant {side:g}, as GLPK means it, though other solvers read {-side:g}. "
        "Remove GLPK's opening comment to get theirs.",
        BipcWarning,
        stacklevel=2,
    )
    return float(side)


def _add_rows(names: Vocabulary, table: Table) -> Indices:
    """Add the rows' names, and return their kinds."""
    kinds = codes(table.field(0), _ROW_KINDS)
    if ((kinds == _FREE) & (table.counts == 6)).any():  # A priority, a weight and two tolerances follow the name.
        raise unsupported(table.text.path, "multiple objectives")
    table.require((kinds >= 0) & (table.counts == 2), "N, L, G or E, then the row's name")
    due = np.arange(len(table)) + len(names)
    if len(twice := np.flatnonzero(names.add(table.field(1)) != due)):
        name = table.line(twice[0])[1]
        raise table.error(twice[0], f"there are several rows named {name}. Give each row its own name.")
    return kinds


def _objective(path: Path, sections: Mapping[str, list[Table]], rows: Vocabulary, kinds: Indices) -> Indices:
    """The objective's row, or none."""
    free = np.flatnonzero(kinds == _FREE)
    if "OBJNAME" in sections and not len(free := free[free == rows.number(name := _joined(sections["OBJNAME"]))]):
        raise InputError(f"{path}: OBJNAME names {name}, which is not an N row. Correct the name.")
    return free[:1]


def _row_values(section: Section, tables: Iterable[Table], rows: Vocabulary) -> Floats:
    """The RHS or RANGES section by row, with nan where it says nothing."""
    expected = "a set name, then one or two pairs of a row and a number such as 5.25"
    result, sets = np.full(len(rows), np.nan), Vocabulary()
    for table in tables:
        table = table.without_comments(2, rows)
        table.require((table.counts >= 2) & (table.counts <= 5), expected)
        _, found, values = table.pairs(rows, expected, "remove the entry", SIDE)
        named = table[table.counts % 2 == 1].field(0)
        sets.add(named[~named.repeats()])
        section.require_one_set(sets)
        ordered = np.sort(found)
        if len(twice := np.append(found[~np.isnan(result[found])], ordered[1:][np.diff(ordered) == 0])):
            name = rows.name(twice[0])
            raise section.error_about(name, f"row {name} has two values in this section. Keep one.")
        result[found] = values
    return result


def _sides(kinds: Indices, side: Floats, span: Floats) -> tuple[Floats, Floats]:
    """Each row's lower and upper side, from its right-hand side and its range."""
    below = (kinds == _LESS) | ((kinds == _EQUAL) & (span < 0))
    above = (kinds == _GREATER) | ((kinds == _EQUAL) & (span > 0))
    with np.errstate(invalid="ignore"):
        lower = np.where(below, np.where(np.isnan(span), -np.inf, side - np.abs(span)), side)
        upper = np.where(above, np.where(np.isnan(span), np.inf, side + np.abs(span)), side)
    return lower, upper
