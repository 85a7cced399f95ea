"""A key for the code that a task runs, taken from the import graph."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from bipc.storage import digest

_ROOT = Path(__file__).parent.parent


@cache
def code_key(*names: str) -> str:
    """A hash of some code and of the solvers' versions, so that changed code never reuses a timing.

    Args:
        names: Modules or subpackages of bipc, with or without the leading "bipc.". All that they import is covered.
    """
    return digest([_source(file) for file in sorted(covered_files(*names))], _version("gurobipy"), _version("highspy"))


def covered_files(*names: str) -> set[Path]:
    """The files of these modules or subpackages, and of all that they import."""
    waiting = [file for name in names for file in _files(name.removeprefix("bipc."))]
    covered = set(waiting)
    while waiting:
        found = _imported_by(waiting.pop()) - covered
        covered |= found
        waiting += found
    return covered


def _files(name: str) -> list[Path]:
    path = _ROOT.joinpath(*name.split("."))
    return list(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]


@cache
def _source(file: Path) -> str:
    return file.read_text("utf-8")


@cache
def _imported_by(file: Path) -> frozenset[Path]:
    names = list(_imports(ast.parse(_source(file))))
    paths = [_ROOT.joinpath(*name.split(".")[1:]) for name in names if name.startswith("bipc.")]
    files = [one for path in paths for one in (path.with_suffix(".py"), path / "__init__.py") if one.is_file()]
    # What a module imports by name at run time, as the table of solvers does, lies in its own folder.
    if any(name.startswith("importlib") and "metadata" not in name for name in names):
        files += file.parent.glob("*.py")
    return frozenset(files)


def _imports(node: ast.AST) -> Iterator[str]:
    """The dotted names that the code imports when it runs. Some are not modules, but names in them."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names))
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child)


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None
