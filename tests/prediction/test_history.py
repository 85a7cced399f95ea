from dataclasses import replace

import numpy as np
import pytest

from bipc.prediction.history import History
from bipc.prediction.targets import class_table
from tests.models import depots, solved_set


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    return History.fit(*solved_set(tmp_path_factory.mktemp("set"), [depots(k) for k in range(18)]), np.arange(48))


def test_departures_give_each_plans_log_likelihood(history):
    chances = np.log(np.random.default_rng(0).random(history.frequency.shape))
    table = class_table(history.domains, history.plans[:, history.domains.columns])
    direct = chances[np.arange(len(chances)), table].sum(axis=1)
    assert np.ptp(direct - history.departures @ chances.ravel()) == pytest.approx(0, abs=1e-9)


def test_among_equally_near_plans_the_predicted_one_comes_first(history):
    level = replace(history, points=0 * history.points)
    plans = level.plans[:, level.domains.columns]
    for row, chosen in enumerate(class_table(level.domains, plans)):
        sure = np.eye(level.frequency.shape[1])[chosen]
        prediction = level.decode(depots(99), level.points[0], sure)
        assert prediction.similar[0] == pytest.approx(plans[[row]].toarray()[0])
