"""One protocol, with Gurobi and HiGHS behind it."""

from bipc.solvers.choice import SOLVERS, Solver, release_licence
from bipc.solvers.protocol import Basis, Effort, Model, Relaxation, Solution, Status
from bipc.solvers.search import FULL_MODEL, Method, Plan, Search, Step

__all__ = [
    "FULL_MODEL",
    "SOLVERS",
    "Basis",
    "Effort",
    "Method",
    "Model",
    "Plan",
    "Relaxation",
    "Search",
    "Solution",
    "Solver",
    "Status",
    "Step",
    "release_licence",
]
