from collections import Counter
from types import SimpleNamespace

import pytest

from bipc.learning import validation
from bipc.racing.race import Entrant
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver


@pytest.fixture
def validated(monkeypatch):
    """Validate methods that are each given as the seconds to their only plan, on one instance after the other.

    The last is the plain solver, and the others are the candidates.
    """

    def run(times, solves=48, instances=8):
        made = []

        def race(entrants, _, members, solver, limit, *__):
            runs = [
                Run(str(k), one.name, False, limit, ((times[one.name][k], 100),)) for k in members for one in entrants
            ]
            made.extend(runs)
            return runs

        monkeypatch.setattr(validation, "race", race)
        *ours, plain = (Entrant(name, None, name) for name in times)
        series = SimpleNamespace(split=lambda _: list(range(instances)))
        setting = series, {}, Solver(), TuneParams(10, solves), None
        winner, runs = validation.choose(ours, *setting)
        tuning, runs = validation.validate(winner, plain, *setting, runs)
        assert runs == made
        return tuning, made

    return run


def steady(**seconds):
    return {name: [value] * 30 for name, value in seconds.items()}


def test_a_win_on_every_instance_ends_it_early(validated):
    tuning, runs = validated(steady(ours=0.1, mip=5))
    assert tuning.winner == "ours" and len(runs) == 6


def test_the_plain_solver_wins_only_after_more_instances(validated):
    tuning, _ = validated(steady(ours=2, mip=1))
    assert tuning.winner == "mip"
    assert [(score.name, score.instances) for score in tuning.scores] == [("mip", 8), ("ours", 8)]


def test_a_lead_that_does_not_last_is_no_win(validated):
    assert validated({"ours": [2] * 8, "mip": [1] * 3 + [5] * 5})[0].winner == "ours"


@pytest.mark.parametrize("solves", [2, 3, 5, 8, 12, 20])
@pytest.mark.parametrize("instances", [1, 2, 8])
def test_it_keeps_to_its_budget_and_always_races_the_plain_solver(validated, solves, instances):
    tuning, runs = validated(steady(ours=5, mip=2), solves, instances)
    assert len(runs) <= solves
    assert tuning.score("mip").instances == tuning.score("ours").instances > 0


@pytest.mark.parametrize(
    ("challenger", "winner"),
    [
        ([0.5, 0.6, 0.55], "other"),
        ([0.95] * 3, "first"),  # Steady, but small.
        ([0.1, 1.2, 1.1], "first"),  # The better mean, from one lucky solve.
    ],
)
def test_only_a_clear_lead_overturns_the_order_by_loss(validated, challenger, winner):
    times = {"first": [1] * 3, "slow": [2] * 3, "other": challenger, "mip": [9] * 3}
    assert validated(times, solves=12, instances=3)[0].winner == winner


def test_the_best_challenger_meets_the_first_in_a_final_which_can_undo_the_heat(validated):
    times = steady(first=1, b=2, c=1, d=3, mip=9) | {"c": [0.5] * 4 + [1.5] * 26}
    tuning, runs = validated(times, instances=30)
    assert tuning.winner == "first"
    assert Counter(run.method for run in runs) == {"first": 14, "c": 14, "b": 4, "d": 4, "mip": 3}


@pytest.mark.parametrize("solves", [2, 4, 8, 9, 12, 13, 16, 48])
@pytest.mark.parametrize("instances", [1, 2, 3, 5, 30])
def test_both_races_share_one_budget_and_repeat_no_solve(validated, solves, instances):
    tuning, runs = validated(steady(first=5, b=1, c=4, d=4, mip=0.5), solves, instances)
    assert len({(run.method, run.instance) for run in runs}) == len(runs) <= solves
    plain, ours = tuning.scores
    assert plain.instances == ours.instances > 0
    assert ours.name == ("b" if solves >= 9 and instances >= 3 else "first")
