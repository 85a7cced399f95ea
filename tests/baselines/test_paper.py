from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc import stages
from bipc.baselines.paper import network
from bipc.baselines.paper.correction import Recipe, correct_as_in_paper
from bipc.baselines.paper.method import LITERAL, RECIPES, bipc_paper
from bipc.baselines.paper.network import best_network, paper_grid
from bipc.baselines.tools import TOOLBOX, Tools
from bipc.bundle.bundle import Bundle
from bipc.bundle.summary import Summary
from bipc.correction.schedule import Schedule
from bipc.learning.settings import NetworkParams
from bipc.learning.training import train
from bipc.learning.training_data import TrainingData
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.prediction import Prediction
from bipc.prediction.targets import TargetParams, fit_domains, prediction_from_plan
from bipc.racing.tuning import TuneParams
from bipc.solvers import Effort, Search, Solver, Status
from bipc.tasks import Resources, Runner, Store
from tests.baselines.planted import pairs, series
from tests.models import INF, depots, market_split, model, optimum

QUICK = NetworkParams(learning_rate=0.02, layers=1, width=8, epochs=3)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    instances, labels = series(tmp_path_factory.mktemp("set"), pairs, 18)
    return instances, labels, TrainingData.build(instances, labels, np.arange(25), Solver("highs"))


def costly_zeros(count=100):
    """Every column is worth taking, and the prediction is sure that none is."""
    instance = model(-np.ones(count), np.ones(count), 0, count, offset=-1.0)
    return instance, prediction_from_plan(instance, np.arange(count), np.zeros(count))


class Watched(Tools):
    """Notes the seconds and the number of free columns of each round, and lets the first `slow` run out of time."""

    def __init__(self, slow=0):
        super().__init__()
        vars(self).update(rounds=[], slow=slow)

    def solve(self, search, bounds, seconds):
        self.rounds.append((seconds, np.count_nonzero(bounds[0] < bounds[1])))
        return Status.NO_PLAN if len(self.rounds) <= self.slow else super().solve(search, bounds, seconds)


@pytest.mark.parametrize("recipe", [Recipe(), LITERAL], ids=lambda recipe: recipe.name)
def test_corrections_go_on_past_four_and_the_full_model_gets_the_rest(solver, recipe):
    instance, prediction = costly_zeros()
    with Search(instance, solver, 30) as search:
        correct_as_in_paper(search, prediction, recipe)
    objectives = [objective for *_, objective in search.stages]
    assert search.stages[0][::2] == ("completion", -1)
    assert len(set(objectives)) > 5 and objectives == sorted(objectives, reverse=True)
    assert (search.status, search.objective) == (Status.OPTIMAL, -101)


def test_a_plan_within_the_threshold_needs_no_correction(solver):
    instance, tools = costly_zeros()[0], Watched()
    with Search(instance, solver, 30) as search:
        search.relax()
        correct_as_in_paper(search, prediction_from_plan(instance, np.arange(100), np.ones(100)), tools=tools)
    assert len(tools.rounds) == 1 and search.objective == -101


def test_a_completion_that_cannot_finish_gets_only_its_share_of_the_limit(solver):
    instance, tools = market_split(), Watched()
    prediction = prediction_from_plan(instance, np.arange(1), np.zeros(instance.num_columns))
    with Search(instance, solver, 1) as search:
        correct_as_in_paper(search, prediction, Recipe(0.1), tools)
    assert tools.rounds[0][0] == pytest.approx(0.1)
    assert search.stages[0][0] == "completion" and search.objective is not None


def test_a_round_with_no_plan_first_gets_more_time_and_then_more_columns(solver):
    (instance, prediction), tools = costly_zeros(), Watched(slow=2)
    with Search(instance, solver, 100) as search:
        correct_as_in_paper(search, prediction, Recipe(0.01), tools)
    assert tools.rounds[:3] == [(1, 0), (3, 0), (6, 2)]


def test_an_infeasible_completion_frees_the_violated_rows_alone(solver):
    instance, tools = depots(1), Watched()
    plan = optimum(instance).values.round()
    plan[:4] = 0
    with Search(instance, solver, 30) as search:
        correct_as_in_paper(search, prediction_from_plan(instance, np.arange(48), plan), tools=tools)
    assert [free for _, free in tools.rounds[:2]] == [4, 8]
    assert search.stages[0][2] is None and search.stages[1][2] == pytest.approx(optimum(instance).objective)


@pytest.mark.parametrize("tools", TOOLBOX[:4], ids=lambda tools: tools.name)
def test_intervals_that_are_too_narrow_are_adjusted(solver, tools):
    instance = model([1, 3], [[1, 1]], 1000, INF, 0, [700, 700])
    history = csr_array(np.array([[value, 5.0 * value] for value in range(100, 180, 10)]))
    domains = fit_domains(instance, np.arange(2), history, TargetParams())
    prediction = Prediction.decode(instance, domains, np.array([[1.0, 0, 0, 0], [0, 1, 0, 0]]))
    with Search(instance, solver, 30) as search:
        correct_as_in_paper(search, prediction, LITERAL, replace(tools, large=domains.large))
    assert search.stages[0][::2] == ("completion", None)
    assert (search.status, search.objective) == (Status.OPTIMAL, 1600)


def test_the_grid_has_only_the_papers_networks():
    grid = [QUICK, replace(QUICK, architecture="P3"), replace(QUICK, predictor="trees")]
    assert paper_grid(grid) == (replace(QUICK, paper=True),)
    assert paper_grid(grid[2:]) == (NetworkParams(paper=True),)


def test_a_sample_of_columns_ranks_the_variable_wise_networks(solved, monkeypatch):
    monkeypatch.setattr(network, "SAMPLE", 8)
    grid, trials = paper_grid(replace(QUICK, architecture="P2", learning_rate=rate) for rate in (1e-9, 0.02)), []

    def counted(data, params, _):
        trials.append(train(data, params))
        return trials[-1]

    best = best_network(solved[2], grid, counted)
    assert [len(trial.weights["prior"]) for trial in trials] == [8, 8, 24]
    assert best.params == grid[np.argmin([trial.metrics["val_loss"] for trial in trials[:2]])]
    assert best.seconds == pytest.approx(sum(trial.seconds for trial in trials))


def test_the_stage_tunes_within_the_budget_and_the_method_takes_its_choice(solved, tmp_path):
    work, (instances, labels, data) = stages.Workspace(tmp_path, lasting=False), solved
    work.instances, work.labels, work.data, work.solver = instances, labels, data, Solver("highs")
    work.trials = [trial := train(data, QUICK)]
    params = stages.Params(methods=("bipc-paper",), tune=TuneParams(5, solves=8, least_heat=2))
    with Runner(Resources(jobs=1), Store(tmp_path / "store"), progress=False) as runner:
        choice = stages.controls(work, params, runner)["bipc-paper"]["choice"]
    assert len(list((tmp_path / "store").glob("*.safetensors"))) == 1 + 8

    parts = Structure.of(instances.reference), Coverage.fit([pairs(0)]), data.history, data.encoder, {}
    work.bundle = bundle = Bundle(*parts, Schedule(), Summary("x", "P1", "highs", 5, 12))
    method = stages.METHODS["bipc-paper"].entrant(work).method
    assert f"{method.recipe.name} {method.tools.name}" == choice
    with Search(pairs(99), work.solver, 30) as search:
        method(search)
    assert search.objective == pytest.approx(optimum(pairs(99)).objective)

    untuned = bipc_paper(bundle, trial).method
    assert (untuned.recipe, untuned.tools) == (LITERAL, Tools(Effort.FOCUS))
    assert len({bipc_paper(bundle, trial, f"{one.name} {TOOLBOX[0].name}").key for one in RECIPES}) == len(RECIPES)
