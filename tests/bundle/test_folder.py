"""A bundle changes in one step, and one writer at a time."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

import bipc
from bipc.bundle import folder as on_disk
from tests.stored import BUNDLE, VERSION_2, VERSION_3

NEW = VERSION_2 / "week"

KILLED_AT_EACH_STEP = """
import itertools, os, shutil, signal, sys
import bipc, bipc.bundle.saving

old, new, root = sys.argv[1:]
bundle = bipc.load(new)
for step in itertools.count():
    folder = f"{root}/{step}"
    if old:
        shutil.copytree(old, folder)
    if (child := os.fork()) == 0:
        steps = itertools.count()

        def count(event, _):
            if event in ("open", "os.mkdir", "os.rename", "os.remove", "os.chmod") and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(count)
        bundle.save(folder)
        os._exit(0)
    if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
        sys.exit(status != 0)
"""


def identity(folder):
    return (bundle := bipc.load(folder)).key, bundle.summary.time_limit, bundle.summary.backdoor


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("version", [0, 1, 3])
def test_a_writer_killed_at_any_step_leaves_the_old_bundle_or_the_new(tmp_path, version):
    old = {0: "", 1: BUNDLE, 3: tmp_path / "old"}[version]
    if version == 3:
        bipc.load(BUNDLE).save(old)
    subprocess.run([sys.executable, "-c", KILLED_AT_EACH_STEP, old, NEW, root := tmp_path / "killed"], check=True)
    folders = sorted(root.iterdir(), key=lambda folder: int(folder.name))
    found = [identity(folder) if (folder / "bundle.json").exists() else None for folder in folders]
    switch = found.index(identity(NEW))
    assert 3 < switch < len(found) - 1
    assert found == [identity(old) if old else None] * switch + [identity(NEW)] * (len(found) - switch)
    following = bipc.load(BUNDLE)
    for folder in folders[switch - 3 : switch + 3]:
        following.save(folder)
        assert (names(folder), identity(folder)) == (["arrays.safetensors", "bundle.json"], identity(BUNDLE))


def test_a_reader_that_a_writer_overtakes_gets_the_new_bundle(tmp_path, monkeypatch):
    planner, new, load_record = shutil.copytree(BUNDLE, tmp_path / "planner"), bipc.load(NEW), on_disk.load_record

    def overtaken(*arguments):
        monkeypatch.undo()
        new.save(planner)
        return load_record(*arguments)

    monkeypatch.setattr(on_disk, "load_record", overtaken)
    assert identity(planner) == identity(NEW)


def test_saving_waits_for_the_lock(tmp_path):
    bundle = bipc.load(BUNDLE)
    with ThreadPoolExecutor(1) as pool:
        with on_disk.writing(tmp_path):
            saving = pool.submit(bundle.save, tmp_path)
            with pytest.raises(TimeoutError):
                saving.result(0.3)
            assert names(tmp_path) == []
        saving.result()
    assert identity(tmp_path) == identity(BUNDLE)


def test_other_files_stay(tmp_path):
    (tmp_path / "Thumbs.db").write_text("mine")
    bipc.load(BUNDLE).save(tmp_path)
    (tmp_path / "notes").mkdir()
    for name in (mine := ["notes/a.txt", "bundle.json.bak", "arrays.safetensors.1", ".gitignore"]):
        (tmp_path / name).write_text("mine")
    bipc.load(NEW).save(tmp_path)
    assert [(tmp_path / name).read_text() for name in ("Thumbs.db", *mine)] == ["mine"] * 5


def test_added_days_that_cannot_be_kept_are_not_replaced(tmp_path):
    planner, new = shutil.copytree(VERSION_3 / "bundle", tmp_path / "planner"), bipc.load(BUNDLE)
    for other in (bipc.load(NEW), replace(new, structure=replace(new.structure, maximize=True))):
        with pytest.raises(bipc.InputError, match=r"days that `update` added \(2\)"):
            other.save(planner)
    assert identity(planner) == identity(VERSION_3 / "bundle")
    (planner / "bundle.json").write_text("{")
    with pytest.raises(bipc.InputError, match="cannot be kept while it does not open"):
        new.save(planner)
