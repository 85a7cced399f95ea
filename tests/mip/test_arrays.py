import numpy as np
import pytest
from scipy.sparse import random_array

from bipc.mip.arrays import entries_at


@pytest.mark.parametrize("density", [0, 0.2, 1])
@pytest.mark.parametrize("count", [0, 40])
def test_entries_are_found_by_key_in_any_order_and_are_zero_where_none_is_stored(density, count):
    rng = np.random.default_rng(0)
    matrix = random_array((7, 11), density=density, format="csr", rng=rng)[:, rng.permutation(11)]
    keys = rng.integers(77, size=count)
    assert np.array_equal(entries_at(matrix, keys), matrix.toarray().ravel()[keys])
