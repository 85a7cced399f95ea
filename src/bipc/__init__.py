"""Solve the same mixed-integer program faster by learning its backdoor.

>>> bundle = bipc.fit("history/", "planner", time_limit=30)
>>> result = bipc.solve("today.mps", bundle)
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from bipc.errors import BipcError, BipcWarning, InputError, NoPlanError, SolverError

if TYPE_CHECKING:
    from bipc.api.evaluate import evaluate
    from bipc.api.fit import fit
    from bipc.api.generate import generate
    from bipc.api.record import record
    from bipc.api.solve import Result, load, solve
    from bipc.api.update import update
    from bipc.bundle.bundle import Bundle
    from bipc.formats.read import read
    from bipc.mip.instance import Instance
    from bipc.solvers import Solver, Status

__all__ = [
    "BipcError",
    "BipcWarning",
    "Bundle",
    "InputError",
    "Instance",
    "NoPlanError",
    "Result",
    "Solver",
    "SolverError",
    "Status",
    "evaluate",
    "fit",
    "generate",
    "load",
    "read",
    "record",
    "solve",
    "update",
]

# Imported on first use, so that solving never waits for what only fitting needs.
_HOMES = {
    "Bundle": "bundle.bundle",
    "Instance": "mip.instance",
    "Result": "api.solve",
    "Solver": "solvers",
    "Status": "solvers",
    "evaluate": "api.evaluate",
    "fit": "api.fit",
    "generate": "api.generate",
    "load": "api.solve",
    "read": "formats.read",
    "record": "api.record",
    "solve": "api.solve",
    "update": "api.update",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bipc' has no attribute {name!r}")
    from bipc.install import exported

    return exported(f"bipc.{_HOMES[name]}", name)


def __dir__() -> list[str]:
    return __all__
