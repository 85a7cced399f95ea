import sys
from pathlib import Path

import pytest

import bipc
from bipc import stages
from bipc.history.sets import InstanceSet
from bipc.racing.plain import mip
from bipc.solvers import Search
from bipc.tasks import keys
from tests.models import depots
from tests.stored import BUNDLE

PACKAGE = Path(bipc.__file__).parent


def files_run(call):
    """The files of bipc whose functions the call runs."""
    names = set()
    sys.setprofile(lambda frame, *_: frame.f_code.co_name == "<module>" or names.add(frame.f_code.co_filename))
    try:
        call()
    finally:
        sys.setprofile(None)
    return {Path(name) for name in names if Path(name).is_relative_to(PACKAGE)}


@pytest.mark.parametrize("name", [name for name, method in stages.METHODS.items() if method.bundle_is_enough])
def test_the_key_of_a_method_covers_every_file_that_it_runs(name, solver, tmp_path):
    def solve():
        with Search(instance, solver, 0.3) as search:
            entrant.method(search)

    work, instance = stages.Workspace(tmp_path, lasting=False), depots(50)
    work.bundle = bipc.load(BUNDLE)
    work.instances = InstanceSet.write(tmp_path / "set", instance, [(instance, "test")])
    entrant = stages.METHODS[name].entrant(work)
    solver.warm_up()
    ran = files_run(solve)
    assert PACKAGE / "solvers/search.py" in ran
    assert ran <= keys.covered_files(entrant.method.__module__)


@pytest.mark.parametrize(
    ("file", "matters"),
    [("mip/check.py", True), ("mip/instance.py", True), ("solvers/highs.py", True), ("cli/main.py", False)],
)
def test_an_edit_changes_the_key_only_if_it_can_change_the_solve(file, matters, monkeypatch):
    before, source = mip().code_key, keys._source
    monkeypatch.setattr(keys, "_source", lambda path: source(path) + "# edited" * (path == PACKAGE / file))
    keys.code_key.cache_clear()
    try:
        assert (mip().code_key != before) == matters
    finally:
        keys.code_key.cache_clear()
