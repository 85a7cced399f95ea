"""One solve by SCIP or CP-SAT. It runs in their environment, and so uses nothing of bipc and imports them by name.

python solvers.py SOLVER SET_UP LIMIT CORE MODEL.npz OUT.npz

The model is built through the solver's own interface before the clock starts, and the process is held to one core.
No one set-up is best on all models, so each of `SET_UPS` gets a trial on every problem:

- SCIP has its defaults, aggressive heuristics, and its emphasis on feasibility.
- CP-SAT is tuned for eight workers or more, and a lone worker has no neighbourhood search. Its experimental
  `interleave_search` runs the whole portfolio on one thread. Eight workers that share the one core are tried too.
- CP-SAT has only integers. It finds the columns that are implied to be whole, and by default keeps the other
  continuous ones to whole numbers too. So a model with continuous columns is also tried in steps of a hundredth.
"""

import os
import re
import sys
import time
from collections.abc import Iterator
from importlib import import_module
from threading import Thread

import numpy as np

FINER = " mip_var_scaling:100"
_WORKERS = ("num_workers:8", "num_workers:1 interleave_search:true", "num_workers:1")
SET_UPS = {
    "SCIP": ("defaults", "aggressive heuristics", "feasibility emphasis"),
    "CP-SAT": (*_WORKERS, *(one + FINER for one in _WORKERS)),
}

Arrays = dict[str, np.ndarray]
Found = tuple[list[tuple[float, float]], list[float]]
"""The trace, and the last plan. Both are empty if there is none."""


def _columns(model: Arrays) -> Iterator[tuple[float, float, float, bool]]:
    return zip(*(model[part].tolist() for part in ("cost", "lower", "upper", "integer")), strict=True)


def _rows(model: Arrays) -> Iterator[tuple[float, float, Iterator[tuple[int, float]]]]:
    starts, columns, entries = (model[part].tolist() for part in ("indptr", "indices", "data"))
    for row, sides in enumerate(zip(model["row_lower"].tolist(), model["row_upper"].tolist(), strict=True)):
        if np.isfinite(sides).any():
            span = slice(starts[row], starts[row + 1])
            yield *sides, zip(columns[span], entries[span], strict=True)


def scip(model: Arrays, set_up: str, limit: float) -> Found:
    api = import_module("pyscipopt")
    solver, trace = api.Model(), []
    solver.hideOutput()

    def finite(side: float) -> float | None:
        return side if np.isfinite(side) else None

    columns = [
        solver.addVar(
            vtype="C" if not whole else "B" if (low, high) == (0, 1) else "I", lb=finite(low), ub=finite(high), obj=cost
        )
        for cost, low, high, whole in _columns(model)
    ]
    for low, high, terms in _rows(model):
        solver.addCons(api.ExprCons(api.quicksum(a * columns[j] for j, a in terms), finite(low), finite(high)))
    solver.addObjoffset(float(model["offset"]))
    if model["maximize"]:
        solver.setMaximize()
    if set_up == "aggressive heuristics":
        solver.setHeuristics(api.SCIP_PARAMSETTING.AGGRESSIVE)
    elif set_up == "feasibility emphasis":
        solver.setEmphasis(api.SCIP_PARAMEMPHASIS.FEASIBILITY)
    solver.setParam("limits/time", limit)

    def note(*_: object) -> None:
        trace.append((time.perf_counter() - began, solver.getSolObjVal(solver.getBestSol())))

    solver.attachEventHandlerCallback(note, [api.SCIP_EVENTTYPE.BESTSOLFOUND])
    began = time.perf_counter()
    solver.optimize()
    if not solver.getNSols():
        return [], []
    note()
    best = solver.getBestSol()
    return trace, [best[one] for one in columns]


def cp_sat(model: Arrays, set_up: str, limit: float) -> Found:
    """Through the interface that scales a MIP to integers. That reports its plans only in the log."""
    api = import_module("ortools.linear_solver.python.model_builder_helper")
    built, solver, trace = api.ModelBuilderHelper(), api.ModelSolverHelper("sat"), []
    for cost, low, high, whole in _columns(model):
        built.set_var_objective_coefficient(column := built.add_var(), cost)
        built.set_var_lower_bound(column, low)
        built.set_var_upper_bound(column, high)
        built.set_var_integrality(column, whole)
    for low, high, terms in _rows(model):
        built.set_constraint_lower_bound(row := built.add_linear_constraint(), low)
        built.set_constraint_upper_bound(row, high)
        for column, entry in terms:
            built.add_term_to_constraint(row, column, entry)
    built.set_objective_offset(float(model["offset"]))
    built.set_maximize(bool(model["maximize"]))

    def note(log: int) -> None:
        with open(log, encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if found := re.match(r"#\d+ +\S+ +best:(\S+)", line):
                    trace.append((time.perf_counter() - began, float(found[1])))

    # This release's `set_log_callback` takes no Python function, so the log is read from standard output.
    (log, into_log), usual = os.pipe(), os.dup(1)
    os.dup2(into_log, 1)
    os.close(into_log)
    (reader := Thread(target=note, args=[log], daemon=True)).start()
    solver.enable_output(True)
    solver.set_solver_specific_parameters(set_up)
    solver.set_time_limit_in_seconds(limit)
    began = time.perf_counter()
    solver.solve(built)
    os.dup2(usual, 1)
    reader.join()
    if not solver.has_solution():
        return [], []
    return trace or [(time.perf_counter() - began, solver.objective_value())], solver.variable_values().tolist()


if __name__ == "__main__":
    name, set_up, limit, core, source, out = sys.argv[1:]
    os.sched_setaffinity(0, {int(core)})
    trace, plan = {"SCIP": scip, "CP-SAT": cp_sat}[name](dict(np.load(source)), set_up, float(limit))
    np.savez(out, trace=trace, plan=plan)
