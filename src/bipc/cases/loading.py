"""Find a case by name: one of ours, or a user's factory."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from bipc.cases.case import Case
from bipc.errors import InputError, require_choice

CASES = ("mmcnp", "slap", "course", "ocp", "ofp", "uc")
CHANGING_CASES = {
    "mmcnp-orders": "bipc.cases.orders:come_and_go",
    "mmcnp-new-orders": "bipc.cases.orders:new_orders",
    "uc-timestamps": "bipc.cases.uc:timestamped",
}
"""The cases whose names change from one instance to the next, with their factories."""
SIZES = ("demo", "hard", "very-hard")


def load_case(name: str, size: str = "demo", data: Path | None = None) -> Case:
    """Load a case study, or a case of your own.

    Args:
        name: One of `CASES` or `CHANGING_CASES`. Or `package.module:factory` or `path/to/file.py:factory`, which is
            called with `size` and `data`.
        size: One of `SIZES`.
        data: A file or folder, for a case that reads one.

    Returns:
        The case.

    Raises:
        InputError: There is no such case or size, or the factory returns no case.
    """
    require_choice("size", size, SIZES)
    ours = {case: f"bipc.cases.{case}:load" for case in CASES} | CHANGING_CASES
    source, _, attribute = ours.get(str(name), str(name)).rpartition(":")
    is_file = source.lower().endswith(".py")
    if not attribute.isidentifier() or not (is_file or all(part.isidentifier() for part in source.split("."))):
        raise InputError(
            f"There is no case {name!r}. Use one of {', '.join(ours)}, "
            "or name your own as package.module:factory or path/to/file.py:factory."
        )
    module = _import_file(Path(source).expanduser()) if is_file else _import_module(source)
    factory = getattr(module, attribute, None)
    if not callable(factory):
        raise InputError(f"{source} has no function {attribute}. Define {attribute}(size, data) to return a case.")
    case = factory(size, None if data is None else Path(data))
    if not isinstance(case, Case):
        raise InputError(
            f"{name} returned {type(case).__name__}, not a case. Return a DemandCase, a ModelCase, "
            "or an object with name, reference() and instance(k, seed, perturbation)."
        )
    return case


def _import_module(source: str) -> ModuleType:
    try:
        return importlib.import_module(source)
    except ModuleNotFoundError as error:
        raise InputError(
            f"The case module {source} cannot be imported: {error}. Install what is missing, "
            "or name the case by its file, as path/to/file.py:factory."
        ) from error


def _import_file(path: Path) -> ModuleType:
    # Dataclasses look their module up by name, and the file's own name might shadow an installed module.
    name = "_bipc_case_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path) if path.is_file() else None
    if spec is None or spec.loader is None:
        raise InputError(f"The case file {path} is not a Python file that exists. Give its path from {Path.cwd()}.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
