"""Whether a model is still the one that a result was found for."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.names import one_word
from bipc.mip.special.table import Entry, Kind
from bipc.mip.structure import settled_columns

_ROUNDING = 1e-11
"""Modelling tools write their files with 12 digits or more."""


def same_model(solved: Instance, today: Instance, placeholders: Collection[str] = ()) -> bool:
    """Whether a proof about one holds for the other. Both are as stated, and either may come from the other's file.

    `placeholders` are the fixed columns that only one of them may have.
    """
    one, other = _Fingerprint.of(solved, placeholders), _Fingerprint.of(today, placeholders)
    # PuLP's files leave out the constant, which does not change the best plan.
    return (
        one.layout == other.layout
        and np.allclose(one.numbers, other.numbers, rtol=_ROUNDING, atol=0)
        and (not solved.offset or math.isclose(solved.offset, today.offset, rel_tol=_ROUNDING))
    )


@dataclass(frozen=True, eq=False)
class _Fingerprint:
    """A model with its rows and columns in the order of their names. It is no hash, because files round numbers."""

    layout: tuple[Any, ...]
    """The columns' names and types, the columns of each row and special constraint, and the sense."""
    numbers: Floats

    @classmethod
    def of(cls, instance: Instance, placeholders: Collection[str]) -> _Fingerprint:
        column_names, row_names = one_word(instance.column_names), one_word(instance.row_names)
        columns = _by_name(column_names, (at for at, name in enumerate(column_names) if name not in placeholders))
        matrix = instance.matrix[:, columns]
        rows = _by_name(row_names, np.flatnonzero(np.diff(matrix.indptr)).tolist())  # An empty row excludes no plan.
        matrix = matrix[rows].sorted_indices()
        place = np.full(instance.num_columns, -1)
        place[columns] = np.arange(len(columns))
        special = sorted(_special(entry, place) for entry in (instance.special.table if instance.special else ()))
        layout = (
            [column_names[at] for at in columns.tolist()],
            (instance.integer | settled_columns(instance))[columns].tobytes(),
            matrix.indptr.astype(np.int64).tobytes(),
            matrix.indices.astype(np.int64).tobytes(),
            [shape for shape, _ in special],
            instance.maximize,
        )
        by_column = (part[columns] for part in (instance.cost, instance.lower, instance.upper))
        by_row = instance.row_lower[rows], instance.row_upper[rows], matrix.data
        return cls(layout, np.concatenate([*by_column, *by_row, *(numbers for _, numbers in special)]))


def _by_name(names: Sequence[str], places: Iterable[int]) -> Indices:
    return np.array(sorted(places, key=names.__getitem__), dtype=np.int64)


def _special(entry: Entry, place: Indices) -> tuple[tuple[Any, ...], list[float]]:
    """A special constraint's layout and numbers."""
    columns, numbers = place[list(entry.columns)].tolist(), list(entry.numbers)
    if entry.kind in (Kind.SOS1, Kind.SOS2):
        numbers = []  # The weights only put the columns in order, as they are here.
    elif columns:
        columns, numbers = map(list, zip(*sorted(zip(columns, numbers, strict=True)), strict=True))
    shape = entry.kind, int(place[entry.head]), entry.value, columns, len(entry.x)
    return shape, [*numbers, entry.lower, entry.upper, *entry.x, *entry.y]
