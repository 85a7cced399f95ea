"""Rows and columns that come and go: where they lie in a known structure, and instances padded to that structure.

In a padded instance, an absent column is fixed at zero and is in no row, and an absent row reads 0 = 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import InputError, some_of
from bipc.history.matching.naming import Naming
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.mip.structure import Structure, settled_columns

UNTRUSTED = "?"
"""A key that starts with this stands for no particular column, so its history means nothing."""
LITTLE = 0.2
"""Below this share of matched integer columns, history would only mislead."""

_COLUMN_PARTS, _ROW_PARTS = ("cost", "lower", "upper"), ("row_lower", "row_upper")


def keyed(instance: Instance, naming: Naming) -> tuple[Instance, tuple[str, ...] | None]:
    """The instance with its keys as names, and the columns' keys in absolute time if an index moves with time."""
    if naming.plain:
        return instance, None
    keys = naming.keys(instance)
    columns = keys.columns if keys.identity else untrusted(keys.columns)
    return replace(instance, column_names=columns, row_names=keys.rows), keys.moments


def untrusted(keys: Sequence[str]) -> tuple[str, ...]:
    return tuple(key if key.startswith(UNTRUSTED) else UNTRUSTED + key for key in keys)


@dataclass(frozen=True, eq=False)
class Match:
    """For each column and each row of an instance, its place in a structure, or -1."""

    columns: Indices
    rows: Indices
    structure: Structure

    @classmethod
    def of(cls, instance: Instance, structure: Structure) -> Match:
        columns = places(instance.column_names, structure.column_names)
        return cls(columns, places(instance.row_names, structure.row_names), structure)

    @property
    def complete(self) -> bool:
        """Whether both have the same rows and columns, in whatever order."""
        pairs = (self.columns, self.structure.column_names), (self.rows, self.structure.row_names)
        return all(len(at) == len(names) and bool((at >= 0).all()) for at, names in pairs)

    def spread(self, values: Floats) -> Floats:
        """Values of the instance's columns, in the structure's. Absent columns get zero."""
        return _spread(values, self.columns, len(self.structure.column_names))

    def padded(self, instance: Instance) -> Instance:
        """The instance with the structure's rows and columns. Those that the structure lacks are dropped."""
        structure = self.structure
        shape = len(structure.row_names), len(structure.column_names)
        entries = instance.matrix.tocoo()
        rows, columns = self.rows[entries.row], self.columns[entries.col]
        kept = (rows >= 0) & (columns >= 0)
        matrix = csr_array((entries.data[kept], (rows[kept].astype(np.int32), columns[kept].astype(np.int32))), shape)
        matrix.sort_indices()
        parts: dict[str, Any] = {part: self.spread(getattr(instance, part)) for part in _COLUMN_PARTS}
        parts |= {part: _spread(getattr(instance, part), self.rows, shape[0]) for part in _ROW_PARTS}
        families = {name: np.sort((at := self.columns[own])[at >= 0]) for name, own in instance.families.items()}
        parts["special"] = instance.special and instance.special.moved(self.columns, self.rows)
        return replace(instance, **parts, **vars(structure), matrix=matrix, families=families, source_order=None)


def _spread(values: Floats, at: Indices, size: int) -> Floats:
    spread = np.zeros(size + 1)  # The spare last entry takes whatever has no place.
    spread[at] = values
    return spread[:-1]


def present_columns(padded: Instance) -> Mask:
    in_rows = np.bincount(padded.matrix.indices, minlength=padded.num_columns) > 0
    return in_rows | (padded.lower != 0) | (padded.upper != 0)


class Union:
    """All rows and columns of a series, in the order of their first appearance."""

    def __init__(self, start: Structure) -> None:
        self.structure = start
        self._reference: Instance | None = None
        self._has_column, self._has_row = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
        self._typed: Mask = np.ones(len(start.integer), dtype=bool)
        """The columns that have shown whether they are integer."""
        self._sizes: set[tuple[int, int]] = set()

    @property
    def uniform(self) -> bool:
        """Whether every instance had all of the rows and columns."""
        return self._sizes == {self.reference.matrix.shape}

    @property
    def reference(self) -> Instance:
        """Each row and column as it first appeared. It shows the whole structure, but may have no plan."""
        assert self._reference is not None
        return self._reference

    def add(self, instance: Instance) -> Match:
        """Raises `InputError`, and adds nothing, if the instance is not of this series."""
        old, match = self.structure, Match.of(instance, self.structure)
        self._require_alike(instance, match.columns)
        new_columns, new_rows = np.flatnonzero(match.columns < 0), np.flatnonzero(match.rows < 0)
        columns, rows = match.columns.copy(), match.rows.copy()
        columns[new_columns] = len(old.column_names) + np.arange(len(new_columns))
        rows[new_rows] = len(old.row_names) + np.arange(len(new_rows))
        integer = np.append(old.integer, instance.integer[new_columns])
        typed, shown = _longer(self._typed, len(integer)), ~settled_columns(instance)
        # A column that is fixed today says nothing against the days on which it was free.
        decided = ~typed[columns] & (shown | instance.integer)
        integer[columns[decided]] = instance.integer[decided]
        typed[columns[shown]] = True
        self.structure = Structure(
            old.column_names + tuple(instance.column_names[at] for at in new_columns),
            old.row_names + tuple(instance.row_names[at] for at in new_rows),
            integer,
            old.maximize,
        )
        match = Match(columns, rows, self.structure)
        self._typed = typed
        self._sizes.add(instance.matrix.shape)
        # The reference mixes the days' rows, so no day's special constraints are its own.
        self._overlay(match, replace(match.padded(instance), special=None))
        return match

    def _require_alike(self, instance: Instance, columns: Indices) -> None:
        if instance.maximize != self.structure.maximize:
            verbs = ("maximises", "minimise") if instance.maximize else ("minimises", "maximise")
            raise InputError(f"{instance.name} {verbs[0]}, but the other models {verbs[1]}.")
        typed = _longer(self._typed, len(self.structure.integer) + 1)[columns] & ~settled_columns(instance)
        changed = np.flatnonzero(typed & (np.append(self.structure.integer, False)[columns] != instance.integer))
        if len(changed):
            names = some_of([instance.column_names[at] for at in changed[:4]])
            raise InputError(
                f"{instance.name} and the other models differ in which columns are integer ({len(changed):,}: {names})."
            )

    def _overlay(self, match: Match, padded: Instance) -> None:
        has_column, has_row = _longer(self._has_column, padded.num_columns), _longer(self._has_row, padded.num_rows)
        if self._reference is not None:
            old = self._reference
            first = Match(np.arange(old.num_columns), np.arange(old.num_rows), self.structure).padded(old)
            entries = padded.matrix.tocoo()
            fresh = ~(has_row[entries.row] & has_column[entries.col])
            added = csr_array((entries.data[fresh], (entries.row[fresh], entries.col[fresh])), entries.shape)
            parts: dict[str, Any] = {
                part: np.where(has, getattr(first, part), getattr(padded, part))
                for names, has in ((_COLUMN_PARTS, has_column), (_ROW_PARTS, has_row))
                for part in names
            }
            families = dict(first.families)
            families |= {name: np.union1d(families.get(name, own), own) for name, own in padded.families.items()}
            padded = replace(first, **parts, matrix=first.matrix + added, families=families)
            padded.matrix.sort_indices()
        has_column[match.columns] = has_row[match.rows] = True
        self._reference, self._has_column, self._has_row = padded, has_column, has_row


def _longer(mask: Mask, size: int) -> Mask:
    return np.pad(mask, (0, size - len(mask)))
