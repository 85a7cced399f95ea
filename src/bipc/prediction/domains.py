"""What each integer column may be predicted to take, and the sets of columns that Phase III can fix."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask

_LARGE = 30


class Scope(StrEnum):
    """A set of integer columns."""

    BACKDOOR = "backdoor"
    ALL = "all"
    LINKING = "linking"


def mostly_large(values: Floats) -> bool:
    """Whether these values of general integers are mostly large where they are not zero."""
    sizes = np.abs(values[np.abs(values) > 1e-6])
    return bool(len(sizes) and np.median(sizes) >= _LARGE)


@dataclass(frozen=True, eq=False)
class Domains:
    """The values or intervals that each integer column may be predicted to take.

    Only the `active` columns have a row in the tables. A row lists its classes in rising order, and is padded with
    empty ones whose `low` is infinite.
    """

    columns: Indices
    """The model's integer columns. All other arrays count within them."""
    backdoor: Mask
    linking: Mask
    """The columns outside the backdoor that open capacity for others, or all outside it if none do."""
    constant: Floats
    """The value of each column that is not active."""
    wide: Mask
    """B_b: a non-zero prediction is an interval."""
    large: Indices
    """The columns of the model that count so many units that one more or less hardly matters."""
    group: Indices
    """Which "choose exactly one" row a column belongs to, or -1."""
    active: Indices
    low: Floats
    high: Floats

    @cached_property
    def valid(self) -> Mask:
        return self.low < np.inf

    def scope(self, scope: Scope) -> Mask:
        if scope == Scope.ALL:
            return np.ones_like(self.backdoor)
        return self.backdoor if scope == Scope.BACKDOOR else self.linking

    @cached_property
    def grouped(self) -> tuple[Indices, Indices]:
        """The grouped columns in order of their group, and where each group starts."""
        members = np.flatnonzero(self.group >= 0)
        members = members[np.argsort(self.group[members], kind="stable")]
        return members, np.flatnonzero(np.diff(self.group[members], prepend=-1))

    def of(self, values: Floats) -> Indices:
        """The class of each active column's value, or the nearest class for a value never seen."""
        value = values[..., None]
        return np.argmin(np.maximum(self.low - value, value - self.high), axis=-1)
