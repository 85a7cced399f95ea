"""Build a model from whole arrays of columns, rows and terms."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csr_array

from bipc.errors import InputError
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance

Index = int | tuple[int, ...] | list[ArrayLike]
"""A shape, for a full grid numbered from 0; or a list of equally long label arrays, one per subscript."""


@dataclass
class _Axis:
    """The columns or the rows so far."""

    kind: str
    names: list[str] = field(default_factory=list)
    blocks: dict[str, Indices] = field(default_factory=dict)
    parts: dict[str, list[Floats]] = field(default_factory=dict)

    def add(self, name: str, index: Index, **parts: ArrayLike) -> Indices:
        if name in self.blocks or not (name.isascii() and name.isidentifier()):
            raise InputError(f"{name!r} cannot name {self.kind}s. Use a new name of letters, digits and underscores.")
        shape, names = _names(name, index)
        spread = {}
        for part, values in parts.items():
            try:
                spread[part] = np.broadcast_to(np.asarray(values, dtype=float), shape).ravel()
            except ValueError as error:
                raise InputError(f"The {part} of {name} must be numbers that fit the shape {shape}.") from error
            if np.isnan(spread[part]).any():
                raise InputError(f"The {part} of {name} holds a NaN. Give a number for every {self.kind}.")
        for part, flat in spread.items():
            self.parts.setdefault(part, []).append(flat)
        self.blocks[name] = np.arange(len(self.names), len(self.names) + len(names))
        self.names += names
        return self.blocks[name].reshape(shape)

    def joined(self, part: str) -> Floats:
        return np.concatenate([np.empty(0), *self.parts.get(part, [])])


class ModelBuilder:
    """`columns` and `rows` return arrays of positions, which `terms` broadcasts against each other.

    >>> model = ModelBuilder()
    >>> ship = model.columns("ship", (2, 3), cost=[4, 5, 6], integer=True)
    >>> model.terms(model.rows("demand", 3, lower=[7, 8, 9]), ship)
    >>> model.build("transport")
    Instance('transport', minimise, 3 rows, 6 columns, 6 integer)
    """

    def __init__(self) -> None:
        self._columns = _Axis("column")
        self._rows = _Axis("row")
        self._terms: list[tuple[Indices, Indices, Floats]] = []

    def columns(
        self,
        family: str,
        index: Index = (),
        *,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Indices:
        """Add a family of columns named `family[i,j]`.

        Args:
            family: A new name of letters, digits and underscores.
            index: A shape, for a full grid numbered from 0, or a list of equally long label arrays, one per subscript.
            cost: In the objective. Like the bounds, it is broadcast to the shape.
            lower: The lower bound.
            upper: The upper bound.
            integer: Whether the columns must be whole.

        Returns:
            Their positions, in the shape of the index.

        Raises:
            InputError: The name or the labels cannot be used, or the numbers do not fit the shape.
        """
        return self._columns.add(family, index, cost=cost, lower=lower, upper=upper, integer=integer)

    def rows(self, name: str, index: Index = (), *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Indices:
        """Add empty rows named `name[i,j]`.

        Args:
            name: A new name of letters, digits and underscores.
            index: A shape, for a full grid numbered from 0, or a list of equally long label arrays, one per subscript.
            lower: The lower side, broadcast to the shape.
            upper: The upper side, likewise.

        Returns:
            Their positions, in the shape of the index.

        Raises:
            InputError: The name or the labels cannot be used, or the numbers do not fit the shape.
        """
        return self._rows.add(name, index, lower=lower, upper=upper)

    def terms(self, rows: ArrayLike, columns: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """Add `coefficient * column` to each row. Terms of one row and column add up.

        Args:
            rows: Positions from `rows`.
            columns: Positions from `columns`.
            coefficients: Broadcast against both.

        Raises:
            InputError: A coefficient is not finite.
        """
        row, column, value = np.broadcast_arrays(rows, columns, np.asarray(coefficients, dtype=float))
        if not np.isfinite(value).all():
            raise InputError("A coefficient is NaN or infinite. Give finite numbers.")
        self._terms.append((row.astype(np.int32).ravel(), column.astype(np.int32).ravel(), value.flatten()))

    def build(self, name: str = "model", *, maximize: bool = False) -> Instance:
        """Put the model together.

        Args:
            name: The instance's name.
            maximize: Whether a larger objective is better.

        Returns:
            The instance, with a family for each call of `columns`.
        """
        rows, columns = self._rows, self._columns
        nothing = (np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        row, column, value = (np.concatenate(part) for part in zip(nothing, *self._terms, strict=True))
        matrix = coo_array((value, (row, column)), shape=(len(rows.names), len(columns.names))).tocsr()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        integer = columns.joined("integer").astype(bool)
        return Instance(
            cost=columns.joined("cost"),
            matrix=matrix,
            row_lower=rows.joined("lower"),
            row_upper=rows.joined("upper"),
            lower=columns.joined("lower"),
            upper=columns.joined("upper"),
            integer=integer,
            column_names=tuple(columns.names),
            row_names=tuple(rows.names),
            maximize=maximize,
            name=name,
            families={family: block for family, block in columns.blocks.items() if len(block)},
        )


def _names(name: str, index: Index) -> tuple[tuple[int, ...], list[str]]:
    if not isinstance(index, list):
        shape = index if isinstance(index, tuple) else (index,)
        grid = itertools.product(*([str(at) for at in range(size)] for size in shape))
        return shape, [f"{name}[{','.join(at)}]" for at in grid] if shape else [name]
    labels: list[Sequence[object]] = [np.asarray(part).tolist() for part in index]
    if not all(isinstance(part, list) for part in labels) or len({len(part) for part in labels}) != 1:
        raise InputError(f"The index of {name} must be a shape, or a list of label arrays of one length.")
    names = [f"{name}[{','.join(map(str, at))}]" for at in zip(*labels, strict=True)]
    if len(set(names)) < len(names) or any(len(one.split()) > 1 for one in names):
        raise InputError(f"The labels of {name} repeat or hold spaces. Give each its own label, without spaces.")
    return (len(names),), names


def entry_positions(matrix: csr_array, rows: ArrayLike, columns: ArrayLike) -> Indices:
    """Find entries of a matrix, for `with_entries`.

    Args:
        matrix: An instance's matrix.
        rows: The row of each entry.
        columns: The column of each, broadcast against `rows`.

    Returns:
        Where they lie in `matrix.data`.

    Raises:
        InputError: An entry is not in the matrix.
    """
    row, column = np.broadcast_arrays(rows, columns)
    if not row.size:
        return np.zeros(row.shape, dtype=np.intp)
    numbered = csr_array((np.arange(1, matrix.nnz + 1), matrix.indices, matrix.indptr), shape=matrix.shape)
    positions = np.asarray(numbered[row.ravel(), column.ravel()]) - 1
    if len(missing := np.flatnonzero(positions < 0)):
        at = missing[0]
        raise InputError(f"Row {row.flat[at]} has no term in column {column.flat[at]}. Add a non-zero one first.")
    return positions.reshape(row.shape)


def with_entries(matrix: csr_array, positions: Indices, values: ArrayLike) -> csr_array:
    """Give some entries of a matrix new values.

    Args:
        matrix: It is left unchanged.
        positions: From `entry_positions`.
        values: The new coefficients.

    Returns:
        A matrix that shares the old one's pattern, unless a value is zero.
    """
    data = matrix.data.copy()
    data[positions] = values
    vanishes = not np.all(values)
    changed = csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=vanishes)
    if vanishes:
        changed.eliminate_zeros()
    return changed
