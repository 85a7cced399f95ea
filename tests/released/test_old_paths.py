"""The released paths, fields and keywords lead to the present things, and cost nothing until they are used."""

# The import sorter takes the old paths for another package.
# isort: skip_file

import pickle
import subprocess
import sys
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import bipc
from bipc.correction.completion import complete
from bipc.correction.loop import correct
from bipc.correction.schedule import Schedule
from bipc.errors import InputError
from bipc.solvers import Search, Solver
from tests.models import depots
from tests.stored import BUNDLE


@pytest.fixture(scope="module")
def bundle():
    return bipc.load(BUNDLE)


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.decode().split())


def test_importing_bipc_loads_only_the_hooks():
    loaded = loaded_by("import bipc")
    hooks = {"bipc._released", "bipc._released.moved", "bipc._released.renamed"}
    assert {name for name in loaded if name.startswith("bipc")} == {"bipc", "bipc.errors", *hooks}
    assert "numpy" not in loaded


def test_solving_loads_nothing_old_and_nothing_for_fitting():
    loaded = loaded_by(f"import bipc; bipc.load({str(BUNDLE)!r})")
    old = {f"bipc._released.{name}" for name in ("forwarding", "operators", "correction")}
    assert loaded.isdisjoint({*old, "torch", "mlflow", "pandas"})


def test_an_old_path_gives_the_same_objects():
    from bipc.evaluation import selection
    from bipc.learning.bundle import Bundle

    assert Bundle is bipc.Bundle
    assert selection.select is import_module("bipc.learning.selection").select
    assert pickle.loads(b"cbipc.solving\nResult\n.") is bipc.Result


def test_a_patch_under_an_old_path_reaches_the_present_module(monkeypatch):
    monkeypatch.setattr("bipc.solving.DEFAULT_TIME_LIMIT", 7)
    assert import_module("bipc.api.solve").DEFAULT_TIME_LIMIT == 7
    monkeypatch.undo()
    assert import_module("bipc.api.solve").DEFAULT_TIME_LIMIT == 60


@pytest.mark.parametrize(
    "line", ["import bipc.nothing", "from bipc.solving import nothing", "from bipc.correction.schedule import nothing"]
)
def test_what_never_existed_is_an_import_error(line):
    with pytest.raises(ImportError, match="nothing"):
        exec(line)


def test_old_fields_are_read_and_replaced(bundle):
    history = bundle.history
    assert history.classes is history.domains
    assert history.classes.scope(name="gates") is history.classes.gates is history.domains.linking
    assert replace(history.classes, bulk=np.array([3])).large.tolist() == [3]
    assert replace(bundle.schedule, surprise=0.25).drift == 0.25


def test_statistics_keep_their_old_names(bundle):
    experience, stats = bundle.history.experience, bundle.history.operator_stats
    assert experience["opening recall"] == experience.get("stored solution") == stats["stored solution"]
    assert replace(bundle.history, experience=experience).operator_stats == stats


def test_a_schedule_takes_the_old_operator_names():
    schedule = Schedule(moves=("history", "graph"), scopes=("all",), openings=("recall", "repair"), repair_share=0.1)
    assert [one.name for one in schedule.neighbourhoods] == ["crossover (all)", "graph neighbourhood (all)"]
    assert [one.name for one in schedule.starts] == ["stored solution", "fix prediction"]
    assert (schedule.moves, schedule.scopes, schedule.openings) == (
        ("history", "graph"),
        ("all",),
        ("recall", "repair"),
    )
    assert replace(schedule, moves=()) == replace(schedule, neighbourhoods=())
    with pytest.raises(InputError, match="sideways"):
        Schedule(moves=("sideways",))


def test_the_correction_runs_with_old_keywords(bundle):
    with Search(bundle.align(depots(99)), Solver("highs"), 5) as search:
        prediction, schedule = bundle.predict(search.instance), Schedule(openings=("solver",))
        attempts = complete(search, prediction, schedule, experience=bundle.history.experience)
        assert [attempt.opening for attempt in attempts] == ["solver"]
    with Search(search.instance, Solver("highs"), 0.5) as search:
        correct(search, prediction, bundle.schedule, experience=None)
        assert search.incumbent is not None


def test_the_old_steps_of_the_correction_find_plans(bundle):
    from bipc.correction.completion import try_opening
    from bipc.correction.recall import recall
    from bipc.correction.rounds import solve_round
    from bipc.solvers import Effort

    today = bundle.align(depots(0))
    prediction = bundle.predict(today)
    for step in (
        lambda search: recall(search, prediction.neighbours),
        lambda search: try_opening(search, prediction, "agreement", 5, 5),
        lambda search: solve_round(search, prediction.classes.bulk, (today.lower, today.upper), 5, Effort.FIRST, 0.5),
    ):
        with Search(today, Solver("highs"), 10) as search:
            step(search)
            assert search.incumbent is not None
