"""Families of integer columns, the candidates for the backdoor."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from fnmatch import translate
from itertools import takewhile

import numpy as np

from bipc.errors import InputError, some_of
from bipc.mip.arrays import Indices, Mask
from bipc.mip.instance import Instance
from bipc.mip.names import unused

MOST_BY_NAME = 12
MOST_BY_STRUCTURE = 8
"""Phase I solves once per family, so the smallest are pooled beyond these counts."""

# A stem ends at the first bracket, or at the first separator before a digit: x[1], x(1), x_(1,_2), x_1_2, x#1, x1.
_INDEX = re.compile(r"[\[({#$].*|[_.,\s-]-?[0-9].*|[0-9]+$", re.DOTALL)
_ANONYMOUS = re.compile(r"(?:[A-Za-z]|_?(?i:var|col|column)_?|_[A-Za-z])?[0-9]+")


def integer_families(instance: Instance, patterns: Mapping[str, str] | None = None) -> dict[str, Indices]:
    """Partition the integer columns into named families, whatever the order of the columns.

    A column goes to the first that claims it: `patterns` (family name to a glob in which only `*` and `?` are
    special), `instance.families`, the stem of its name, or, if the name says nothing, its place in the matrix.
    """
    families: dict[str, Indices] = {}
    left = instance.integer.copy()

    def claim(name: str, columns: Indices) -> None:
        if len(columns := np.unique(columns[left[columns]])):
            families[unused(name, families)] = columns
            left[columns] = False

    for name, pattern in (patterns or {}).items():
        columns = _matching(instance, name, pattern)
        if not left[columns].any():
            raise InputError(f"Family {name}: earlier patterns take every column of {pattern!r}. Put it before them.")
        claim(name, columns)
    for name, columns in instance.families.items():
        claim(name, np.asarray(columns, dtype=np.int64))
    for name, columns in _by_name(instance, left).items():
        claim(name, columns)
    for name, columns in _by_structure(instance, left).items():
        claim(name, columns)
    return families


def _matching(instance: Instance, family: str, pattern: str) -> Indices:
    if not isinstance(pattern, str):
        raise InputError(f"Family {family}: the pattern is {pattern!r}. Give text such as 'x[*]'.")
    matches = re.compile(translate(pattern.replace("[", "[[]"))).match
    names = instance.column_names
    integers = np.flatnonzero(instance.integer).tolist() if names else []
    if not (columns := [at for at in integers if matches(names[at])]):
        raise InputError(
            f"Family {family}: {pattern!r} matches no integer column of {instance.name}. "
            f"Write it for names such as {some_of([names[at] for at in integers[:4]]) or 'those of integer columns'}."
        )
    return np.array(columns)


def _by_name(instance: Instance, left: Mask) -> dict[str, Indices]:
    """Families of the columns whose names say something. One-off names are left to structure, unless they are few."""
    if not (names := instance.column_names):
        return {}
    stems: dict[str, list[int]] = defaultdict(list)
    numbered: dict[str, list[int]] = defaultdict(list)
    bracketed: dict[str, list[int]] = defaultdict(list)
    for at in np.flatnonzero(left).tolist():
        name = names[at]
        kind = bracketed if name.endswith(("]", ")")) else numbered if _ANONYMOUS.fullmatch(name) else stems
        kind[_INDEX.sub("", name, 1).rstrip("_.")].append(at)
    # x1, x2, y1, y2 tell two families apart, but x1 to x900 alone tell nothing.
    if len(numbered) > 1:
        for stem, columns in numbered.items():
            stems[stem] += columns
    stems = _merge_word_indices(stems)
    for stem, columns in bracketed.items():
        stems[stem] = stems.get(stem, []) + columns
    stems.pop("", None)
    if len(stems) > MOST_BY_NAME:
        # Families of one size stay or go together, so that the cut is not an accident of the alphabet.
        cut = sorted(map(len, stems.values()), reverse=True)[MOST_BY_NAME]
        stems = {stem: columns for stem, columns in stems.items() if len(columns) > cut}
    return {stem: np.array(stems[stem]) for stem in sorted(stems)}


def _merge_word_indices(stems: dict[str, list[int]]) -> dict[str, list[int]]:
    """PuLP joins word indices with underscores too: `open_Paris` and `open_Rome` are the family `open`."""
    siblings: dict[str, list[str]] = defaultdict(list)
    for stem in stems:
        siblings[re.split(r"(?<=[^_.])[_.0-9]", stem, maxsplit=1)[0]].append(stem)
    merged: dict[str, list[int]] = {}
    for head, group in siblings.items():
        # A few stems with many columns each, such as `is_open_1` and `is_used_1`, are families themselves.
        if len(group) > MOST_BY_NAME // 2:
            single = group
        else:
            single = [stem for stem in group if len(stems[stem]) == 1]
            single = single if len(single) > 1 else []
        for stem in set(group) - set(single):
            merged.setdefault(stem, []).extend(stems[stem])
        if single:
            shared = _shared_words(single) or head
            merged.setdefault(shared, []).extend(at for stem in single for at in stems[stem])
    return merged


def _shared_words(stems: list[str]) -> str:
    places = zip(*(stem.split("_") for stem in stems), strict=False)
    return "_".join(words[0] for words in takewhile(lambda words: len(set(words)) == 1, places))


def _by_structure(instance: Instance, left: Mask) -> dict[str, Indices]:
    """Split by type, then by the kinds of rows that a column is in, then at wide gaps in the number of its rows."""
    if not left.any():
        return {}
    entries = instance.matrix.astype(bool).astype(float)
    kinds = _row_kinds(instance)
    code = np.zeros(instance.num_columns, dtype=int)
    for bit, rows in enumerate(kinds.values()):
        code |= (entries.T @ rows > 0).astype(int) << bit
    degree = np.bincount(instance.matrix.indices, minlength=instance.num_columns)

    families: dict[str, Indices] = {}
    types = {"binary": left & instance.binary, "integer": left & ~instance.binary}
    types = {name: chosen for name, chosen in types.items() if chosen.any()}
    for type_name, chosen in types.items():
        groups: dict[str, Indices] = {}
        for value in np.unique(code[chosen]):
            name = "_".join([type_name, *(kind for bit, kind in enumerate(kinds) if value >> bit & 1)])
            groups |= _split_by_degree(name if value else f"{name}_unused", chosen & (code == value), degree)
        ranked = sorted(groups, key=lambda name: (-len(groups[name]), name))
        room = MOST_BY_STRUCTURE // len(types)
        kept = [name for name in ranked if len(groups[name]) > max(1, chosen.sum() // 200)]
        if len(kept) < len(ranked) or len(kept) > room:
            kept = kept[: room - 1]
        if len(ranked) == 1 or not kept:
            families[type_name] = np.flatnonzero(chosen)
            continue
        families |= {name: groups[name] for name in kept}
        if rest := [groups[name] for name in ranked if name not in kept]:
            families[f"{type_name}_other"] = np.concatenate(rest)
    return families


def _row_kinds(instance: Instance) -> dict[str, Mask]:
    """Kinds that depend on no side or coefficient, because those change from one instance to the next."""
    entries = instance.matrix.astype(bool).astype(float)
    mixed = entries @ ~instance.integer > 0
    equal = instance.row_lower == instance.row_upper
    pair = np.diff(instance.matrix.indptr) == 2
    return {
        "equation": equal & ~mixed,
        "inequality": ~equal & ~mixed & ~pair,
        "link": ~equal & pair,
        "mixed": mixed & (equal | ~pair),
    }


def _split_by_degree(name: str, chosen: Mask, degree: Indices) -> dict[str, Indices]:
    steps = np.unique(degree[chosen])
    jumps = steps[1:] / np.maximum(steps[:-1], 1)
    if not len(jumps) or jumps.max() < 3:
        return {name: np.flatnonzero(chosen)}
    dense = degree > steps[jumps.argmax()]
    return {f"{name}_sparse": np.flatnonzero(chosen & ~dense), f"{name}_dense": np.flatnonzero(chosen & dense)}
