import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.prediction.column_inputs import column_inputs
from bipc.prediction.memory import Memory
from bipc.prediction.targets import choose_one_groups
from tests.models import INF, model


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_inputs_are_finite_on_any_model(seed):
    rng = np.random.default_rng(seed)
    rows, count = rng.integers(1, 5), rng.integers(1, 7)
    matrix = rng.integers(-2, 3, (rows, count)) * 10.0 ** rng.integers(-3, 7)
    sides = np.array([(-INF, INF), (1, 1), (0, 0), (-INF, -3), (2, INF), (-1, 4)])[rng.integers(6, size=rows)].T
    bounds = np.array([(-INF, INF), (0, 1), (0, 0), (2, 2), (-5, 0)])[rng.integers(5, size=count)].T
    instance = model(rng.integers(-1, 2, count), matrix, *sides, *bounds)
    plans = csr_array(rng.integers(-2, 3, (3, count)).astype(float))
    memory, weights = Memory.of(instance.column_names, np.ones((3, count), dtype=bool), plans), np.ones(3)
    recall = memory.recall(*memory.locate(instance.column_names), weights)
    group = choose_one_groups(instance, np.arange(count))
    present, inputs = column_inputs(instance, recall, memory.sizes(recall, weights), group)
    assert len(inputs.table) == present.sum()
    assert np.isfinite(inputs.table).all()


def test_of_overlapping_choose_one_rows_the_shortest_makes_the_group():
    rows = [[1, 1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1]]
    assert choose_one_groups(model(np.ones(7), rows, 1, 1, 0, 1), np.arange(7)).tolist() == [-1, -1, 0, 0, 1, 1, 1]
