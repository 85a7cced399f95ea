"""One mixed-integer linear program, as sparse arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import InputError
from bipc.mip.arrays import Floats, Indices, Mask, as_matrix, as_vector, numbered
from bipc.mip.special.carried import SpecialPart


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Optimise `cost @ x + offset` subject to `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Arrays are float64 with `inf` for a missing side, and `matrix` is canonical CSR (sorted, no duplicates, no stored
    zeros). Instances share arrays, so none is ever changed in place: use `dataclasses.replace`. Names may be left
    empty: `read` and `solve` then call the columns `C0`, `C1` and the rows `R0`, `R1`.

    Lists, a dense matrix and any sparse format are converted. One number stands for that number in every place.

    Attributes:
        cost: Each column's coefficient in the objective.
        matrix: The coefficients, rows by columns.
        row_lower: Each row's lower side.
        row_upper: Each row's upper side.
        lower: Each column's lower bound.
        upper: Each column's upper bound.
        integer: Which columns must be whole.
        column_names: Instances are matched by these.
        row_names: And by these.
        maximize: Whether a larger objective is better.
        offset: The constant in the objective.
        name: For messages and results.
        families: Columns by family, where the model's author has named them.
        features: Domain features (F2).
        folded: Columns of the source file that reading folded away, with their fixed values. Plan files list them.
        source_order: Where each column of the source file is now, if they were reordered. Some plan files go by
            position.
        special: The model's indicator, SOS, piecewise-linear and similar constraints, if it has any. `read` states them
            in helper columns and rows, which follow the model's own. The instance of a `Result` has no helpers.

    Raises:
        InputError: An array does not hold numbers, or its length does not fit the matrix.
    """

    cost: Floats
    matrix: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    column_names: tuple[str, ...] = ()
    row_names: tuple[str, ...] = ()
    maximize: bool = False
    offset: float = 0.0
    name: str = "model"
    families: Mapping[str, Indices] = field(default_factory=dict)
    features: Mapping[str, float] = field(default_factory=dict)
    folded: Mapping[str, float] = field(default_factory=dict)
    source_order: Indices | None = None
    special: SpecialPart | None = None

    def __post_init__(self) -> None:
        put = partial(object.__setattr__, self)
        put("matrix", as_matrix(self.name, self.matrix, self.cost))
        rows, columns = self.matrix.shape
        sizes = dict.fromkeys(("cost", "lower", "upper", "integer"), columns)
        sizes |= dict.fromkeys(("row_lower", "row_upper"), rows)
        for part, size in sizes.items():
            put(part, as_vector(self.name, part, getattr(self, part), size, bool if part == "integer" else float))
        for part in ("column_names", "row_names"):
            if not isinstance(names := getattr(self, part), tuple):
                put(part, tuple(map(str, () if names is None else names)))
        if self.column_names:
            put("row_names", self.row_names or numbered("R", rows))
            sizes |= {"column_names": columns, "row_names": rows}
        for part, size in sizes.items():
            if (found := len(getattr(self, part))) != size:
                raise InputError(f"{self.name}: {part} has {found} entries, but the matrix is {rows} by {columns}.")

    @property
    def num_columns(self) -> int:
        """The number of variables."""
        return len(self.cost)

    @property
    def num_rows(self) -> int:
        """The number of constraints."""
        return len(self.row_lower)

    @property
    def sense(self) -> float:
        """1 when minimising and -1 when maximising, so that a lower `sense * objective` is always better."""
        return -1.0 if self.maximize else 1.0

    @property
    def binary(self) -> Mask:
        """Which columns are integers with bounds within 0 and 1."""
        return self.integer & (self.lower >= 0) & (self.upper <= 1)

    def idle_plan(self) -> Floats:
        """Doing nothing: each column as near zero as its bounds allow. It may break rows.

        Returns:
            A value for each column.
        """
        return np.clip(0.0, self.lower, self.upper)

    def choose_one_rows(self) -> csr_array:
        """The rows that set exactly one of their binaries.

        Returns:
            Those rows of the matrix.
        """
        matrix = self.matrix[np.flatnonzero((self.row_lower == 1) & (self.row_upper == 1))]
        lengths = np.diff(matrix.indptr)
        return matrix[np.flatnonzero(((matrix == 1) @ self.binary.astype(float) == lengths) & (lengths > 0))]

    def objective(self, values: Floats) -> float:
        """Price a plan, without checking it.

        Args:
            values: A value for each column.

        Returns:
            Its objective, with the offset.
        """
        linear = float(self.cost @ values + self.offset)
        if self.special is None or self.special.reformulated:
            return linear
        return linear + self.special.cost(values, self.sense)

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, {'maximise' if self.maximize else 'minimise'}, {self.num_rows:,} rows, "
            f"{self.num_columns:,} columns, {int(self.integer.sum()):,} integer)"
        )


def dense_row(matrix: csr_array, row: int) -> Floats:
    """Many times quicker than SciPy's indexing."""
    span, values = slice(*matrix.indptr[row : row + 2]), np.zeros(matrix.shape[1])
    values[matrix.indices[span]] = matrix.data[span]
    return values


def picked(instance: Instance, rows: Indices, columns: Indices, **others: Any) -> Instance:
    """The numbers of these rows and columns, in this order. `others` replaces further fields, such as the names."""
    matrix = instance.matrix[rows][:, columns]
    matrix.sort_indices()
    parts = {part: getattr(instance, part)[columns] for part in ("cost", "lower", "upper", "integer")}
    parts |= {part: getattr(instance, part)[rows] for part in ("row_lower", "row_upper")}
    return replace(instance, matrix=matrix, **parts, **others)
