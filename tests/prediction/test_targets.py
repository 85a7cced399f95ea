import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.prediction.prediction import Prediction
from bipc.prediction.targets import TargetParams, fit_domains
from tests.models import INF, model


def classes_of(history, lower=-INF, upper=INF, rows=(), **params):
    count = len(history[0])
    instance = model(np.ones(count), rows, 1, 1, lower, upper)
    return instance, fit_domains(
        instance, np.arange(count), csr_array(np.array(history, float)), TargetParams(**params)
    )


def intervals(domains, row=0):
    return list(zip(domains.low[row][domains.valid[row]], domains.high[row][domains.valid[row]], strict=True))


def test_narrow_columns_get_values_and_constants_get_nothing():
    _, domains = classes_of([[0, 7], [3, 7], [-1, 7]])
    assert (list(domains.active), domains.constant[1], domains.wide.any()) == ([0], 7, False)
    assert intervals(domains) == [(-1, -1), (0, 0), (3, 3)]


def test_buckets_are_quantiles_that_never_cross_zero():
    _, domains = classes_of([[value] for value in (-90, -80, -20, -10, 0, 10, 20, 300, 400)])
    assert intervals(domains) == [(-INF, -80), (-79, -1), (0, 0), (1, 299), (300, INF)]
    assert [domains.of(np.array([value]))[0] for value in (-1e6, -50, 0, 150, 1e6)] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("seed", range(20))
def test_every_label_lies_in_its_class(seed):
    rng = np.random.default_rng(seed)
    history = rng.integers(-1, 2, (15, 6)) * rng.integers(0, rng.choice([2, 5, 900], 6), (15, 6))
    _, domains = classes_of(history, buckets=int(rng.integers(1, 7)))
    rows = np.arange(len(domains.active))
    for values in history[:, domains.active].astype(float):
        chosen = domains.of(values)
        assert np.all((domains.low[rows, chosen] <= values) & (values <= domains.high[rows, chosen]))


@pytest.mark.parametrize(("variables", "wide"), [("auto", [False, True]), ("V1", [False, False]), ("V2", [True, True])])
def test_the_variable_type_can_be_overridden(variables, wide):
    assert list(classes_of([[0, 0], [2, 500]], variables=variables)[1].wide) == wide


WIDE = [[0], [10], [20], [30], [40], [50], [60]]


def decoded(probability, **bounds):
    instance, domains = classes_of(WIDE, buckets=3, **bounds)
    return Prediction.decode(instance, domains, np.array([probability]))


def test_zero_must_beat_all_buckets_together():
    assert (decoded([0.4, 0.1, 0.3, 0.2]).lower[0], decoded([0.6, 0.1, 0.1, 0.2]).upper[0]) == (30, 0)


def test_bounds_that_exclude_the_likeliest_class_take_the_next():
    prediction = decoded([0.1, 0.2, 0.0, 0.7], upper=25)
    assert (prediction.lower[0], prediction.upper[0]) == (1, 25)


def test_bounds_that_exclude_every_class_leave_the_column_free():
    prediction = decoded([0.7, 0.1, 0.1, 0.1], lower=-9, upper=-2)
    assert (prediction.lower[0], prediction.upper[0], prediction.confidence[0]) == (-9, -2, 0)


def test_intervals_widen_one_bucket_at_a_time():
    prediction = decoded([0, 0, 0, 1])
    assert [prediction.widened(steps)[0][0] for steps in range(5)] == [50, 30, 1, 0, -INF]
    assert decoded([1, 0, 0, 0]).widened(2)[1][0] == 0


def test_one_column_wins_each_choose_one_row():
    instance, domains = classes_of(np.eye(3), 0, 1, rows=[[1, 1, 1]])
    probability = np.array([[0.7, 0.3], [0.6, 0.4], [0.7, 0.3]])
    assert list(Prediction.decode(instance, domains, probability).lower) == [0, 1, 0]
    assert list(Prediction.decode(instance, domains, probability, choose_one=False).lower) == [0, 0, 0]


def test_the_gates_are_the_columns_outside_the_backdoor_that_open_capacity():
    rows = [[1, 1, 1, -5, 0], [-1, -1, 0, 0, 3], [1, 0, -1, 0, 0]]
    instance, history = model(np.ones(5), rows, [-INF, 0, -INF], [0, INF, 0]), csr_array(np.zeros((1, 5)))
    assert list(fit_domains(instance, np.arange(2), history, TargetParams()).linking) == [0, 0, 0, 1, 1]
    assert list(fit_domains(instance, np.arange(3, 5), history, TargetParams()).linking) == [1, 1, 1, 0, 0]


def test_bounds_that_exclude_every_class_leave_the_probabilities_finite():
    instance = model([1], [], 0, 0, 5, 9)
    domains = fit_domains(instance, np.arange(1), csr_array(np.array([[1.0], [2.0]])), TargetParams())
    prediction = Prediction.decode(instance, domains, np.full((1, 2), 0.5, dtype=np.float32))
    assert prediction.probability.tolist() == [[0, 0]]
    assert (prediction.lower[0], prediction.upper[0]) == (5, 9)
