"""The ways in which the quick and the full benchmark solve a problem."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    name: str
    bundle: bool = True
    opponent: bool = False
    """Its runs are kept for good."""
    seeds: int = 1
    solver: str = "highs"
    threads: int = 1


FITTED = Method("bundle", seeds=2)
ALONE = Method("no bundle", bundle=False, seeds=2)
PLAIN = Method("HiGHS", bundle=False, opponent=True)
RELEASE = Method("801f055", opponent=True, seeds=2)
REUSE = Method("reuse", opponent=True)
NO_KERNEL = Method("no kernel")
NO_BACKDOOR = Method("no backdoor")
"""Its kernel takes every integer column for a decision."""
TWO_THREADS = Method("bundle, 2 threads", threads=2)
GUROBI = Method("Gurobi", bundle=False, opponent=True, solver="gurobi")
WITH_GUROBI = Method("bundle, Gurobi", solver="gurobi")
SCIP = Method("SCIP", bundle=False, opponent=True)
CP_SAT = Method("CP-SAT", bundle=False, opponent=True)
SPECIALIST = Method("specialist", bundle=False, opponent=True)
OUTSIDERS = (SCIP, CP_SAT, SPECIALIST)
"""`benchmarks.opponents` runs these."""
