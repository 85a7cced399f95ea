"""The arithmetic of a budget, and what a fit with one stores. benchmarks/fit_budget.py has the real times."""

import re
from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.reuse.method import ReuseParams
from bipc.fitting.budget import Budget
from bipc.fitting.in_budget import Choices
from bipc.fitting.times import Workload, duration, estimate, parts
from bipc.fitting.workload import foreseen
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.racing.tuning import TuneParams
from bipc.stages import Params
from bipc.tasks import Runner, Store
from bipc.tasks.pool import Pool
from tests.models import depots

LOAD = Workload(models=40, unsolved=40, validation=8, families=2, integers=5000, set_up=0.2, slots=4, variants=7)


def params_for(limit, solves=12):
    return Params(
        reference=ReferenceParams(3 * limit),
        backdoor=BackdoorParams(min(limit, 60)),
        label=LabelParams(limit),
        grid=(NetworkParams(), NetworkParams(0.005)),
        tune=TuneParams(limit, solves),
    )


def random_budget(seed):
    rng = np.random.default_rng(seed)
    models, set_up = int(rng.integers(5, 300)), 10 ** rng.uniform(-3, 1)
    slots = int(rng.choice([1, 2, 8, 64]))
    load = Workload(models, models, models // 5, int(rng.integers(1, 9)), int(2e4 * set_up) + 1, set_up, slots)
    budget = Budget(1, load, params_for(10 ** rng.uniform(-0.5, 3)))
    return replace(budget, seconds=budget.least() * 10 ** rng.uniform(0, 2)), rng


@pytest.mark.parametrize("seed", range(200))
def test_the_stages_end_within_a_tenth_of_the_budget_however_long_training_takes(seed):
    budget, rng = random_budget(seed)
    load, left = budget.load, budget.seconds
    left -= load.reference(budget.reference(left).seconds)
    left -= load.backdoor(budget.fixing_seconds(left)) + load.overheads.torch
    assert load.labels(budget.label_seconds(left)) <= left - budget.least_after_labels() + 0.02 * budget.seconds
    left = budget.after_labels(left) - load.features()
    networks, seconds = budget.training(left)
    left -= networks * min(seconds, load.training(100) * 10 ** rng.uniform(-1, 1))
    tuning = budget.tuning(left)
    left -= load.tuning(tuning) + load.overheads.end
    assert -1e-6 <= left / budget.seconds <= 0.1
    assert tuning.time_limit <= budget.params.tune.time_limit and tuning.solves <= max(2 * load.validation, 3)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_budget_that_an_error_names_will_do(seed):
    budget = random_budget(seed)[0]
    with pytest.raises(bipc.InputError, match="too small") as error:
        replace(budget, seconds=budget.least() + 4).require_enough(5)
    named = 60 * float(re.search(r"at least --budget ([\d.]+),", str(error.value))[1])
    replace(budget, seconds=named).require_enough(5)
    assert named < 1.2 * (budget.least() + 5) + 6


def test_tuning_takes_fewer_solves_before_shorter_ones():
    budget = Budget(3600, replace(LOAD, slots=1), params_for(100))
    chosen = [budget.tuning(left) for left in (5000, 1800, 1500, 500, 1)]
    assert [one.solves for one in chosen] == [16, 12, 9, 9, 3]
    assert [one.time_limit == 100 for one in chosen] == [True, True, True, False, False]


def test_the_users_settings_stand_and_count_towards_the_least_budget():
    free = Budget(600, LOAD, params_for(100, solves=20))
    set_by_user = replace(free, keeps_label_time=True, keeps_tune_solves=True)
    assert set_by_user.label_seconds(500) == 100 != free.label_seconds(500)
    assert {set_by_user.tuning(left).solves for left in (1, 100, 1e6)} == {20}
    free.require_enough(0)
    with pytest.raises(bipc.InputError, match="or lower --label-time, or lower --tune-solves"):
        set_by_user.require_enough(0)


def test_time_that_phase_one_leaves_goes_to_the_labels():
    budget = Budget(600, LOAD, params_for(10))
    assert budget.label_seconds(590) - budget.label_seconds(490) == pytest.approx(0.85 * 100 / 10)


def test_the_estimate_names_the_largest_parts_and_follows_the_cores():
    times = parts(LOAD, params_for(600))
    assert times["labels"] == pytest.approx(10 * 600 + 3 * 600 / 2, rel=0.01)
    assert parts(replace(LOAD, slots=1), params_for(600))["labels"] == pytest.approx(40 * 600, rel=0.01)
    # Three given plans are put to the test, side by side.
    assert parts(replace(LOAD, unsolved=0), params_for(600))["labels"] == pytest.approx(600, rel=0.01)
    said = estimate(LOAD, params_for(600))
    assert f"about {duration(sum(times.values()))}, with 4 solves at a time (labels 1.9 h, tuning " in said
    assert said.endswith("set --budget MINUTES, or lower --label-time.")


def test_a_choice_stands_until_the_budget_grows(tmp_path):
    chosen = [Choices(Store(tmp_path), "", seconds).once("label", seconds / 10) for seconds in (60, 60, 30, 90, 60)]
    assert chosen == [6, 6, 6, 9, 9]


@pytest.mark.parametrize(("budget", "message"), [(0.05, "at least --budget"), (0, "budget must be"), ("5", "must be")])
def test_a_useless_budget_is_refused_before_the_models_are_read(budget, message, monkeypatch):
    monkeypatch.delattr("bipc.stages.perturb")
    with pytest.raises(bipc.InputError, match=message):
        bipc.fit([depots(seed) for seed in range(5)], budget=budget, progress=False)


def test_a_fit_keeps_the_users_limit_and_resumes_with_no_further_solve(tmp_path, monkeypatch, capsys):
    def fit():
        return bipc.fit(models, tmp_path / "planner", solver="highs", time_limit=3600, budget=10, jobs=1)

    monkeypatch.setattr("bipc.api.fit._LEARNING_RATES", (0.005,))
    models = [depots(seed, customers=6, count=3) for seed in range(5)]
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("bipc.stages.features", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        fit()
    assert "Fitting within 10 min" in capsys.readouterr().err
    solved, submit = [], Pool.submit
    monkeypatch.setattr(Pool, "submit", lambda *given: solved.append(given[1].args[0].__module__) or submit(*given))
    bundle = fit()
    assert solved and all(module.startswith("bipc.racing") for module in solved)
    assert bipc.load(tmp_path / "planner").summary.time_limit == 3600
    solved.clear()
    assert fit().key == bundle.key and not solved


@pytest.mark.parametrize(("name", "narrow"), [("highs", 6), ("gurobi", 7), ("auto", 7)])
@pytest.mark.parametrize("wide", [False, True])
def test_the_workload_counts_the_variants_that_the_probe_will_try(name, narrow, wide, monkeypatch):
    if wide:
        monkeypatch.setattr("bipc.baselines.reuse.probe.ReuseParams", lambda: ReuseParams(wide=1))
    with Runner() as runner:
        load, _ = foreseen([depots(0)], 10, Params(solver=bipc.Solver(name)), runner)
    assert load.variants == narrow + wide
