from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.baselines import controls
from bipc.baselines.nearest_plan import warm_start
from bipc.prediction.history import History
from bipc.solvers import Search
from tests.models import depots, optimum, solved_set
from tests.stored import BUNDLE


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return solved_set(tmp_path_factory.mktemp("set"), [depots(seed) for seed in range(12)])


def test_warm_start_keeps_a_nearest_plan_that_is_still_feasible(series, solver):
    instances, labels = series
    with Search(depots(7), solver, 10) as search:
        warm_start(History.fit(instances, labels, np.arange(48))).method(search)
    assert search.trace[0][1] == pytest.approx(labels["day_7"].objective)


def test_the_oracle_completes_to_the_best_known_plan(series, solver):
    bundle = bipc.load(BUNDLE)
    bundle = replace(bundle, schedule=replace(bundle.schedule, neighbourhoods=()))
    search = Search(depots(11), solver, 10)
    controls.oracle(bundle, series[1]).method(search)
    assert search.stages[0][2] == pytest.approx(optimum(depots(11)).objective)


def test_frequency_ignores_the_network():
    bundle = bipc.load(BUNDLE)
    plain = controls.frequency(bundle).method
    assert np.array_equal(plain.predict(depots(50)).probability, plain.predict(depots(51)).probability)
    assert not np.array_equal(bundle.predict(depots(50)).probability, bundle.predict(depots(51)).probability)
