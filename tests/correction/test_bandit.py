"""The bandit with scripted operators and a scripted clock."""

from collections import Counter
from types import SimpleNamespace

import pytest

from bipc.correction.bandit import Bandit
from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.rewards import Outcome
from bipc.correction.schedule import Schedule
from bipc.history.operator_stats import OperatorStats
from tests.models import depots

TURN = 0.02


class Scripted(Operator):
    def __init__(self, name, engine, gain=0.0, **attributes):
        self.name, self.engine, self.gain = name, engine, gain
        vars(self).update(attributes)

    def ready(self):
        return True

    def run(self, share):
        raise AssertionError("The test takes the turns.")


def turns(*operators, priors=None, count=500):
    search = SimpleNamespace(instance=depots(1), horizon=10, elapsed=0.1, objective=100.0, constant=0.0)
    search.mark = lambda _: None
    bandit, taken = Bandit(search, Guide(None, Schedule(), priors or {}), operators), []
    for _ in range(count):
        taken.append((operator := bandit.select()).name)
        before = search.objective
        search.elapsed, search.objective = search.elapsed + TURN, before * (1 - operator.gain)
        bandit.update(operator, Outcome(operator.name, TURN, before, search.objective))
    return taken


def shares(*operators, **settings):
    return {name: count / 500 for name, count in Counter(turns(*operators, **settings)).items()}


@pytest.mark.parametrize("paying", list(Engine))
def test_the_engine_that_gains_gets_most_of_the_time_and_none_starves(paying):
    found = shares(*(Scripted(one.name, one, 1e-3 * (one is paying)) for one in Engine))
    assert found[paying.name] > 0.75
    assert min(found[one.name] for one in Engine) > 0.04


def test_many_neighbourhoods_get_no_more_time_than_one():
    kernel = Scripted("kernel", Engine.KERNEL, 1e-3)
    one, many = (shares(kernel, *(Scripted(str(k), Engine.SUB_MIP) for k in range(count))) for count in (1, 16))
    assert many["kernel"] == pytest.approx(one["kernel"], abs=0.01)


def test_once_the_plans_stand_still_the_time_goes_to_the_full_model():
    assert shares(*(Scripted(one.name, one) for one in Engine))["FULL_MODEL"] > 0.8


@pytest.mark.parametrize(("paying", "most_used"), [(None, "graph"), ("graph", "graph"), ("zeros", "zeros")])
def test_time_goes_to_the_neighbourhood_that_paid_before_unless_another_pays_now(paying, most_used):
    priors = {"graph": OperatorStats(50, 1, 50), "zeros": OperatorStats(50, 1, 20)}
    operators = (Scripted(name, Engine.SUB_MIP, 1e-3 * (name == paying)) for name in priors)
    assert 0.5 < shares(*operators, priors=priors)[most_used] < 1


def test_history_favours_the_engine_that_paid_in_earlier_solves():
    priors = {"KERNEL": OperatorStats(50, 10, 1), "SUB_MIP": OperatorStats(50, 10, 30)}
    assert (
        shares(Scripted("KERNEL", Engine.KERNEL), Scripted("SUB_MIP", Engine.SUB_MIP), priors=priors)["SUB_MIP"] > 0.7
    )


def test_an_operator_that_cannot_be_paused_waits_until_it_has_saved_up():
    kernel = Scripted("kernel", Engine.KERNEL, 1e-3)
    at_once, later = (
        turns(kernel, Scripted("full", Engine.FULL_MODEL, saves_up=one)).index("full") for one in (0, 0.3)
    )
    assert at_once <= 1 and later * TURN > 1


def test_urgent_operators_go_first_and_in_their_order():
    class Once(Scripted):
        def urgent(self):
            self.retired = True
            return True

    first = Once("a", Engine.SUB_MIP), Once("b", Engine.SUB_MIP)
    assert turns(Scripted("kernel", Engine.KERNEL), *first, count=3) == ["a", "b", "kernel"]
