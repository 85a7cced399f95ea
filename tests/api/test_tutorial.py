import subprocess
import sys

import pytest

import bipc
from tests.docs.pages import examples, walkthroughs
from tests.models import model

BLOCKS = [block for _, block in examples(dict(walkthroughs())["docs/models.md#gurobipy"])]


def test_the_tutorial_runs_as_written(tmp_path):
    (tmp_path / "tutorial.py").write_text("\n".join(BLOCKS))
    run = subprocess.run([sys.executable, "tutorial.py"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Gain on validation" in run.stdout
    assert "trucks[7]" in (tmp_path / "today.sol").read_text()


def test_the_tutorial_says_when_there_is_no_plan():
    (block,) = (block for block in BLOCKS if "print(result)" in block)
    result = bipc.solve(model([1], [[2]], 1, 1), solver="highs", time_limit=5)
    with pytest.raises(SystemExit, match="no plan: the status is infeasible"):
        exec(block[block.index("print(result)") :], {"result": result, "DEPOTS": 8})
