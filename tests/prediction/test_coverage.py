from dataclasses import replace

import numpy as np
import pytest

from bipc.prediction.coverage import Coverage
from tests.models import INF, model


def day(seed):
    """Rare wishes in the costs, demands that are skewed and now and then zero, and many constant rows."""
    random = np.random.default_rng(seed)
    cost = 1 + random.integers(-3, 4, 400) * (random.random(400) < 0.1)
    demand = 100 * random.lognormal(0, 0.4, 60) * (random.random(60) > 0.15)
    return model(cost, np.eye(400), np.append(demand, np.ones(340)), np.full(400, INF), 0, INF)


@pytest.mark.parametrize("days", [5, 12, 40])
def test_ordinary_days_get_no_advice(days):
    coverage = Coverage.fit(map(day, range(days)))
    assert [coverage.warning(day(seed)) for seed in range(100, 120)] == [None] * 20


def test_a_kind_of_data_that_has_moved_is_named():
    coverage, today = Coverage.fit(map(day, range(12))), day(100)
    demand = today.row_lower * np.where(np.arange(400) < 60, 8, 1)
    assert "the lower side of" in coverage.warning(replace(today, row_lower=demand))
    assert "the cost of" in coverage.warning(replace(today, cost=20 * today.cost))
    assert "the coefficients of" in coverage.warning(replace(today, matrix=3 * today.matrix))
    assert coverage.warning(replace(today, row_lower=np.append(today.row_lower[:-1], 1e3))) is None
