"""pyproject.toml, constraints.txt and the imports agree. `make test-lowest` tries the lower bounds themselves."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
PINS = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines() if line and line[0] != "#"]

RUN_AS_COMMANDS = {"dvc"}
BROUGHT_BY = {"distributed": "dask", "mlflow-skinny": "mlflow", "mlflow-tracing": "mlflow"}
"""The parts of projects that come as several distributions."""


def requirements(*extras):
    lines = PROJECT["dependencies"] + [line for extra in extras for line in PROJECT["optional-dependencies"][extra]]
    return {canonicalize_name(one.name): one for one in map(Requirement, lines) if one.name != "bipc"}


@pytest.fixture(scope="module")
def imported():
    """The distributions that the Python files in some folders import, each with one such file."""
    providers = packages_distributions()

    def in_folders(*folders):
        found = {}
        for file in (file for folder in folders for file in (ROOT / folder).rglob("*.py")):
            for module in modules_in(file) - sys.stdlib_module_names - {"benchmarks", "bipc", "pipeline", "tests"}:
                if not any((file.parent / own).exists() for own in (f"{module}.py", f"{module}/__init__.py")):
                    name = canonicalize_name(providers.get(module, [module])[0])
                    found[BROUGHT_BY.get(name, name)] = file.relative_to(ROOT).as_posix()
        return found

    return in_folders


def modules_in(file):
    nodes = list(ast.walk(ast.parse(file.read_bytes())))
    # The syntax tree does not show the `import a, b` inside a program for `python -c`.
    programs = re.findall(r"(?m)^import (\w+(?:, \w+)+)$", file.read_text("utf-8"))
    names = [name for line in programs for name in line.split(", ")]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {name.partition(".")[0] for name in names}


def test_every_runtime_dependency_is_used(imported):
    assert requirements().keys() - imported("src", "pipeline").keys() == RUN_AS_COMMANDS


@pytest.mark.parametrize(
    ("folders", "extras"),
    [
        (("src", "pipeline"), ("cluster", "modelling")),
        (("tests", "benchmarks"), tuple(PROJECT["optional-dependencies"])),
    ],
    ids=["product", "tests"],
)
def test_every_imported_package_is_declared(imported, folders, extras):
    declared = requirements(*extras)
    assert {name: file for name, file in imported(*folders).items() if name not in declared} == {}


def test_whatever_users_install_has_a_lower_bound():
    needed = requirements("cluster", "launchers", "modelling")
    assert [name for name, one in needed.items() if all(part.operator != ">=" for part in one.specifier)] == []


@pytest.mark.parametrize("python", PYTHONS)
def test_each_dependency_has_one_pin_within_its_bounds(python):
    pins = [pin for pin in PINS if not pin.marker or pin.marker.evaluate({"python_version": python})]
    for name, needed in requirements(*PROJECT["optional-dependencies"]).items():
        versions = [part.version for pin in pins if canonicalize_name(pin.name) == name for part in pin.specifier]
        assert len(versions) == 1 and versions[0] in needed.specifier, f"{needed} is pinned to {versions}"


def test_every_pin_is_a_public_release():
    assert [str(pin) for pin in PINS if pin.url or not re.fullmatch(r"==[\w.]+", str(pin.specifier))] == []


def test_make_looks_for_every_supported_python():
    searched = re.search(r"(?m)^PYTHON \?= (.*)", (ROOT / "Makefile").read_text())[1]
    assert sorted(re.findall(r"python(3\.\d+)", searched)) == PYTHONS
    assert PROJECT["requires-python"] == f">={PYTHONS[0]}"
