"""Costly solves outlast an edit of the code and an upgrade.

solves.tar.gz holds six models, and the workspace and store that release 801f055 made of them up to the stage `label`,
with one chain and with two. Never write it again. If a test here fails, a key has changed, perhaps through a default.
"""

import tarfile
from dataclasses import replace
from pathlib import Path

import pytest

from bipc import stages
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.history.labels import labels_key
from bipc.learning.labelling import LabelParams
from bipc.solvers import Solver
from bipc.tasks import Runner, Store
from bipc.tasks.pool import Pool

PARAMS = stages.Params(solver=Solver("highs"), reference=ReferenceParams(1), backdoor=BackdoorParams(1, 1))


@pytest.fixture
def released(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "fixtures/release_801f055/solves.tar.gz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return tmp_path


@pytest.fixture
def solved(monkeypatch):
    names, submit = [], Pool.submit
    monkeypatch.setattr(Pool, "submit", lambda pool, task, box: (names.append(task.name), submit(pool, task, box)))
    return names


@pytest.mark.parametrize("chains", [1, 2])
def test_an_upgrade_solves_no_instance_again(released, solved, chains):
    old, new = stages.Workspace(released / f"chains_{chains}"), stages.Workspace(released / "new")
    params = replace(PARAMS, label=LabelParams(1, chains=chains))
    stages.perturb(new, params, released / "models", progress=False)
    with Runner(store=Store(old.root / ".store"), progress=False) as runner:
        for stage in (stages.reference, stages.backdoor, stages.label):
            stage(new, params, runner)
    # These labels are filed under the family that new timings put last.
    assert new.backdoor.name == "trucks"
    assert [name for name in solved if name.startswith("day")] == []
    for result in ("reference", "labels", "test_labels", "independent"):
        assert labels_key(getattr(new, result)) == labels_key(getattr(old, result))


@pytest.mark.parametrize("chains", [1, 2])
def test_results_that_came_without_their_store_are_not_solved_again(released, solved, chains):
    work, store = stages.Workspace(released / f"chains_{chains}"), Store(released / "empty")
    params, before = replace(PARAMS, label=LabelParams(1, chains=chains)), labels_key(work.labels)
    for keep in (stages.store_reference, stages.store_backdoor, stages.store_labels):
        keep(work, params, store)
    with Runner(store=store, progress=False) as runner:
        for stage in (stages.reference, stages.backdoor, stages.label):
            stage(work, params, runner)
    assert (solved, work.backdoor.name, labels_key(work.labels)) == ([], "trucks", before)


def test_the_backdoor_stands_when_the_code_changes_but_not_when_its_settings_do(released, solved, monkeypatch):
    work = stages.Workspace(released / "chains_1")
    with Runner(store=Store(released / "store"), progress=False) as runner:
        stages.backdoor(work, PARAMS, runner)
        first = work.path("backdoor").read_bytes()
        monkeypatch.setattr("bipc.racing.timed.code_key", lambda *_: "edited")
        solved.clear()
        stages.backdoor(work, PARAMS, runner)
        assert (solved, work.path("backdoor").read_bytes()) == ([], first)
        stages.backdoor(work, replace(PARAMS, backdoor=BackdoorParams(2, 1)), runner)
        assert "pick (all)" in solved
