"""The first solve after an install, in processes with a cache of their own."""

import os
import subprocess
import sys
from pathlib import Path

from bipc.correction.kernel import compiler

SOLVE = """
import sys
from bipc.correction.kernel import compiler
from bipc.correction.loop import solve_without_history
from bipc.solvers import Search, Solver
from tests.models import depots

with Search(depots(1), Solver("highs"), 60) as search:
    solve_without_history(search)
print(search.status, "kernel" in search.steps, "numba" in sys.modules)
if not compiler._file().exists():
    compiler._building(compiler._file()).kill()
"""


def solved(cache):
    environment, root = os.environ | {"XDG_CACHE_HOME": str(cache)}, Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", SOLVE], env=environment, cwd=root, capture_output=True, text=True)
    assert not done.stderr
    return done.stdout.split()


def test_a_solve_does_not_wait_for_the_compiler_and_the_next_loads_its_file_without_numba(tmp_path):
    assert solved(tmp_path) == ["optimal", "False", "False"]
    assert compiler.kernel(wait=True) is not None
    (tmp_path / "bipc" / compiler._file().name).write_bytes(compiler._file().read_bytes())
    assert solved(tmp_path) == ["optimal", "True", "False"]


def test_a_cache_that_cannot_be_written_does_not_stop_a_solve(tmp_path):
    (tmp_path / "file").touch()
    assert solved(tmp_path / "file" / "cache")[0] == "optimal"


def test_the_cache_is_named_after_every_file_that_is_compiled():
    folder = Path(compiler.__file__).parent
    compiled = {file.stem for file in folder.glob("*.py") if "@compiled" in file.read_text()}
    assert compiled and compiled <= set(compiler._SOURCES)
