from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.history.series import store_models
from bipc.tasks.pool import Pool
from tests.models import depots, optimum, shuffled

QUICK = {"time_limit": 0.3, "tune_solves": 4, "progress": False}


def test_checked_solutions_stand_in_for_solving(tmp_path):
    for seed in range(3):
        write_mps(shuffled(depots(seed), seed), tmp_path / f"day_{seed}.mps")
    write_sol(tmp_path / "day_1.sol", depots(1), optimum(depots(1)).values)
    write_sol(tmp_path / "day_2.sol", depots(2), np.zeros(52))
    with pytest.warns(bipc.BipcWarning, match=r"day_2\.sol is not a feasible plan: row row\["):
        _, given = store_models(tmp_path, tmp_path / "set", progress=False)
    assert {name: label.objective for name, label in given.items()} == {
        "day_1": pytest.approx(optimum(depots(1)).objective)
    }


def test_fit_takes_features_and_survives_an_infeasible_first_model(tmp_path):
    def features(instance):
        return {"total cost": instance.cost.sum()}

    models = [replace(depots(seed), name="same", features={}) for seed in range(10)]
    models[0] = replace(models[0], upper=np.zeros(52))
    settings = QUICK | {
        "features": features,
        "families": {"choices": "pick[*]"},
        "backdoor": "choices",
        "taxonomy": "P2",
    }
    with pytest.warns(bipc.BipcWarning, match="1 of 10 instances have no plan"):
        bundle = bipc.fit(models, tmp_path / "planner", **settings)
        stored = {path: path.stat().st_mtime_ns for path in (tmp_path / "planner.work").iterdir()}
        again = bipc.fit(models, tmp_path / "planner", **settings)
    assert (bundle.summary.backdoor, bundle.summary.taxonomy, bundle.summary.training_instances) == (
        "choices",
        "P2V1F2",
        7,
    )
    assert bundle.encoder.domain_names == ("total cost",)
    assert again.key == bundle.key == bipc.load(tmp_path / "planner").key
    assert bipc.load(tmp_path / "planner").summary.validation["reuse"] == bundle.summary.validation["reuse"] != ""
    assert "Gain on validation" in bundle.describe()
    assert stored == {path: path.stat().st_mtime_ns for path in (tmp_path / "planner.work").iterdir()}
    result = bipc.solve(depots(99), bundle, features=features, time_limit=2)
    assert result.objective == pytest.approx(optimum(depots(99)).objective, rel=1e-3)


def test_one_model_and_a_pattern_make_a_training_set():
    bundle = bipc.fit(
        depots(0),
        vary_coefficients=[f"row[{row}]:pick*" for row in range(12, 16)],
        vary_costs="pick*",
        count=10,
        **QUICK,
    )
    assert bundle.summary.training_instances == 8
    assert len(bundle.history.embedding.coefficients) > 0


@pytest.mark.parametrize(
    ("models", "settings", "message"),
    [
        ([depots(0)], {}, "at least 5 models"),
        ([], {}, "No models"),
        ([depots(0)] * 5, {"time_limit": 0}, "time_limit must be"),
        ([depots(0)] * 5, {"taxonomy": "P4"}, "such as P2V2F1"),
        ([depots(0)] * 5, {"vary_rows": "row*"}, "single model"),
        ([depots(0)] * 5, {"features": lambda _: {"load": float("nan")}}, "load of day_0 is nan"),
        ([replace(depots(0), integer=np.zeros(52, bool))] * 5, {}, "no integer columns"),
        ([depots(0)] * 4 + [depots(1, 13)], {"strict": True}, "day_1 has 4 columns that day_0 has not seen"),
    ],
)
def test_bad_input_is_refused(models, settings, message):
    with pytest.raises(bipc.InputError, match=message):
        bipc.fit(models, **QUICK | settings)


def test_an_added_model_costs_only_its_own_label(tmp_path, monkeypatch):
    solved, submit = [], Pool.submit

    def noting(pool, task, mailbox):
        solved.append((task.args[0].__module__.rpartition(".")[2], task.name))
        submit(pool, task, mailbox)

    def fit_with(name, seed, plan=False):
        write_mps(shuffled(depots(seed), seed), folder / f"{name}.mps")
        if plan:
            write_sol(folder / f"{name}.sol", depots(seed), optimum(depots(seed)).values)
        solved.clear()
        bundle = bipc.fit(folder, tmp_path / "planner", solver="highs", **QUICK | {"tune_solves": 2})
        return bundle.summary.training_instances, {task for task in solved if task[0] != "race"}

    monkeypatch.setattr(Pool, "submit", noting)
    monkeypatch.setattr("bipc.api.fit._LEARNING_RATES", (0.005,))
    (folder := tmp_path / "history").mkdir()
    for seed in range(4):
        write_mps(depots(seed), folder / f"day_{seed}.mps")
    assert {"reference", "identify", "label_job"} == {kind for kind, _ in fit_with("day_4", 4)[1]}
    assert fit_with("a_first", 5, plan=True) == (5, {("label_job", "a_first")})  # Its plan is put to the test.
    assert not [name for _, name in solved if name.startswith("mip ")]
    assert fit_with("day_1b", 6) == (6, {("label_job", "day_1b")})
