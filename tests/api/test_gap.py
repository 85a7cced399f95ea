"""`gap=` stops at a proven gap."""

from dataclasses import replace

import numpy as np
import pytest

import bipc
from tests.models import depots, market_split, optimum
from tests.stored import BUNDLE

HARD = replace(market_split(), lower=np.where(np.arange(50) == 49, 1000.0, 0))
"""Its gap is soon below 90%, and closing it takes far longer than a test."""
TODAY = depots(99)


def test_the_keyword_wins_over_the_solvers_gap_and_ends_the_search_as_optimal(solver):
    result = bipc.solve(HARD, solver=replace(solver, gap=0.0), gap=0.9, time_limit=60)
    assert result.status == "optimal"
    assert 1e-3 < result.gap <= 0.9
    assert f"gap {result.gap:.2%}" in repr(result)


def test_a_bundles_search_stops_at_the_gap(solver):
    result = bipc.solve(TODAY, BUNDLE, solver=solver, gap=0.2, time_limit=20)
    assert result.status == "optimal"
    assert result.gap <= 0.2
    assert result.bound <= optimum(TODAY).objective + 1e-6


@pytest.mark.parametrize("gap", [5, -0.1, float("nan"), "1%"])
def test_a_gap_is_a_share(gap):
    with pytest.raises(bipc.InputError, match=r"gap must be .* 0\.01 means 1%"):
        bipc.solve(TODAY, gap=gap)
