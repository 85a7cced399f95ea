"""One protocol, with Gurobi and HiGHS behind it."""

from bipc.solvers.choice import SOLVERS, Solver, release_licence
from bipc.solvers.protocol import Basis, Effort, Model, Relaxation, Solution, Status
from bipc.solvers.search import Method, Plan, Search

__all__ = [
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
    "release_licence",
]
