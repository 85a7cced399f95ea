"""Hand back this process's Gurobi licence."""

import sys


def give_licence_back() -> None:
    # A process that has not imported the solvers holds none, and need not import them now.
    if (solvers := sys.modules.get("bipc.solvers")) is not None:
        solvers.release_licence()
