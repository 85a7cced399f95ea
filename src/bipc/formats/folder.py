"""Finding models and their solutions by file name."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.plans import gurobi_json
from bipc.formats.text import MODEL_ENDINGS, PLAN_ENDINGS, read_text, split_name


def model_files(folder: Path) -> list[Path]:
    """The MPS and LP files directly in a folder, with `week_2` before `week_10`."""
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {cause}. Name a folder of MPS or LP files.")
    models: dict[str, Path] = {}
    for path in _visible(folder):
        name, ending = split_name(path)
        if ending in MODEL_ENDINGS and not path.is_dir() and (first := models.setdefault(name, path)) != path:
            raise InputError(f"{folder} holds {name} twice, as {first.name} and {path.name}. Move one of them away.")
    if not models:
        raise InputError(
            f"{folder} holds no model files. They must lie directly in it and end in .mps or .lp, "
            "with .gz, .bz2 or .xz after that if compressed."
        )
    return [models[name] for name in sorted(models, key=_natural)]


def solution_beside(model: Path) -> Path | None:
    """The file `week_1.sol` (or `week_1.mps.sol`, in any case of ending, compressed or not) beside `week_1.mps`.

    Failing that it is Gurobi's `week_1.json`, and then `week_1.mst`.
    """
    name, ending = split_name(model)
    beside = [
        path
        for path in _visible(model.parent, name + ".")
        if split_name(path)[0][len(name) :].lower() in ("", ending, model.name[len(name) :].lower())
        and not path.is_dir()
    ]
    for wanted in PLAN_ENDINGS:
        found = [path for path in beside if split_name(path)[1] == wanted and (wanted != ".json" or _is_plan(path))]
        if len(found) > 1:
            raise InputError(f"{model} has two solutions, {found[0].name} and {found[1].name}. Move one of them away.")
        if found:
            return found[0]
    return None


def _is_plan(json_file: Path) -> bool:
    """JSON beside a model is more often the data that the model was built from."""
    try:
        return gurobi_json.MARK in read_text(json_file)
    except InputError:
        return False


def _visible(folder: Path, prefix: str = "") -> list[Path]:
    try:
        return sorted(p for p in folder.iterdir() if p.name.startswith(prefix) and not p.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}. Check the path and its permissions.") from None


def _natural(name: str) -> tuple[list[str | int], str]:
    return [int(part) if at % 2 else part.casefold() for at, part in enumerate(re.split(r"([0-9]+)", name))], name
