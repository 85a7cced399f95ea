"""The light install. `make test-light` names a real one in BIPC_LIGHT. Otherwise the other packages are hidden."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import bipc
from bipc.formats.write import write_mps
from bipc.install import FULL_ONLY, needing_full_install
from tests.models import depots
from tests.stored import BUNDLE

ROOT = Path(__file__).parents[2]
LIGHT = [line for line in (ROOT / "requirements-solve.txt").read_text().splitlines() if line[0] != "#"]
REAL = os.environ.get("BIPC_LIGHT")


def top_level(requirement):
    """The files and folders that a distribution has in site-packages."""
    installed = distribution(Requirement(requirement).name)
    return {Path(installed.locate_file(file.parts[0])) for file in installed.files if file.parts[0] != ".."}


def with_dependencies(requirement):
    yield requirement
    for line in distribution(Requirement(requirement).name).requires or ():
        if not (marker := Requirement(line).marker) or marker.evaluate({"extra": ""}):
            yield from with_dependencies(line)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A virtual environment, so that child processes too see only the light packages."""
    if REAL:
        return Path(REAL)
    folder = tmp_path_factory.mktemp("light")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    (packages,) = folder.glob("lib/*/site-packages")
    needed = {each for line in LIGHT for each in with_dependencies(line)}
    for path in {path for line in needed for path in top_level(line)} | {Path(bipc.__file__).parent}:
        (packages / path.name).symlink_to(path)
    return folder


@pytest.fixture
def python(environment, tmp_path):
    write_mps(depots(99), tmp_path / "today.mps")
    shutil.copytree(BUNDLE, tmp_path / "planner")
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return lambda *words: subprocess.run(
        [environment / "bin/python", *words], cwd=tmp_path, env=variables, capture_output=True, text=True
    )


def test_the_requirements_are_some_of_the_projects_and_the_rest_are_known():
    full = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    assert set(LIGHT) < set(full)
    left_out = {line: {path.name for path in top_level(line)} for line in set(full) - set(LIGHT)}
    assert [Requirement(line).name for line, names in left_out.items() if not names & FULL_ONLY] == ["gurobipy"]


def test_it_solves_with_a_bundle_and_updates_it(python, tmp_path):
    command = "solve today.mps --bundle planner --time-limit 0.5 --out today.sol --json"
    run = python("-m", "bipc", *command.split())
    assert run.returncode == 0, run.stderr
    assert (json.loads(run.stdout)["solver"], "warning" in run.stderr) == ("highs", False)
    run = python("-m", "bipc", "update", "planner", "today.mps", "--plan", "today.sol")
    assert run.returncode == 0, run.stderr
    assert len(bipc.load(tmp_path / "planner").history.objectives) == len(bipc.load(BUNDLE).history.objectives) + 1


COMMANDS = """
import contextlib, io, json, sys
from bipc.cli.main import main
for command in sys.argv[1:]:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            status = main(command.split())
        except SystemExit as end:
            status = end.code
    print(json.dumps([status, said.getvalue()]))
"""


def test_every_command_works_or_says_what_to_install(python, tmp_path):
    working = ["--help", "inspect today.mps", "inspect planner", "generate slap --count 1 --out made"]
    refused = ["fit made --out new", "evaluate made --bundle planner --out new", "init new"]
    run = python("-c", COMMANDS, *working, *refused, "solve today.mps --solver gurobi")
    assert run.returncode == 0, run.stderr
    *outcomes, gurobi = map(json.loads, run.stdout.splitlines())
    assert [status for status, _ in outcomes] == [0] * len(working) + [2] * len(refused)
    for command, (_, said) in zip(refused, outcomes[len(working) :], strict=True):
        assert said.startswith(f"bipc: {command.split()[0]} needs the full install")
        assert "pip install" in said and said.count("\n") == 1
    assert gurobi[0] == 2 and "gurobipy is not installed" in gurobi[1]
    assert not (tmp_path / "new").exists()


FUNCTIONS = """
from bipc import *
for function in (fit, evaluate):
    try:
        function("history", "planner")
    except BipcError as error:
        print(error)
"""


def test_a_function_says_what_to_install_when_it_is_called(python):
    run = python("-c", FUNCTIONS)
    said = [line.partition(" of bipc")[0] for line in run.stdout.splitlines()]
    assert said == ["fit needs the full install", "evaluate needs the full install"], run.stderr


def test_a_module_that_the_users_own_code_lacks_is_not_blamed_on_the_install():
    with pytest.raises(ModuleNotFoundError, match="their_module"), needing_full_install("generate"):
        __import__("their_module")


@pytest.mark.skipif(not REAL, reason="make test-light runs this")
def test_it_is_under_550_mb(environment):
    kibibytes = int(subprocess.run(["du", "-sk", environment], capture_output=True, check=True).stdout.split()[0])
    print(f"The light install takes {kibibytes * 1024 / 1e6:.0f} MB.")
    assert kibibytes * 1024 < 550e6  # The kernel's compiler takes about 200 MB.
