import math

import pytest

from bipc.correction.params import BanditParams, RewardParams
from bipc.correction.rewards import Outcome, merits, of_start, of_turns
from bipc.errors import InputError
from bipc.history.operator_stats import OperatorStats

REWARDS = RewardParams()


def test_merit_is_reward_per_second():
    found = merits(
        {"quick": OperatorStats(100, 1, 100), "slow": OperatorStats(100, 10, 100), "new": OperatorStats()}, REWARDS
    )
    assert found == {"quick": 1, "slow": pytest.approx(0.1, rel=0.1), "new": pytest.approx(0.19, rel=0.1)}


def test_halving_the_gap_earns_about_the_same_early_and_late():
    rounds = [Outcome("early", 1, 100 / 0.8, 100 / 0.9, 10), Outcome("late", 1, 100 / 0.96, 100 / 0.98, 40)]
    found = of_turns([*rounds, Outcome("idle", 1, 101, 101, 5)], 100, REWARDS)
    assert [found[name].reward for name in ("early", "late")] == pytest.approx([math.log(2)] * 2, rel=0.05)
    assert [found[name].size for name in ("early", "late", "idle")] == [pytest.approx(10), pytest.approx(40), None]


def test_a_start_heuristic_costs_its_primal_integral():
    found = of_start([(1, 200), (2, 125)], seconds=3, best=100, settling=4, params=REWARDS)
    assert (found.seconds, found.reward) == pytest.approx((1 + 0.5 + 0.2 * (1 + 4), 0.6))
    assert of_start([], 3, 100, 4, REWARDS) == of_start([(1, 1000)], 3, 100, 4, REWARDS) == OperatorStats(1, 3)


def test_a_parameter_object_rejects_a_bad_value():
    with pytest.raises(InputError, match="fade must be a number"):
        BanditParams(fade=-1)
