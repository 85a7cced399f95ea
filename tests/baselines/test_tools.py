from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.baselines.focus import mip_focus, tune_focus
from bipc.baselines.id_pas.region import trust_region
from bipc.baselines.tools import TOOLBOX, FullModel, Tools, Trick, large_columns, toolbox
from bipc.racing.tuning import TuneParams
from bipc.solvers import Effort, Search, Solver, Status
from bipc.tasks import Resources, Runner
from tests.models import INF, model, optimum, random_mip, solved_set

HIGHS, UNITS = Solver("highs"), np.arange(2)


def factory(seed=0):
    """Hundreds of units of two products, and a few trucks."""
    names = ("units[0]", "units[1]", "trucks[0]")
    rows, sides = [[3, 7, 0], [5, 2, 0], [1, 1, -200]], [2000 + seed, 1500, 0]
    built = model([4, 5, -30], rows, -INF, sides, 0, INF, maximize=True, column_names=names)
    return replace(built, name=f"factory_{seed}")


def test_the_default_budget_tries_every_effort_and_every_trick():
    first = toolbox(HIGHS, UNITS)[:4]
    assert {tools.effort for tools in first} == set(Effort)
    assert {trick for tools in first for trick in tools.tricks} == set(Trick)
    assert Tools() in first


def test_tools_that_would_change_nothing_take_no_place():
    found = toolbox(Solver("gurobi"), UNITS[:0])
    assert {tools.effort for tools in found} == {Effort.DEFAULT, Effort.FOCUS}
    assert {trick for tools in found for trick in tools.tricks} == {Trick.PROPAGATE, Trick.QUICK_START}
    assert len({tools.name for tools in found}) == len(found)


@pytest.mark.parametrize("tools", TOOLBOX, ids=lambda tools: tools.name)
def test_all_tools_end_in_the_proved_optimum(tools, solver):
    assert Tools.named(tools.name) == tools
    for seed in range(4):
        instance = random_mip(seed)
        wide = replace(tools, large=np.flatnonzero(instance.integer & (instance.upper - instance.lower > 9)))
        with Search(instance, replace(solver, gap=0), 30) as search:
            wide.solve(search, (instance.lower, np.ceil((instance.lower + instance.upper) / 2)), 10)
            wide.finish(search)
        assert search.status is Status.OPTIMAL
        assert search.incumbent.objective == pytest.approx(optimum(instance).objective, abs=1e-5)


def test_large_columns_go_by_family():
    assert large_columns(factory(), csr_array([[250.0, 0, 2]])).tolist() == [0, 1]
    assert large_columns(factory(), csr_array([[5.0, 0, 2]])).tolist() == []


@pytest.mark.parametrize("way", ["restricted", "trust region", "full"])
def test_relaxing_hands_the_solver_continuous_columns_and_gives_a_whole_plan(way, monkeypatch):
    instance, loaded, load = factory(), [], Search.load
    monkeypatch.setattr(Search, "load", lambda search, part: loaded.append(part) or load(search, part))
    tools = Tools(tricks=(Trick.RELAX,), large=UNITS)
    with Search(instance, HIGHS, 30) as search:
        if way == "restricted":
            tools.solve(search, (instance.lower, np.array([INF, INF, 5])), 10)
        elif way == "trust region":
            tools.solve_extended(search, trust_region(instance, np.array([2]), 1, np.full(3, 5.0), HIGHS), 10)
        else:
            FullModel(Tools(tricks=(Trick.RELAX,)))(search)
    assert loaded[0].integer.tolist() == [False, False, True]
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective, rel=0.01)


def test_mip_focus_tries_every_effort_and_takes_the_winner(tmp_path):
    series = solved_set(tmp_path, [factory(seed) for seed in range(6)])
    with Runner(Resources(jobs=1), progress=False) as runner:
        tuning = tune_focus(*series, HIGHS, TuneParams(20, 9), runner)
    assert not runner.failures
    tried = [Tools.named(score.name) for score in tuning.scores]
    assert {tools.effort for tools in tried} == set(Effort)
    assert {trick for tools in tried for trick in tools.tricks} == set(Trick) - {Trick.PLAIN_FINISH}
    assert mip_focus(tuning.winner).method.tools.name == tuning.winner
    assert mip_focus(None).method.tools == mip_focus("magic").method.tools == Tools(Effort.FOCUS)
