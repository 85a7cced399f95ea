"""One protocol, with Gurobi and HiGHS behind it."""

from bipc.solvers.choice import Solver, release_licence
from bipc.solvers.protocol import Basis, Effort, Relaxation, Status
from bipc.solvers.search import FULL_MODEL, Method, Plan, Search, Step

__all__ = [
    "FULL_MODEL",
    "Basis",
    "Effort",
    "Method",
    "Plan",
    "Relaxation",
    "Search",
    "Solver",
    "Status",
    "Step",
    "release_licence",
]
