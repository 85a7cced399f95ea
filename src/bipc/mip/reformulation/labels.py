"""Names for helper columns and rows that mean the same on every day.

A helper is named after a column of its constraint, because a constraint's own name is often missing, or a count such
as `GC12` that shifts when another constraint goes. `aux_pwl_fee[3,1]` is helper 1 of the piecewise-linear constraint
whose result is `fee[3]`. It keeps that column's indices, so an index that moves with time is found in it too.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple

from bipc.mip.names import unused
from bipc.mip.special.table import Entry, Kind

_PARTS = re.compile(r"([^\[({]*)[\[({](.*?)[\])}]?|(_*[^\W\d_]*(?:_[a-z]+(?=_))*)(.*)", re.DOTALL)
_RUNNING_NUMBER = re.compile(r"#\d+$")
_COUNTING = re.compile(r"_?(?:[A-Za-z]{0,2}|(?i:var|col|column|row|con|sos|ind|pwl|gen))_?(\d+)(?:\(\d+\))?")
_WORD = re.compile(r"[^\W_]+")
_MOST_FAMILIES = 4
"""Phase I solves once per family, so the helpers of one role are pooled if they would form more."""


class Label(NamedTuple):
    stem: str
    indices: tuple[str, ...]
    ending: str
    """linopy's running number, which matching expects at the end of nearly every name."""


def split(name: str) -> Label:
    ending = found[0] if (found := _RUNNING_NUMBER.search(name)) else ""
    parts = _PARTS.fullmatch(name.removesuffix(ending))
    assert parts is not None
    stem, index = (parts[1], parts[2]) if parts[1] is not None else (parts[3], parts[4])
    return Label(stem.rstrip("_."), (index,) if (index := index.strip("_.")) else (), ending)


class Namer:
    """Hands out names that neither the model nor another helper has."""

    def __init__(self, entries: Sequence[Entry], columns: Sequence[str], rows: Sequence[str]) -> None:
        self._entries, self._columns = entries, columns
        self._taken = {*columns, *rows}
        self._uses: Counter[str] = Counter()
        self._label = cache(lambda column: split(columns[column]))
        sample = columns[:: len(columns) // 500 + 1]
        self._counting = sum(bool(re.fullmatch(r"[A-Za-z]\d+(\(\d+\))?", name)) for name in sample) >= 0.8 * len(sample)
        self._extra = self._distinctions()
        self._families: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))

    def column(self, at: int, role: str, anchor: int, index: Sequence[str], position: int, integer: bool) -> str:
        """The name of a helper column of constraint `at`."""
        if integer:
            self._families[role][self._label(anchor).stem].append(position)
        if self._counting:
            # Where names only count, matching goes by structure, but only if nearly all names look like counts.
            found = _COUNTING.fullmatch(self._columns[anchor])
            start = f"{role[0].upper()}{found[1] if found else anchor}"
            self._uses[start] += 1
            return self._claim(f"{start}({self._uses[start]})")
        return self._name(at, role, anchor, index)

    def row(self, at: int, role: str, anchor: int, index: Sequence[str]) -> str:
        return self._name(at, role, anchor, index)

    def families(self) -> dict[str, list[int]]:
        """The integer helpers by role and by the family of their anchors."""
        families = {}
        for role, stems in self._families.items():
            if len(stems) > _MOST_FAMILIES:
                families[f"aux_{role}"] = sorted(at for own in stems.values() for at in own)
            else:
                families |= {f"aux_{role}_{stem}".rstrip("_"): own for stem, own in stems.items()}
        return families

    def _name(self, at: int, role: str, anchor: int, index: Sequence[str]) -> str:
        label = self._label(anchor)
        indices = ",".join((*label.indices, *self._extra[at], *index))
        name = f"aux_{role}_{label.stem}".rstrip("_")
        self._uses[whole := f"{name}[{indices}]"] += 1
        if self._uses[whole] > 1:
            indices += f",again{self._uses[whole]}"
        return self._claim((f"{name}[{indices.lstrip(',')}]" if indices else name) + label.ending)

    def _claim(self, name: str) -> str:
        self._taken.add(name := unused(name, self._taken))
        return name

    def _distinctions(self) -> list[tuple[str, ...]]:
        """What each constraint adds to its anchors' names, where two constraints would share a name without it.

        A whole group of like constraints takes the longer form, so that one constraint's name does not depend on
        whether its twin is there today.
        """
        entries = self._entries
        extra: list[tuple[str, ...]] = [()] * len(entries)
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for at, entry in enumerate(entries):
            groups[self._group(entry)].append(at)
        for group in groups.values():
            for form in (self._by_pattern, self._by_ends):
                keys = [(column, extra[at]) for at in group for column in _anchors(entries[at])]
                if len(set(keys)) == len(keys):
                    break
                for at in group:
                    extra[at] = form(entries[at])
        # Constraints of different groups can share an anchor too. Their operands' families tell them apart.
        owners: dict[Hashable, set[Hashable]] = defaultdict(set)
        for key, group in groups.items():
            for stem in {self._label(column).stem for at in group for column in _anchors(entries[at])}:
                owners[_role(entries[group[0]]), stem].add(key)
        for key in {key for keys in owners.values() if len(keys) > 1 for key in keys}:
            for at in groups[key]:
                extra[at] = (*extra[at], self._family(entries[at]))
        return extra

    def _group(self, entry: Entry) -> Hashable:
        return _role(entry), self._family(entry), self._label(entry.head).stem if _has_head(entry) else ""

    def _family(self, entry: Entry) -> str:
        if _is_named(entry):
            return split(entry.name).stem
        return ".".join(sorted({self._label(column).stem for column in entry.columns})[:3])

    def _by_pattern(self, entry: Entry) -> tuple[str, ...]:
        """The constraint's own indices, or else the words in which all its columns agree: `3.any` for `x[3,*]`."""
        if _is_named(entry):
            return split(entry.name).indices
        words = zip(*(self._words(column) for column in entry.columns), strict=False)
        return (".".join(place[0] if len(set(place)) == 1 else "any" for place in words),)

    def _by_ends(self, entry: Entry) -> tuple[str, ...]:
        names = sorted(".".join(self._words(column)) for column in entry.columns)
        return (*names[:1], *names[1:][-1:])

    def _words(self, column: int) -> list[str]:
        return _WORD.findall("".join(self._label(column).indices))


def _role(entry: Entry) -> Hashable:
    return entry.kind, entry.value, *((entry.lower > -1e20, entry.upper < 1e20) if entry.kind is Kind.INDICATOR else ())


def _has_head(entry: Entry) -> bool:
    return entry.kind not in (Kind.SOS1, Kind.SOS2)


def _anchors(entry: Entry) -> Sequence[int]:
    return (entry.head,) if _has_head(entry) else entry.columns


def _is_named(entry: Entry) -> bool:
    """Gurobi keeps no names for SOS constraints, so those never count."""
    return bool(entry.name) and _has_head(entry) and not _COUNTING.fullmatch(entry.name)
