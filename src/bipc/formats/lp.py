"""Reading LP text.

The solvers' own readers will not do: they disagree on names such as `20ft`, drop tiny coefficients, and take an unknown
section for a list of columns.

The words come many at a time, as arrays. A Python loop over them takes 1.3 times as long, even with no checks.

1. `lp_scan` goes through the file, finds its sections (`lp_sections`) and gives each distinct word a number.
2. `lp_tokens` says what each word is: by its spelling (`lp_spelling`), or else by its use in the file (`lp_usage`).
3. `lp_grammar` makes the objective, the rows and the bounds of the tokens, and `lp_special` reads the other sections.
4. This module numbers the columns and builds the instance.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import chain, groupby
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import BipcWarning, InputError, some_of
from bipc.formats.lp_grammar import Bounds, Grammar, Rows
from bipc.formats.lp_scan import Part, scan
from bipc.formats.lp_sections import LISTS, WHOLE_WORDS, LpText
from bipc.formats.lp_special import SPECIAL_SECTIONS, special_constraints
from bipc.formats.lp_tokens import Lexicon, Tokens, lexicon_of
from bipc.formats.model_text import ModelText
from bipc.formats.special_parts import Condition, linearised, split_indicators
from bipc.formats.words import BATCH, Words
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.mip.special.constraints import SemiContinuous

_SECTIONS = (
    *("binary", "binaries", "bin", "general", "generals", "gen", "integer", "integers", "bounds", "bound"),
    "semi-continuous",
)


def read_lp(text: ModelText) -> Instance:
    """The model in CPLEX-style LP text, as solvers and modelling tools write it."""
    source, sections, parts, vocabulary, glued, constant = scan(text)
    lexicon = lexicon_of(source, parts, vocabulary, glued)
    del vocabulary  # Its hash table is large, and no longer needed.
    instance, conditions, semi = _linear_part(source, lexicon, parts)
    instance = replace(instance, maximize=sections[0].kind == "max", offset=instance.offset + constant)
    if source.writer == "Gurobi" and (at := _constant_column(instance)) is not None:
        instance = _without_constant(instance, at)
        conditions[:, 1] -= conditions[:, 1] > at
        semi -= semi > at
    instance, indicators = split_indicators(instance, list(map(Condition._make, conditions.tolist())))
    others = [each for each in sections if each.kind in SPECIAL_SECTIONS]
    special = [
        *map(SemiContinuous, semi.tolist()),
        *indicators,
        *special_constraints(source, others, instance.column_names),
    ]
    return linearised(text.path, instance, special)


def _linear_part(source: LpText, lexicon: Lexicon, unread: list[Part]) -> tuple[Instance, Indices, Indices]:
    """The model with its indicators as plain rows, their conditions, and the semi-continuous columns."""
    words, grammar = lexicon.words, Grammar(source, lexicon.words)

    def of_kind(*kinds: str) -> Iterator[Part]:
        """The parts take much of the memory, so each is dropped once it is read."""
        for done, at in enumerate([at for at, part in enumerate(unread) if part.section.kind in kinds]):
            yield unread.pop(at - done)

    def whole(*kinds: str) -> Iterator[Tokens]:
        for _, parts in groupby(of_kind(*kinds), lambda part: part.section):
            yield lexicon.tokens(Part.joined(list(parts)))

    priced, costs, offset = grammar.objective(*whole("min", "max"))
    rows = Rows.joined(map(grammar.rows, lexicon.whole_rows(of_kind("rows", "lazy"))))
    cuts = Rows.joined(map(grammar.rows, whole("cuts")))  # They change no plan, so only their columns count.
    bounds = [*map(grammar.bounds, whole("bounds"))]
    lists = [*whole(*LISTS)]
    binary, general, semi, semi_integer = (
        _joined([grammar.listed(tokens) for tokens in lists if tokens.section.kind == kind])
        for kind in ("binary", "general", "semi-continuous", "semi-integer")
    )

    conditions = rows.conditions
    unused = np.ones(len(words), bool)
    columns = _first_uses(
        [priced, rows.columns, cuts.columns, conditions[:, 1], *(part.columns for part in bounds)], unused
    )
    for tokens in lists:
        _refuse_unknown_sections(grammar, tokens, unused)
    columns = np.append(columns, _first_uses([binary, general, semi, semi_integer], unused))
    index = np.zeros(len(words), np.int32)
    index[columns] = np.arange(len(columns))
    for ids in (conditions[:, 1], *_batches(rows.columns)):
        ids[:] = index.take(ids)
    starts = np.cumsum(np.append(0, rows.lengths), dtype=np.int32)
    names = tuple(words[columns].decoded())

    lower, upper = (_last(bounds, side, index, len(columns)) for side in ("lower", "upper"))
    if source.writer == "OR-Tools":
        _open_below(source.path, names, lower, np.isnan(lower) & ~np.isnan(upper))
    lower[np.isnan(lower)], upper[np.isnan(upper)] = 0, np.inf
    integers, binary = _joined([binary, general]), index[binary]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)

    instance = Instance(
        cost=np.bincount(index[priced], costs, len(columns)).astype(float),
        matrix=csr_array((rows.coefficients, rows.columns, starts), shape=(len(rows.labels), len(columns))),
        row_lower=rows.lower,
        row_upper=rows.upper,
        lower=lower,
        upper=upper,
        integer=np.bincount(index[_joined([integers, semi_integer])], minlength=len(columns)) > 0,
        column_names=names,
        row_names=_row_names(words, rows.labels, conditions[:, 0]),
        offset=offset + 0.0,
    )
    if source.writer == "Gurobi":
        stated = [priced, _joined([part.columns[part.starts_line] for part in bounds]), integers]
        _refuse_shared_names(source, instance, [index[ids] for ids in stated])
    return instance, conditions, np.unique(index[_joined([semi, semi_integer])])


def _joined(parts: Sequence[Indices]) -> Indices:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _first_uses(parts: Sequence[Indices], unused: Mask) -> Indices:
    """The words that were unused, each once, by their first use. They are then marked as used."""
    found, first = [], np.empty(len(unused), np.int32)
    for batch in chain.from_iterable(map(_batches, parts)):
        new = batch.compress(unused.take(batch))
        places = np.arange(len(new), dtype=np.int32)
        first[new[::-1]] = places[::-1]  # Of several values for one place, NumPy keeps the last.
        found.append(new[first[new] == places])
        unused[found[-1]] = False
    return _joined(found)


def _batches(ids: Indices) -> list[Indices]:
    """Views that are small enough to copy."""
    return [ids[start : start + BATCH] for start in range(0, len(ids), BATCH)]


def _row_names(words: Words, labels: Indices, conditional: Indices) -> tuple[str, ...]:
    """A row with no label is named by its position among the plain rows. An indicator then has no name."""
    given = words[np.maximum(labels, 0)]
    names = Words(given.data, given.starts, (given.lengths - len(":")) * (labels >= 0)).decoded()
    if (labels < 0).any():
        for position, row in enumerate(np.delete(np.arange(len(labels)), conditional).tolist()):
            names[row] = names[row] or f"R{position}"
    return tuple(names)


def _last(bounds: Sequence[Bounds], side: str, index: Indices, size: int) -> Floats:
    """Each column's last bound on one side, or nan."""
    result = np.full(size, np.nan)
    for part in bounds:
        values = getattr(part, side)
        given = ~np.isnan(values)
        result[index[part.columns[given]]] = values[given]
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
        places = places[[not grammar.words.word(word).islower() for word in tokens.ids[places].tolist()]]
    for at in places.tolist():
        name, line = grammar.words.word(tokens.ids[at]).decode(), tokens.lines[at] - section.line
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


def _refuse_shared_names(source: LpText, instance: Instance, stated: Sequence[Indices]) -> None:
    """Gurobi lets columns share a name, as those of two `addRange` rows of one name do, and writes them as one.

    It names a column at most once in the objective, under Bounds and among the integers (`stated`), and in each row.
    """
    matrix = instance.matrix
    matrix.sort_indices()
    twice = [np.flatnonzero(np.bincount(columns) > 1) for columns in stated]
    if not matrix.has_canonical_format:
        entries = csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape, copy=True)
        entries.sum_duplicates()
        twice.append(entries.indices[entries.data > 1])
    if names := [instance.column_names[at] for at in np.unique(_joined(twice))]:
        raise InputError(
            f"{source.path} has several columns of one name ({some_of(names)}), which Gurobi's LP files do not tell "
            "apart. Give each variable and each addRange row its own name, or write MPS. "
            "If you have added a second bound or term by hand, merge it with the first."
        )


def _constant_column(instance: Instance) -> int | None:
    """Gurobi writes the objective's constant as a column `Constant` that is fixed at 1."""
    if "Constant" not in instance.column_names:
        return None
    at = instance.column_names.index("Constant")
    return at if instance.lower[at] == instance.upper[at] == 1 and at not in instance.matrix.indices else None


def _without_constant(instance: Instance, at: int) -> Instance:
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
