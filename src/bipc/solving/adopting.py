"""Carry a live model's own settings over into `bipc.solve`."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from bipc.formats.live_settings import LiveSettings
from bipc.mip.check import TOLERANCE
from bipc.solvers import Solver

_FIELDS = {
    **dict.fromkeys(("MIPGap", "mip_rel_gap"), "gap"),
    **dict.fromkeys(("Threads", "threads"), "threads"),
    **dict.fromkeys(("Seed", "random_seed"), "seed"),
    **dict.fromkeys(("TimeLimit", "time_limit"), "time_limit"),
    **dict.fromkeys(
        ("FeasibilityTol", "primal_feasibility_tolerance", "mip_feasibility_tolerance", "kkt_tolerance"), "tolerance"
    ),
}
_STRATEGY = re.compile(
    r"\w*Cuts|Cut(Agg)?Passes|GomoryPasses|Heuristics|RINS|PumpPasses|SubMIPNodes|MIPFocus|ImproveStart\w+"
    r"|Presolve|Pre(Passes|Crush|Dual|DepRow|Sparsify)|Aggregate|AggFill|Symmetry|Disconnected|VarBranch|BranchDir"
    r"|Method|NodeMethod|SimplexPricing|DegenMoves|NumericFocus|IntegralityFocus|ScaleFlag|Quad|MarkowitzTol"
    r"|Nodefile(Start|Dir)"
    r"|presolve|presolve_rule_off|parallel|mip_heuristic_\w+|mip_detect_symmetry|mip_allow_\w+|mip_pscost_minreliable"
    r"|mip_(lp|pool)_age_limit|mip_pool_soft_limit|mip_(lp|ipm)_solver|simplex_\w*strategy"
)
"""Options that steer a search, and change neither what it proves nor when it stops. They are safe in every round."""
_SAFE_UP_TO = {"MIPGapAbs": 0.0, "mip_abs_gap": 0.0, "OptimalityTol": 1e-6, "dual_feasibility_tolerance": 1e-7}
_GUROBI_INTEGRALITY = 1e-5
_LARGEST_SEED = 2_000_000_000


def preferred(own: LiveSettings) -> str | None:
    """The model's own solver, if it has options that only that one can honour."""
    return own.solver if any(_passes_through(name, value) for name, value in own.parameters.items()) else None


def adopt(
    own: LiveSettings, solver: Solver, time_limit: float | None, *, threads_given: bool, solver_given: bool
) -> tuple[Solver, float | None, list[str]]:
    """The solver and the time limit with the model's settings filled in, and the names of those that go unused.

    What the caller has chosen wins. A `Solver` object always has threads and a seed, so those count as chosen.
    """
    unused = []
    overridden = {name.lower() for name in solver.options}
    for name, value in own.parameters.items():
        field = _FIELDS.get(name)
        if name.lower() in overridden or (field == "threads" and threads_given):
            continue
        if field == "gap":
            solver = solver if solver.gap is not None else replace(solver, gap=min(value, 1.0))
        elif field == "time_limit" and (time_limit is not None or value > 0):
            time_limit = value if time_limit is None else time_limit
        elif field == "tolerance" and value <= TOLERANCE:
            if value < (solver.tolerance or TOLERANCE):
                solver = replace(solver, tolerance=value)
        elif field == "threads" and not solver_given and 1 <= value <= 1024:
            solver = replace(solver, threads=value)
        elif field == "seed" and not solver_given and value <= _LARGEST_SEED:
            solver = replace(solver, seed=value)
        elif field in ("threads", "seed") and getattr(solver, field) == value:
            continue
        elif own.solver == solver.name and _passes_through(name, value):
            solver = replace(solver, options={**solver.options, name: value})
        elif not _met_by_whole_integers(name, value):
            unused.append(name)
    return solver, time_limit, [*unused, *own.advice]


def _passes_through(name: str, value: Any) -> bool:
    return value <= _SAFE_UP_TO[name] if name in _SAFE_UP_TO else bool(_STRATEGY.fullmatch(name))


def _met_by_whole_integers(name: str, value: Any) -> bool:
    return name == "IntegralityFocus" or (name == "IntFeasTol" and value <= _GUROBI_INTEGRALITY)
