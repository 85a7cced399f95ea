"""`bipc init` copies pipeline/ into users' projects, so every module that it imports has to stay for good."""

import ast
from importlib.util import find_spec

import yaml

from tests.pipeline.projects import ROOT


def modules_imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "bipc":
            is_package = find_spec(node.module).submodule_search_locations is not None
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if is_package and find_spec(name) else node.module


def test_the_pipeline_imports_at_most_six_modules_of_bipc():
    names = {name for file in (ROOT / "pipeline").glob("*.py") for name in modules_imported(file)}
    ours = {name for name in names if name.partition(".")[0] == "bipc"}
    assert "bipc.stages" in ours
    assert len(ours) <= 6, sorted(ours)


def test_every_stage_depends_on_the_code_by_its_folders():
    for stage in yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"].values():
        assert [path for path in stage["deps"] if path.startswith(("pipeline", "src"))] == ["pipeline", "src/bipc"]
