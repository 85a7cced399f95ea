from types import SimpleNamespace

import pytest

from bipc.learning import validation
from bipc.racing.race import Entrant
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver


@pytest.fixture
def validated(monkeypatch):
    """Validate methods that are each given as the seconds to their only plan, on one instance after the other."""

    def run(times, solves=48, instances=8):
        made = []

        def race(entrants, _, members, solver, limit, *__):
            runs = [
                Run(str(k), one.name, False, limit, ((times[one.name][k], 100),)) for k in members for one in entrants
            ]
            made.extend(runs)
            return runs

        monkeypatch.setattr(validation, "race", race)
        ours, plain = (Entrant(name, None, name) for name in times)
        series = SimpleNamespace(split=lambda _: list(range(instances)))
        return validation.validate(ours, plain, series, {}, Solver(), TuneParams(10, solves), None), made

    return run


def steady(**seconds):
    return {name: [value] * 8 for name, value in seconds.items()}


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
