"""Importing this module registers `SolverFactory("bipc")`. Pyomo has no entry points for solvers."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
from pyomo.core import Model, Suffix, SymbolMap, maximize, minimize
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from bipc.api.result import Result
from bipc.errors import BipcWarning, InputError
from bipc.formats.modelling.pyomo_model import PyomoModel
from bipc.formats.modelling.tools import modelled
from bipc.plugins.daily import keep_history, solve_with_log
from bipc.plugins.settings import Settings
from bipc.solvers import Status

_ENDINGS = {
    Status.OPTIMAL: (SolverStatus.ok, TerminationCondition.optimal),
    Status.FEASIBLE: (SolverStatus.ok, TerminationCondition.maxTimeLimit),
    Status.NO_PLAN: (SolverStatus.warning, TerminationCondition.noSolution),
    Status.INFEASIBLE: (SolverStatus.warning, TerminationCondition.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, TerminationCondition.unbounded),
}
_ABOUT_FILES = ("solver_io", "executable", "keepfiles", "symbolic_solver_labels", "file_determinism", "io_options")
"""These steer the files that other solvers get, and mean nothing here."""


@SolverFactory.register("bipc", doc="Solve a repeated MIP with what bipc has learned from its history")
class BipcSolver(OptSolver):
    """Takes the fields of `Settings` as keywords, in `options`, or in either way in `solve`.

    Attributes:
        result: That of the latest solve, as `bipc.solve` returns it.
    """

    def __init__(self, options: Mapping[str, Any] | None = None, **settings: Any) -> None:
        # Nothing is checked here, because SolverFactory would turn the error into "solver not available".
        super().__init__(type="bipc")
        self.options.update(_without_files(settings) | dict(options or {}))
        self.result: Result | None = None

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, re.findall(r"\d+", version("bipc"))[:3]))

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, cap: str) -> bool:
        return cap in ("linear", "integer", "sos1", "sos2")

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        logfile: str | os.PathLike[str] | None = None,
        suffixes: Sequence[str] | None = None,
        options: Mapping[str, Any] | None = None,
        solver_options: Mapping[str, Any] | None = None,
        options_string: str = "",
        **keywords: Any,
    ) -> SolverResults:
        """Solve, and load the plan into the model if there is one. Options given here hold for this call alone."""
        parsed = OptSolver(type="bipc")
        parsed.set_options(options_string)
        layers = self.options, options or {}, solver_options or {}, parsed.options, _without_files(keywords)
        settings = Settings.of(*layers)
        if not isinstance(tool := modelled(model), PyomoModel):
            raise InputError(
                f"SolverFactory('bipc') solves a Pyomo ConcreteModel or block, not a {type(model).__name__}."
            )
        _warn_of_suffixes(model, suffixes or ())
        self.result = result = solve_with_log(tool.instance(), settings, tool.present_values, warmstart, tee, logfile)
        results = _results(result, tool)
        if result.objective is not None:
            _add_solution(results, result, tool)
            if load_solutions:
                _load(model, results, result, tool)
        if (bundle := keep_history(result, settings)) is not None and self.options.get("bundle") is settings.bundle:
            self.options["bundle"] = bundle
        return results


def _without_files(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name not in _ABOUT_FILES}


def _warn_of_suffixes(model: Any, asked: Sequence[str]) -> None:
    declared = model.component_objects(Suffix, active=True)
    if names := [
        *asked,
        *(one.name for one in declared if one.import_enabled() or (one.export_enabled() and len(one))),
    ]:
        message = (
            f"bipc neither reads nor fills suffixes ({', '.join(names)}). For duals, fix the integers and solve the LP."
        )
        warnings.warn(message, BipcWarning, stacklevel=3)


def _results(result: Result, tool: PyomoModel) -> SolverResults:
    results, linear = SolverResults(), tool.linear
    solver, problem = results.solver, results.problem
    solver.name, solver.message, solver.wallclock_time = "bipc", repr(result), result.seconds
    if result.conflict is not None:
        solver.termination_message = str(result.conflict)
    solver.status, solver.termination_condition = _ENDINGS[result.status]
    if result.interrupted:
        solver.status, solver.termination_condition = SolverStatus.aborted, TerminationCondition.userInterrupt
    problem.name, problem.sense = linear.name, maximize if linear.maximize else minimize
    problem.number_of_variables, problem.number_of_constraints = len(tool.variables), linear.num_rows
    problem.number_of_integer_variables, problem.number_of_nonzeros = int(linear.integer.sum()), linear.matrix.nnz
    found = linear.sense * np.inf if result.objective is None else result.objective
    # The bound of a re-planning problem is none of the model.
    bound = -linear.sense * np.inf if result.bound is None or result.problem is not None else result.bound
    problem.lower_bound, problem.upper_bound = (found, bound) if linear.maximize else (bound, found)
    return results


def _add_solution(results: SolverResults, result: Result, tool: PyomoModel) -> None:
    """In the form that `model.solutions.load_from` takes."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if result.status is Status.OPTIMAL else SolutionStatus.feasible
    if result.objective is not None and result.bound is not None:
        solution.gap = abs(result.objective + result.instance.sense * result.penalty - result.bound)
    for name, variable in zip(tool.linear.column_names, tool.variables, strict=False):
        symbols.addSymbol(variable, name)
        solution.variable[name] = {"Value": result.values[name]}
    for at, (variable, number) in enumerate(tool.idle):
        symbols.addSymbol(variable, name := f"idle {at}")  # No column's name has a blank.
        solution.variable[name] = {"Value": number}
    results.solution.insert(solution)
    results._smap = symbols  # Every solver of Pyomo's hands over its symbols in this way.


def _load(model: Any, results: SolverResults, result: Result, tool: PyomoModel) -> None:
    if isinstance(model, Model):
        model.solutions.load_from(results)
        tool.clear_suffixes()  # Pyomo clears only those of the outermost block.
    else:  # A block keeps no solutions.
        tool.write(
            np.array([result.values[name] for name in tool.linear.column_names]), result.status is Status.OPTIMAL
        )
    results.solution.clear()
