"""What bipc needs from a modelling tool."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import csr_array

from bipc.formats.finish import finished
from bipc.mip.arrays import Floats
from bipc.mip.check import INTEGRALITY
from bipc.mip.instance import Instance
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import Special


class Modelled(ABC):
    """A model's data as they are at this moment, with the way back to its variables.

    Rows and columns are those of the LP file that the tool would write with symbolic names, so that one bundle serves
    the live model and its files.
    """

    title: str
    """What messages call the model."""
    placeholders: tuple[tuple[str, float], ...] = ()
    """Fixed columns that the tool adds to some of its files, with their values. A plan may list them or not."""

    def __init__(self, linear: Instance, special: Sequence[Special]) -> None:
        self.linear, self.special = finished(linear, self.title), special

    def instance(self) -> Instance:
        return reformulate(self.linear, self.special)

    @abstractmethod
    def write(self, plan: Floats, optimal: bool) -> None:
        """Leave the model as the tool's own solve would, without the duals of any earlier one.

        The plan has the columns of `linear`.
        """


class Rows:
    """Collects a matrix row by row, for the tools that hold one object per constraint."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._coefficients: list[float] = []

    def add(self, name: str, columns: Iterable[int], coefficients: Iterable[float], lower: float, upper: float) -> None:
        self._columns += columns
        self._coefficients += coefficients
        self._starts.append(len(self._columns))
        self.names.append(name)
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self, num_columns: int) -> csr_array:
        parts = np.array(self._coefficients, float), np.array(self._columns, np.int32), np.array(self._starts, np.int32)
        return csr_array(parts, shape=(len(self.names), num_columns))


def idle_value(lower: float | None, upper: float | None, integer: bool) -> float | None:
    """For a variable that has no effect today, the value nearest to zero that it may take, or None if it has none."""
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    if integer:
        low, high = np.ceil(low - INTEGRALITY), np.floor(high + INTEGRALITY)
    return float(min(max(0.0, low), high)) + 0.0 if low <= high else None


def bounds(values: Iterable[float | None], missing: float) -> Floats:
    """Pyomo and PuLP say None for a missing bound."""
    return np.array([missing if value is None else value for value in values], dtype=float)
