"""The shortcuts in pairing give what the plain methods do."""

import numpy as np
import pytest

from bipc.history.matching.nearest import _nearest_first, quantile
from bipc.history.matching.pairing import mixed, numbered


@pytest.mark.parametrize("count", [0, 1, 2, 64, 1000])
def test_numbers_follow_the_order_of_the_values(count):
    small = np.random.default_rng(count).integers(0, count // 2 + 1, count)
    for values in (small, small - 5, small + (1 << 40), mixed(small)):
        assert np.array_equal(numbered(values), np.unique(values, return_inverse=True)[1])


@pytest.mark.parametrize("shape", [1, 2, 11, (30, 4)])
def test_quantiles_are_numpys(shape):
    values = np.random.default_rng(0).random(shape)
    for share in (0.5, 0.7, 0.8):
        assert np.allclose(quantile(values, share), np.quantile(values, share, axis=0))


@pytest.mark.parametrize("seed", range(20))
def test_the_nearest_free_pair_goes_first_also_with_ties(seed):
    rng = np.random.default_rng(seed)
    candidates, distance = rng.integers(0, 25, (30, 4)), rng.integers(0, 3 + 5 * seed, (30, 4)).astype(float)
    expected = {}
    for left, at in sorted(np.ndindex(distance.shape), key=distance.__getitem__):
        if left not in expected and candidates[left, at] not in expected.values():
            expected[left] = candidates[left, at]
    pairs = _nearest_first(candidates, distance, 25)
    assert dict(zip(pairs.left, pairs.right, strict=True)) == expected
