"""From the lists and arrays that a user has to those that an `Instance` holds. Its own pass through untouched."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, issparse

from bipc.errors import InputError

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def as_matrix(model: str, given: Any, cost: Any) -> csr_array:
    """`cost` gives the width of a matrix with no rows."""
    if isinstance(given, csr_array) and given.dtype == float:
        return given
    if not issparse(given) and (given := _numbers(model, "matrix", given)).shape == (0,):
        given = given.reshape(0, _numbers(model, "cost", cost).size)
    if given.ndim != 2:
        raise InputError(f"{model}: matrix has the shape {given.shape}. Give a list of coefficients for each row.")
    return canonical(given)


def canonical(matrix: Any) -> csr_array:
    """A copy that is sorted, with no duplicates and no stored zeros."""
    copy = csr_array(matrix, dtype=float, copy=True)
    copy.sum_duplicates()
    copy.eliminate_zeros()
    return copy


def entry_keys(matrix: csr_array) -> Indices:
    """One sorted number per stored entry: row * columns + column."""
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
    return rows * matrix.shape[1] + matrix.indices


def entries_at(matrix: csr_array, keys: Indices) -> Floats:
    """Zero where none is stored. SciPy's own lookup would scan a whole row for each."""
    rows, columns = np.divmod(keys, matrix.shape[1])
    used, place = np.unique(rows, return_inverse=True)
    part = matrix[used].sorted_indices()
    stored, wanted = entry_keys(part), place * matrix.shape[1] + columns
    at = np.searchsorted(stored, wanted)
    return np.where(np.append(stored, -1)[at] == wanted, np.append(part.data, 0.0)[at], 0.0)


def as_vector(model: str, part: str, given: Any, size: int, kind: type) -> NDArray[Any]:
    """`kind` is `float` or `bool`."""
    if type(given) is np.ndarray and given.dtype == kind and given.ndim == 1:
        return given
    values = _numbers(model, part, given)
    if values.ndim > 1:
        raise InputError(f"{model}: {part} has the shape {values.shape}. Give a flat list.")
    if kind is bool and not np.isin(values, (0, 1)).all():
        raise InputError(f"{model}: {part} must be true or false for each column.")
    return np.full(values.shape or size, values, kind)


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{at}" for at in range(count))


def _numbers(model: str, part: str, given: Any) -> NDArray[np.float64]:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{model}: {part} is not an array of numbers ({error}). Correct it.") from None
    if np.isnan(values).any():
        raise InputError(f"{model}: {part} holds None or NaN. Give a number, and math.inf for a missing bound or side.")
    return values
