from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from bipc.baselines.tool_tuning import tune_in_turn
from bipc.baselines.tools import TOOLBOX
from bipc.racing import tuning as tuning_module
from bipc.racing.plain import mip
from bipc.racing.race import Entrant, race
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams, ranked, tune
from bipc.solvers import Solver
from bipc.tasks import Runner, Store
from tests.models import depots, solved_set

HIGHS = Solver("highs")


@dataclass(frozen=True)
class AtMost:
    """Solves with only the first few depots open."""

    depots: int
    then_crash: bool = False

    def __call__(self, search):
        upper = search.instance.upper.copy()
        upper[48 + self.depots :] = 0
        search.solve(upper=upper)
        assert not self.then_crash


def entrant(count, **more):
    return Entrant(f"{count} depots", AtMost(count, **more), f"{count}{more}")


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return solved_set(tmp_path_factory.mktemp("set"), [depots(seed) for seed in range(24)])


def test_the_best_candidate_wins_within_the_budget(series, tmp_path):
    with Runner(store=Store(tmp_path), progress=False) as runner:
        tuning = tune([entrant(count) for count in (0, 1, 4, 2)], *series, HIGHS, TuneParams(20, 12), runner)
    assert tuning.winner == "4 depots"
    assert tuning.score("0 depots").pg == 100
    assert sum(score.instances for score in tuning.scores) == len(list(tmp_path.glob("*.safetensors"))) <= 12


def test_a_new_method_solves_no_other_again_and_a_crash_keeps_its_plans(series, tmp_path):
    instances, _ = series
    with Runner(store=Store(tmp_path), progress=False) as runner:
        first = race([mip()], instances, instances.split("test"), HIGHS, 20, runner)
        second = race([mip(), entrant(1, then_crash=True)], instances, instances.split("test"), HIGHS, 20, runner)
    assert second[::2] == first
    assert all(run.error and run.trace for run in second[1::2])


def test_the_most_promising_candidate_is_not_dropped_in_the_heat(series):
    with Runner(progress=False) as runner:
        tuning = tune([entrant(count) for count in (0, 1, 4, 2)], *series, HIGHS, TuneParams(20, 12, 1), runner)
    assert tuning.score("0 depots").instances == tuning.score("4 depots").instances > tuning.score("1 depots").instances


def test_a_score_keeps_the_worst_gap_of_a_first_plan():
    runs = [
        Run(name, "4 depots", False, 10, ((1, first), (2, 100)), (("completion", 1, first), ("move", 2, 100)))
        for name, first in (("a", 125), ("b", 101))
    ]
    assert ranked([entrant(4)], runs, {}, 10)[0].first_gap == pytest.approx(20)


def test_a_score_keeps_the_mean_gap_of_the_early_rounds():
    runs = [Run(name, "4 depots", False, 10, ((1, early), (2, 100))) for name, early in (("a", 125), ("b", 100))]
    assert ranked([entrant(4)], runs, {}, 10)[0].early_gap == pytest.approx(10)


@pytest.fixture
def solves(monkeypatch):
    """The runs of a tuning in which each entrant's key is the time of its only plan."""
    made = []

    def scripted(entrants, instances, members, solver, limit, *_):
        runs = [Run(at.name, one.name, False, limit, ((float(one.key), 1),)) for at in members for one in entrants]
        made.extend(runs)
        return runs

    monkeypatch.setattr(tuning_module, "race", scripted)
    return made


def validation(count):
    return SimpleNamespace(split=lambda _: [SimpleNamespace(name=str(k)) for k in range(count)])


@pytest.mark.parametrize("available", [1, 3, 4, 100])
def test_no_heat_is_smaller_than_four_unless_the_budget_cannot_pay_for_two_candidates(solves, available):
    candidates = [Entrant(str(k), None, str(k)) for k in range(9)]
    for budget in (*range(2, 70), 200):
        solves.clear()
        tuning = tune(candidates, validation(available), {}, HIGHS, TuneParams(10, budget), None)
        least = min(available, 4) if budget >= 2 * min(available, 4) else 1
        assert len(solves) <= budget
        assert len(tuning.scores) >= 2
        assert min(score.instances for score in tuning.scores) >= least


def test_the_default_budget_tries_four_tools_and_then_six_settings_with_the_best(solves):
    def timed(setting, tools):
        return Entrant(f"{setting} {tools.name}", None, str(abs(setting - 4) + (tools != TOOLBOX[2])))

    setting, tools, tuning = tune_in_turn(range(9), TOOLBOX, timed, validation(100), {}, HIGHS, TuneParams(), None, "")
    assert (setting, tools, len(solves)) == (4, TOOLBOX[2], 48)
    tried = {f"0 {one.name}" for one in TOOLBOX[:4]} | {f"{k} {tools.name}" for k in range(6)}
    assert {score.name for score in tuning.scores} == tried
