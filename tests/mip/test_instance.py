"""An instance built by hand, from whatever arrays its user has."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.sparse import coo_array, csc_matrix, csr_array

import bipc

ROWS = [[2, 3, 4], [1, 0, 0]]
VAN = {"cost": [3, 4, 6], "matrix": ROWS, "row_lower": -inf, "row_upper": (5, 1), "lower": 0, "upper": [1, 1, 1]}
VAN |= {"integer": [1, 1, 1], "maximize": True}
UNTIDY = csr_array(([4.0, 1, 1, 3, 1, 0], [2, 0, 0, 1, 0, 1], [0, 4, 6]))


@pytest.mark.parametrize("matrix", [ROWS, np.array(ROWS), csc_matrix(ROWS), coo_array(ROWS), UNTIDY])
def test_any_matrix_is_solved(matrix):
    result = bipc.solve(bipc.Instance(**VAN | {"matrix": matrix}), solver="highs")
    assert (result.objective, result.values) == (7, {"C0": 1, "C1": 1, "C2": 0})
    assert result.instance.matrix.data.tolist() == [2, 3, 4, 1]
    assert UNTIDY.nnz == 6


def test_names_may_be_lists_and_rows_may_be_missing():
    instance = bipc.Instance(**VAN, column_names=["a", "b", "c"])
    assert (instance.column_names, instance.row_names) == (("a", "b", "c"), ("R0", "R1"))
    assert bipc.Instance(**VAN | {"matrix": [], "row_upper": []}).matrix.shape == (0, 3)


def test_a_copy_shares_its_arrays():
    instance = bipc.Instance(**VAN)
    copy = replace(instance, name="copy")
    assert copy.matrix is instance.matrix and copy.cost is instance.cost and copy.integer is instance.integer


@pytest.mark.parametrize(
    ("part", "value", "cause"),
    [
        ("matrix", [[1, 2, 3], [1]], "matrix is not an array of numbers"),
        ("matrix", [1, 2, 3], "for each row"),
        ("cost", ["a", 1, 2], "cost is not an array of numbers"),
        ("cost", [[3, 4, 6]], "flat list"),
        ("cost", [3, 4], "cost has 2 entries"),
        ("upper", [1, None, 1], "math.inf for a missing bound"),
        ("integer", [0, 1, 2], "true or false"),
    ],
)
def test_faults_are_named(part, value, cause):
    with pytest.raises(bipc.InputError, match=cause):
        bipc.Instance(**VAN | {part: value})
