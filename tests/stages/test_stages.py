"""The stages on a lasting workspace, each with a fresh one as in the pipeline. `fit` covers the scratch workspace."""

from dataclasses import replace

import numpy as np
import pytest

from bipc import InputError, NoPlanError, load, stages
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.reuse.method import Variant
from bipc.baselines.reuse.probe import reuse
from bipc.baselines.tools import TOOLBOX
from bipc.cases import mmcnp
from bipc.evaluation.methods import DESCRIPTIONS
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.history.labels import Label
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.tasks import Runner, Store
from tests.models import depots, market_split, optimum
from tests.stored import BUNDLE

PARAMS = stages.Params(solver=Solver("highs"), reference=ReferenceParams(1))
TINY = mmcnp.Size(vendors=8, centres=3, stations=6, commodities=20, routes=3, reach=2)


def infeasible(seed):
    return replace(depots(seed), upper=np.zeros(52))


@pytest.fixture(scope="module")
def runner():
    with Runner(progress=False) as runner:
        yield runner


def test_every_method_has_a_description():
    assert stages.METHODS.keys() == DESCRIPTIONS.keys()


def test_reuse_takes_the_tuned_choice_before_the_one_in_the_bundle(tmp_path):
    def key():
        return stages.METHODS["reuse"].entrant(work).key

    work, bundle = stages.Workspace(tmp_path), load(BUNDLE)
    stages.perturb(work, PARAMS, list(map(depots, range(6))), progress=False)
    probed, tuned = (f"{variant} {TOOLBOX[-1].name}" for variant in list(Variant)[1:3])
    work.bundle, keys = bundle, [reuse(bundle.history, choice).key for choice in (None, probed, tuned)]
    assert len(set(keys)) == 3 and key() == keys[0]
    summary = replace(bundle.summary, validation=bundle.summary.validation | {"reuse": probed})
    work.bundle = replace(bundle, summary=summary)
    work = stages.Workspace(tmp_path)
    assert key() == keys[1]
    work.controls = {"reuse": {"choice": tuned}}
    assert key() == keys[2]


def test_a_better_plan_from_an_independent_solve_is_the_best_known(tmp_path, runner):
    work, best = stages.Workspace(tmp_path, lasting=False), optimum(depots(55))
    params = replace(PARAMS, methods=("mip",), test_last=1, tune=TuneParams(0.3))
    stages.perturb(work, params, list(map(depots, range(50, 56))), progress=False)
    work.bundle, work.solver = load(BUNDLE), params.solver
    # No solve can reach this objective, so it can only have come from here.
    better = best.objective - depots(55).sense
    work.test_labels = {"day_55": Label.of([best.values], [best.objective])}
    work.independent = {"day_55": Label.of([best.values], [better])}
    assert stages.evaluate(work, params, runner).results["best_known"].tolist() == [pytest.approx(better)]
    assert stages.METHODS["oracle"].entrant(work).method.labels["day_55"].objective == better


def test_an_infeasible_first_model_gives_way_to_the_next(tmp_path, runner):
    stages.perturb(stages.Workspace(tmp_path), PARAMS, [infeasible(0), *map(depots, range(1, 6))], progress=False)
    metrics = stages.reference(stages.Workspace(tmp_path), PARAMS, runner)
    assert (metrics["instance"], metrics["objective"]) == ("day_1", pytest.approx(optimum(depots(1)).objective))
    stages.backdoor(stages.Workspace(tmp_path), PARAMS, runner)
    assert {row["status"] for row in stages.Workspace(tmp_path).backdoor.table} == {"optimal"}


def test_three_infeasible_models_end_the_run(tmp_path, runner):
    work = stages.Workspace(tmp_path)
    stages.perturb(work, PARAMS, [*map(infeasible, range(3)), *map(depots, range(3, 6))], progress=False)
    with pytest.raises(NoPlanError, match=r"None of the first 3 models .* day_0 is infeasible"):
        stages.reference(work, PARAMS, runner)


def test_the_reference_gets_doubled_time_up_to_the_cap_but_not_for_an_infeasible_model(tmp_path, capsys):
    def noted(tasks):
        for task in tasks:
            tries.append((task.name, task.args[4]))
            yield task

    # Without its slack columns, no plan of a market split turns up in any time that a test has.
    series = [replace(market_split(seed=k), upper=1.0 * (np.arange(50) < 40), name=f"hard_{k}") for k in range(6)]
    series[0] = replace(series[0], upper=np.zeros(50))
    work, params, tries = stages.Workspace(tmp_path), replace(PARAMS, reference=ReferenceParams(0.125)), []
    stages.perturb(work, params, series, progress=False)
    with Runner() as runner, pytest.raises(NoPlanError, match="None of the first 3 models"):
        runner.run = lambda tasks, **settings: Runner.run(runner, noted(tasks), **settings)
        stages.reference(work, params, runner)
    assert tries == [("hard_0", 0.125), ("hard_1", 0.125), ("hard_2", 0.25), ("hard_1", 0.5)]
    assert "the next try gets 0.25 s (at most 0.5 s)" in capsys.readouterr().err


def test_a_plan_file_makes_the_reference_and_the_choice_stands(tmp_path):
    def chosen(*given):
        for seed in given:
            write_sol(models / f"day_{seed}.sol", depots(seed), optimum(depots(seed)).values)
        stages.perturb(stages.Workspace(tmp_path), PARAMS, models, progress=False)
        with Runner(store=Store(tmp_path / "store"), progress=False) as runner:
            metrics = stages.reference(stages.Workspace(tmp_path), PARAMS, runner)
        return metrics["instance"], metrics["core_seconds"]

    (models := tmp_path / "history").mkdir()
    for seed in range(6):
        write_mps(depots(seed), models / f"day_{seed}.mps")
    assert chosen(2, 5) == ("day_2", 0)
    assert chosen(1) == ("day_2", 0)


def test_a_case_is_solved_unperturbed_and_tested_on_its_last_instances(tmp_path, runner):
    work, case, params = stages.Workspace(tmp_path), mmcnp.generate(TINY), replace(PARAMS, count=8, test_last=3)
    stages.perturb(work, params, case, progress=False)
    assert [member.split for member in work.instances.members] == [*["train"] * 4, "validation", *["test"] * 3]
    assert stages.reference(work, params, runner)["instance"] == case.reference().name


def test_too_few_models_and_a_missing_result_are_named(tmp_path):
    with pytest.raises(InputError, match=r"too few models \(5\)"):
        stages.perturb(stages.Workspace(tmp_path), PARAMS, list(map(depots, range(5))))
    with pytest.raises(InputError, match=r"solver\.json is missing"):
        _ = stages.Workspace(tmp_path).solver
