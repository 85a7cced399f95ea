"""The names that release 801f055 showed to its users still import."""

import ast
import pkgutil

from tests.released.release import FIXTURES, unpack


def missing(names):
    def exists(name):
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return False
        return True

    return sorted(name for name in names if not exists(name))


def names_in(file):
    """What a file imports from bipc, and the attributes that it takes of that."""
    nodes = list(ast.walk(ast.parse(file.read_bytes())))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "bipc"]
    known = {alias.asname or alias.name: f"{node.module}.{alias.name}" for node in imports for alias in node.names}
    taken = [node for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in known]
    return {*known.values(), *(f"{known[node.value.id]}.{node.attr}" for node in taken)}


def test_those_of_the_docs_and_notebooks():
    names = (FIXTURES / "release_801f055/names.txt").read_text().split()
    moved = sorted(name for name in names if name.startswith("bipc.matching."))
    assert missing(names) == moved != []
    # The upgrade step of the changelog.
    assert missing(name.replace("bipc.matching.", "bipc.history.matching.") for name in moved) == []


def test_those_of_a_project(tmp_path):
    names = {name for file in unpack(tmp_path, "801f055", "project").rglob("*.py") for name in names_in(file)}
    assert "bipc.stages.label" in names
    assert missing(names) == []
