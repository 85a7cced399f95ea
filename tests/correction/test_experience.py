import math

import numpy as np
import pytest

from bipc.correction.arms import Arms
from bipc.correction.experience import Round, Yield, from_rounds, merits, of_opening, seconds_to_proof
from bipc.correction.schedule import Schedule
from bipc.learning.targets import prediction_from_plan
from tests.models import depots


def test_merit_is_reward_per_second():
    found = merits({"quick": Yield(100, 1, 100), "slow": Yield(100, 10, 100)}, ["quick", "slow", "new"])
    assert found == {"quick": 1, "slow": pytest.approx(0.1, rel=0.1), "new": pytest.approx(0.19, rel=0.1)}


def test_halving_the_gap_earns_about_the_same_early_and_late():
    rounds = [Round("early", 1, 10, 100 / 0.8, 100 / 0.9), Round("late", 1, 40, 100 / 0.96, 100 / 0.98)]
    found = from_rounds([*rounds, Round("idle", 1, 5, 101, 101)], 100)
    assert [found[name].reward for name in ("early", "late")] == pytest.approx([math.log(2)] * 2, rel=0.05)
    assert [found[name].size for name in ("early", "late", "idle")] == [pytest.approx(10), pytest.approx(40), None]


def test_an_opening_costs_its_primal_integral():
    found = of_opening([(1, 200), (2, 125)], seconds=3, best=100, settling=4)
    assert (found.seconds, found.reward) == pytest.approx((1 + 0.5 + 0.2 * (1 + 4), 0.6))
    assert of_opening([], 3, 100, 4) == of_opening([(1, 1000)], 3, 100, 4) == Yield(1, 3)


def test_time_to_proof_counts_the_runs_that_proved_nothing():
    assert seconds_to_proof({"full model": Yield(4, 6, 2)}) == 3
    assert seconds_to_proof({"full model": Yield(4, 6, 0)}) == seconds_to_proof({}) == math.inf


@pytest.mark.parametrize(("paying", "most_used"), [(None, "graph"), ("graph", "graph"), ("zeros", "zeros")])
def test_time_goes_to_the_move_that_paid_before_unless_another_pays_now(paying, most_used):
    classes = prediction_from_plan(depots(1), np.arange(48), np.zeros(52)).classes
    experience = {"backdoor graph": Yield(50, 1, 50), "backdoor zeros": Yield(50, 1, 20)}
    arms = Arms(classes, np.zeros(52), Schedule(moves=("zeros", "graph"), scopes=("backdoor",)), experience, None)
    used = []
    for _ in range(200):
        arm = arms.next()
        arms.charge(arm, 0.02, 0.01 * (arm.move == paying))
        used.append(arm.move)
    assert 100 < used.count(most_used) < 200
