from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from bipc.baselines import controls
from bipc.baselines.tool_tuning import tune_in_turn
from bipc.racing import tuning as tuning_module
from bipc.racing.race import Entrant, race
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams, ranked, tune
from bipc.reuse.tools import TOOLBOX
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


def test_the_plain_solver_wins_where_every_candidate_ends_worse(series):
    with Runner(progress=False) as runner:
        tuning = tune([entrant(1), entrant(2)], *series, HIGHS, TuneParams(20, 8), runner, fallback=controls.mip())
    assert tuning.winner == "mip"


def test_a_new_method_solves_no_other_again_and_a_crash_keeps_its_plans(series, tmp_path):
    instances, _ = series
    with Runner(store=Store(tmp_path), progress=False) as runner:
        first = race([controls.mip()], instances, instances.split("test"), HIGHS, 20, runner)
        second = race(
            [controls.mip(), entrant(1, then_crash=True)], instances, instances.split("test"), HIGHS, 20, runner
        )
    assert second[::2] == first
    assert all(run.error and run.trace for run in second[1::2])


@pytest.mark.parametrize(
    ("first_plan", "finals", "winner"),
    [
        (0.1, [100, 100, 100, 100], "ours"),
        (0.95, [100, 100, 100, 100], "mip"),
        (0.1, [100.04] * 4, "ours"),
        (0.1, [100.06] * 4, "mip"),
        (0.1, [99, 101, 99, 101], "mip"),
        (0.1, [98, 100, 98, 100.5], "ours"),
    ],
)
def test_learning_must_lead_clearly_and_be_likely_to_end_level(first_plan, finals, winner):
    def run(name, index, seconds, objective):
        return Run(str(index), name, False, 10, ((seconds, objective),), (), None, "feasible", 10)

    runs = [run("mip", k, 1, 100) for k in range(4)] + [run("ours", k, first_plan, z) for k, z in enumerate(finals)]
    entrants = [Entrant("ours", None, ""), controls.mip()]
    assert ranked(entrants, runs, {}, 10, controls.mip())[0].name == winner


@pytest.mark.parametrize(
    ("first_plans", "winner"),
    [
        ([0.85, 0.85, 0.85, 0.85], "ours"),
        ([0.5, 1.2, 0.5, 1.2], "mip"),
        ([0.2, 1.2, 0.2, 0.2], "ours"),
        ([0, 0.001, 0.5, 0.5], "ours"),
    ],
)
def test_a_lead_must_be_larger_the_more_it_varies(first_plans, winner):
    times = {"mip": [1] * 4, "ours": first_plans}
    runs = [Run(str(k), name, False, 10, ((at, 100),)) for name in times for k, at in enumerate(times[name])]
    assert ranked([Entrant("ours", None, ""), controls.mip()], runs, {}, 10, controls.mip())[0].name == winner


def test_the_most_promising_candidate_is_not_dropped_in_the_heat(series):
    with Runner(progress=False) as runner:
        tuning = tune([entrant(count) for count in (0, 1, 4, 2)], *series, HIGHS, TuneParams(20, 12, 1), runner)
    assert tuning.score("0 depots").instances == tuning.score("4 depots").instances > tuning.score("1 depots").instances


def test_a_score_keeps_the_worst_gap_of_a_first_plan():
    runs = [
        Run(name, "4 depots", False, 10, ((1, first), (2, 100)), (("completion", 1, first), ("move", 2, 100)))
        for name, first in (("a", 125), ("b", 101))
    ]
    assert ranked([entrant(4)], runs, {}, 10, None)[0].first_gap == pytest.approx(20)


def test_a_score_keeps_the_mean_gap_of_the_early_rounds():
    runs = [Run(name, "4 depots", False, 10, ((1, early), (2, 100))) for name, early in (("a", 125), ("b", 100))]
    assert ranked([entrant(4)], runs, {}, 10, None)[0].early_gap == pytest.approx(10)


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
        for fallback in (None, Entrant("plain", None, "5")):
            solves.clear()
            tuning = tune(candidates, validation(available), {}, HIGHS, TuneParams(10, budget), None, fallback=fallback)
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
