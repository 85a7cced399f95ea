"""Reading MPS text.

The solvers' own readers will not do: they drop tiny coefficients, entries in unknown rows and a column's second bound,
and still report success.

The lines come many at a time, as a `Table`. A Python loop takes 1.4 to 1.9 times as long, even with no checks.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np

from bipc.errors import BipcWarning, InputError
from bipc.formats.model_text import ModelText, runs_of_text
from bipc.formats.mps_bounds import Entries, bounds_of, read_bounds
from bipc.formats.mps_columns import Columns, read_columns
from bipc.formats.mps_fixed import as_free
from bipc.formats.mps_rows import Rows
from bipc.formats.mps_section import COMMENTS, ROW_SECTIONS, tables_of
from bipc.formats.mps_special import read_special
from bipc.formats.mps_table import Table
from bipc.formats.special_parts import linearised
from bipc.formats.text import finite_number
from bipc.formats.writers import mps_writer, pulp_maximizes, pulp_negated_costs
from bipc.mip.instance import Instance
from bipc.mip.names import reveal, reveal_all
from bipc.mip.special.constraints import SemiContinuous, Special

FEATURE_COMMENT = "* bipc-feature "

_NEEDS = {"COLUMNS": "ROWS", "RHS": "ROWS", "RANGES": "ROWS", "BOUNDS": "COLUMNS"}
"""The section that each of these is read after."""
_Small = dict[str, list[Table]]
"""The sense and the special constraints, by the title of their section."""


def read_mps(text: ModelText) -> Instance:
    """The model in free or fixed MPS text."""
    try:
        linear, special = _parse(text)
    except InputError:
        # Fixed MPS is free MPS too, unless a name holds a blank. Only that it fails as free MPS tells this for sure.
        if (free := as_free(text.whole())) is None:
            raise
        try:
            linear, special = _parse(ModelText(text.path, list(runs_of_text(free, 0, len(free)))), hidden=True)
        except InputError as error:
            raise InputError(reveal(str(error))) from None
    return linearised(text.path, linear, special)


def _parse(text: ModelText, hidden: bool = False) -> tuple[Instance, list[Special]]:
    """The linear part, and the special constraints. With `hidden`, names hold stand-ins for blanks."""
    small: _Small = {}
    features: dict[str, float] = {}
    rows, columns, entries = _read_sections(text, small, features)
    objective, side, constraints = rows.finish(_joined(small["OBJNAME"]) if "OBJNAME" in small else None)
    bounds = bounds_of(text, entries, columns.names, columns.integer)
    columns.matrix.resize(len(rows.names), len(columns.names))
    cost, matrix = columns.matrix[objective].sum(axis=0), columns.matrix[constraints.rows]
    words = [columns.names.words, rows.names.words[constraints.rows]]
    del columns, rows, entries  # Their memory serves for the names.
    column_names, row_names = ((reveal_all if hidden else tuple)(words.pop(0).decoded()) for _ in range(2))
    instance = Instance(
        cost=cost,
        matrix=matrix,
        row_lower=constraints.lower,
        row_upper=constraints.upper,
        lower=bounds.lower,
        upper=bounds.upper,
        integer=bounds.integer,
        column_names=column_names,
        row_names=row_names,
        offset=_constant(text, side),
        maximize="OBJSENSE" in small and _maximizes(text, small["OBJSENSE"]),
        features=features,
    )
    if "OBJSENSE" not in small and pulp_maximizes(text):
        instance = _as_pulp_means(text, instance)
    instance, special = read_special(instance, small)
    return instance, [*map(SemiContinuous, np.flatnonzero(bounds.semi_continuous).tolist()), *special]


def _read_sections(text: ModelText, small: _Small, features: dict[str, float]) -> tuple[Rows, Columns, Entries]:
    """The one pass over the file. It fills `small` and `features`."""
    rows, columns, bounds = Rows(text), None, None
    unread = tables_of(text)
    try:
        for title, group in groupby(_large_sections(unread, small, features), itemgetter(0)):
            tables = map(itemgetter(1), group)
            if title in ROW_SECTIONS:
                rows.declare(title, tables, after_columns=columns is not None)
            elif title == "COLUMNS":
                columns = read_columns(text, tables, rows.names)
            elif title == "BOUNDS" and columns:
                bounds = read_bounds(text, tables, columns.names)
            else:
                rows.read_values(title, tables)
    except InputError:
        for _ in unread:  # If the file is truncated or damaged, that is the cause to name.
            pass
        raise
    assert columns, "`tables_of` requires the section."
    return rows, columns, bounds or read_bounds(text, (), columns.names)


def _large_sections(
    tables: Iterable[tuple[str, Table]], small: _Small, features: dict[str, float]
) -> Iterator[tuple[str, Table]]:
    """Their tables, in an order in which they can be read. The other lines are taken on the way."""
    begun, early = set[str](), []
    for title, table in tables:
        if title in _NEEDS and _NEEDS[title] not in begun:
            early.append((title, table))
        elif title in _NEEDS or title in ROW_SECTIONS:
            begun.add(title)
            yield title, table
        elif title == COMMENTS:
            _add_features(features, table)
        else:
            small.setdefault(title, []).append(table)
    yield from sorted(early, key=lambda part: part[0] == "BOUNDS")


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


def _constant(text: ModelText, side: float) -> float:
    """The objective's constant, from its right-hand side."""
    if not (side and mps_writer(text) == "GLPK"):
        return 0.0 - side
    warnings.warn(
        f"{text.path} has the objective constant {side:g}, as GLPK means it, though other solvers read {-side:g}. "
        "Remove GLPK's opening comment to get theirs.",
        BipcWarning,
        stacklevel=2,
    )
    return side
