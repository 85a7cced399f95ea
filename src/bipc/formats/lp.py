"""Reading LP text.

The solvers' own readers will not do: they disagree on names such as `20ft`, drop tiny coefficients, and take an unknown
section for a list of columns.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.errors import BipcWarning, some_of
from bipc.formats.lp_grammar import Bounds, Grammar, Rows
from bipc.formats.lp_sections import LISTS, WHOLE_WORDS, sections_of, without_comments
from bipc.formats.lp_tokens import Tokens, tokens_of
from bipc.formats.text import NUMBER
from bipc.formats.words import decoded
from bipc.mip.instance import Floats, Indices, Instance, Mask

_SECTIONS = ("binary", "binaries", "bin", "general", "generals", "gen", "integer", "integers", "bounds", "bound")


def parse_lp(path: Path, text: str) -> Instance:
    """The model in CPLEX-style LP text, as solvers and modelling tools write it."""
    source = without_comments(path, text)
    words, (objective, *sections) = tokens_of(source, sections_of(source))
    grammar = Grammar(source, words)

    def of_kind(*kinds: str) -> list[Tokens]:
        return [tokens for tokens in sections if tokens.section.kind in kinds]

    priced, costs, offset = grammar.objective(objective)
    rows = [grammar.rows(tokens) for tokens in of_kind("rows", "lazy")]
    cuts = [grammar.rows(tokens) for tokens in of_kind("cuts")]  # They change no plan, so only their columns count.
    bounds = [grammar.bounds(tokens) for tokens in of_kind("bounds")]
    binary, general = (_joined([grammar.listed(tokens) for tokens in of_kind(kind)]) for kind in ("binary", "general"))

    used = _joined([priced, *(part.columns for part in rows), *(part.columns for part in cuts)])
    used = _joined([used, *(part.columns for part in bounds)])
    for tokens in of_kind(*LISTS):
        _refuse_unknown_sections(grammar, tokens, np.bincount(used, minlength=len(words)) == 0)
    columns = _in_order(_joined([used, binary, general]), len(words))
    index = np.zeros(len(words), np.int32)
    index[columns] = np.arange(len(columns))
    names = decoded(words, columns)

    lower, upper = (_last(bounds, side, index, len(columns)) for side in ("lower", "upper"))
    if source.writer == "OR-Tools":
        _open_below(path, names, lower, np.isnan(lower) & ~np.isnan(upper))
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0, np.inf
    binary = index[binary]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    if constant := source.writer == "GLPK" and re.search(rf"\n\\\* constant term = ({NUMBER}) \*\\", text):
        offset += float(constant[1])

    instance = Instance(
        cost=np.bincount(index[priced], costs, len(columns)).astype(float),
        matrix=_matrix(rows, index, len(columns)),
        row_lower=np.concatenate([[], *(part.lower for part in rows)]),
        row_upper=np.concatenate([[], *(part.upper for part in rows)]),
        lower=lower,
        upper=upper,
        integer=np.bincount(_joined([binary, index[general]]), minlength=len(columns)) > 0,
        column_names=names,
        row_names=_row_names(words, _joined([part.labels for part in rows])),
        maximize=objective.section.kind == "max",
        offset=offset + 0.0,
    )
    return _without_constant(instance) if source.writer == "Gurobi" else instance


def _joined(parts: Sequence[Indices]) -> Indices:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _in_order(ids: Indices, size: int) -> Indices:
    """The distinct ones, by their first use."""
    first = np.full(size, len(ids))
    np.minimum.at(first, ids, np.arange(len(ids)))
    return ids[np.sort(first[first < len(ids)])]


def _matrix(rows: Sequence[Rows], index: Indices, width: int) -> csr_array:
    blocks = []
    for part in rows:
        starts = np.cumsum(np.append(0, part.lengths), dtype=np.int32)
        blocks.append(csr_array((part.coefficients, index[part.columns], starts), shape=(len(part.lengths), width)))
    return vstack(blocks, format="csr") if blocks else csr_array((0, width))


def _row_names(words: Sequence[bytes], labels: Indices) -> tuple[str, ...]:
    names = decoded(words, np.maximum(labels, 0))
    return tuple(name[:-1] or f"R{at}" for at, name in enumerate(names))


def _last(bounds: Sequence[Bounds], side: str, index: Indices, size: int) -> Floats:
    """Each column's last bound on one side, or nan."""
    result = np.full(size, np.nan)
    for part in bounds:
        values = getattr(part, side)
        given = np.flatnonzero(~np.isnan(values))[::-1]
        columns, first = np.unique(index[part.columns[given]], return_index=True)
        result[columns] = values[given[first]]
    return result


def _open_below(path: Path, names: Sequence[str], lower: Floats, only_upper: Mask) -> None:
    """OR-Tools writes every finite lower bound, also 0, and leaves out an infinite one."""
    if only_upper.any():
        lower[only_upper] = -np.inf
        warnings.warn(
            f"{path} gives only an upper bound to {some_of([names[at] for at in np.flatnonzero(only_upper)[:4]])}. "
            "The lower bound is taken as minus infinity, as OR-Tools means it, though solvers read 0. "
            "Export the model as MPS to make it plain.",
            BipcWarning,
            stacklevel=2,
        )


def _refuse_unknown_sections(grammar: Grammar, tokens: Tokens, unused: Mask) -> None:
    """In a list of integers, a misspelt or unknown header looks like a column that the model does not use."""
    if not len(places := np.flatnonzero(unused[tokens.ids])):
        return
    section = tokens.section
    lines = grammar.source.text[section.start : section.end].split("\n")
    indented = [len(line) - len(line.lstrip()) > section.indent for line in lines]
    # PuLP indents nothing, and lists unused binaries one to a line, as a header would stand. But it sorts them.
    by_pulp = grammar.source.writer == "PuLP" and not any(indented[1:])
    if by_pulp and (listed := [line for line in lines if line]) == sorted(listed):
        places = places[[not grammar.words[word].islower() for word in tokens.ids[places].tolist()]]
    for at in places.tolist():
        name, line = grammar.words[tokens.ids[at]].decode(), tokens.lines[at] - section.line
        if grammar.source.writer not in WHOLE_WORDS and re.search(r"[,;]$|^[^\[(#]*[-+*^<>=:,;][^#]*$", name):
            raise grammar.error(tokens, at, f"the model has no column {name}. List names with only blanks between.")
        if not name.replace("-", "").isalpha():
            continue
        if not (grammar.source.writer and indented[line]) and (
            close := get_close_matches(name.lower(), _SECTIONS, 1, 0.75)
        ):
            raise grammar.error(tokens, at, f"{name} is an unused column. If it is the section {close[0]}, correct it.")
        if not by_pulp and line and not indented[line] and lines[line].split()[0] == name and len(name) > 3:
            problem = f"{name} is an unknown section or an unused column. Remove the section, or indent the column."
            raise grammar.error(tokens, at, problem)


def _without_constant(instance: Instance) -> Instance:
    """Gurobi writes the objective's constant as a column `Constant` that is fixed at 1."""
    if "Constant" not in instance.column_names:
        return instance
    at = instance.column_names.index("Constant")
    if instance.lower[at] != 1 or instance.upper[at] != 1 or (instance.matrix.indices == at).any():
        return instance
    keep = np.arange(instance.num_columns) != at
    return replace(
        instance,
        cost=instance.cost[keep],
        matrix=instance.matrix[:, keep],
        lower=instance.lower[keep],
        upper=instance.upper[keep],
        integer=instance.integer[keep],
        column_names=instance.column_names[:at] + instance.column_names[at + 1 :],
        offset=instance.offset + float(instance.cost[at]),
        folded={"Constant": 1.0},
    )
