"""Special constraints of all kinds in one set of arrays, which is quick to check, to store and to send to a worker."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from bipc.mip.arrays import Floats, Indices


class Kind(IntEnum):
    """Instance sets store these numbers."""

    INDICATOR = 0
    SOS1 = 1
    SOS2 = 2
    SEMI = 3
    PIECEWISE = 4
    COST = 5
    MAX = 6
    MIN = 7
    ABS = 8
    AND = 9
    OR = 10

    @property
    def phrase(self) -> str:
        phrases = {
            Kind.SOS1: "SOS1 constraint",
            Kind.SOS2: "SOS2 constraint",
            Kind.SEMI: "semi-continuous range",
            Kind.PIECEWISE: "piecewise-linear constraint",
            Kind.COST: "piecewise-linear cost",
        }
        return phrases.get(self, f"{self.name.lower()} constraint")


class Entry(NamedTuple):
    """One constraint.

    | kind | `head` | `columns` | also |
    |---|---|---|---|
    | indicator | the switch | those of the row | `value`; `numbers` are coefficients; `lower`, `upper` are sides |
    | SOS | its first column | in the order of their weights | `numbers` are the weights |
    | semi | the column | | `lower` and `upper` are its range |
    | piecewise | the result | the argument | `x`, `y` |
    | cost | the column | the column again | `x`, `y` |
    | max, min | the result | the operands | the constant is `lower` for max, and `upper` for min |
    | abs, and, or | the result | the operands | |
    """

    kind: Kind
    head: int
    columns: Sequence[int] = ()
    numbers: Sequence[float] = ()
    value: int = 0
    lower: float = -np.inf
    upper: float = np.inf
    x: Sequence[float] = ()
    y: Sequence[float] = ()
    name: str = ""

    def described(self, column_names: Sequence[str]) -> str:
        """For messages."""
        if self.name:
            return f"{self.kind.phrase} {self.name}"
        return f"the {self.kind.phrase} of {column_names[self.head] if column_names else f'#{self.head}'}"


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The fields of `Entry`, side by side. `starts` divides `columns` and `numbers`, and `point_starts` the points."""

    kind: Indices
    head: Indices
    value: Indices
    lower: Floats
    upper: Floats
    starts: Indices
    columns: Indices
    numbers: Floats
    point_starts: Indices
    x: Floats
    y: Floats
    names: tuple[str, ...]

    @classmethod
    def of(cls, entries: Sequence[Entry]) -> Table:
        def each(part: str, dtype: type) -> Any:
            return np.array([getattr(entry, part) for entry in entries], dtype)

        def joined(part: str, dtype: type) -> Any:
            return np.fromiter(chain.from_iterable(getattr(entry, part) for entry in entries), dtype)

        def starts(part: str) -> Indices:
            return np.cumsum([0, *(len(getattr(entry, part)) for entry in entries)])

        numbers = chain.from_iterable(entry.numbers or [1.0] * len(entry.columns) for entry in entries)
        return cls(
            kind=each("kind", np.int8),
            head=each("head", np.int64),
            value=each("value", np.int8),
            lower=each("lower", float),
            upper=each("upper", float),
            starts=starts("columns"),
            columns=joined("columns", np.int64),
            numbers=np.fromiter(numbers, float),
            point_starts=starts("x"),
            x=joined("x", float),
            y=joined("y", float),
            names=tuple(entry.name for entry in entries),
        )

    def __len__(self) -> int:
        return len(self.kind)

    def __getitem__(self, at: int) -> Entry:
        members, points = slice(*self.starts[at : at + 2]), slice(*self.point_starts[at : at + 2])
        return Entry(
            Kind(self.kind[at]),
            int(self.head[at]),
            self.columns[members].tolist(),
            self.numbers[members].tolist(),
            int(self.value[at]),
            float(self.lower[at]),
            float(self.upper[at]),
            self.x[points].tolist(),
            self.y[points].tolist(),
            self.names[at],
        )

    def __iter__(self) -> Iterator[Entry]:
        def divided(values: Floats | Indices, starts: Indices) -> Iterator[list[Any]]:
            listed = values.tolist()
            return (listed[start:end] for start, end in pairwise(starts.tolist()))

        return map(
            Entry,
            map(Kind, self.kind.tolist()),
            self.head.tolist(),
            divided(self.columns, self.starts),
            divided(self.numbers, self.starts),
            self.value.tolist(),
            self.lower.tolist(),
            self.upper.tolist(),
            divided(self.x, self.point_starts),
            divided(self.y, self.point_starts),
            self.names,
        )

    def where(self, *kinds: Kind) -> Indices:
        return np.flatnonzero(np.isin(self.kind, kinds))

    def members(self, chosen: Indices) -> tuple[Indices, Indices]:
        """Where the columns of the chosen constraints lie, and for each the place of its constraint in `chosen`."""
        return _spans(self.starts[chosen], self.starts[chosen + 1])

    def pieces(self, chosen: Indices) -> tuple[Indices, Indices]:
        """The same for the first point of each piece of the chosen functions."""
        return _spans(self.point_starts[chosen], self.point_starts[chosen + 1] - 1)


def _spans(starts: Indices, ends: Indices) -> tuple[Indices, Indices]:
    counts = ends - starts
    owner = np.repeat(np.arange(len(starts)), counts)
    return (ends - np.cumsum(counts))[owner] + np.arange(len(owner)), owner
