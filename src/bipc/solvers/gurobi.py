"""Gurobi behind the solver protocol."""

from __future__ import annotations

import atexit
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache
from typing import Any, cast
from weakref import WeakSet

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from bipc.errors import InputError, SolverError
from bipc.mip.instance import Floats, Instance, Mask
from bipc.solvers import choice
from bipc.solvers.backends import Backend, OptionNames
from bipc.solvers.protocol import (
    Basis,
    Care,
    Effort,
    Exchange,
    NumericalError,
    OnPlan,
    Recorder,
    Relaxation,
    Solution,
    Status,
    finite_bound,
)
from bipc.tasks.licence import register_licence

FREE_LICENCE_SIZE = 2000
FREE_LICENCE = f"Gurobi's free licence (non-production use, at most {FREE_LICENCE_SIZE:,} columns and rows)"

_EFFORT: dict[Effort, dict[str, float]] = {
    Effort.DEFAULT: {},
    Effort.FOCUS: {"MIPFocus": 1},
    Effort.LIGHT: {},
    Effort.FIRST: {},
}
_STATUS = {
    GRB.OPTIMAL: Status.OPTIMAL,
    GRB.INFEASIBLE: Status.INFEASIBLE,
    GRB.CUTOFF: Status.INFEASIBLE,
    GRB.UNBOUNDED: Status.UNBOUNDED,
    GRB.INF_OR_UNBD: Status.UNBOUNDED,
}
_STOPPED = (
    GRB.ITERATION_LIMIT,
    GRB.NODE_LIMIT,
    GRB.TIME_LIMIT,
    GRB.SOLUTION_LIMIT,
    GRB.INTERRUPTED,
    GRB.USER_OBJ_LIMIT,
    GRB.WORK_LIMIT,
    GRB.MEM_LIMIT,
)
"""Any status that is in neither table, such as one that a later release adds, is an error."""

_CARE: dict[Care, dict[str, Any]] = {
    Care.USUAL: {},
    Care.STRICT: {"IntegralityFocus": 1, "FeasibilityTol": 1e-7},
    # Beside a big-M of 1e7 or more, both cutting planes and the tightest tolerances can cut off optimal plans.
    Care.SPLIT: {"IntFeasTol": 1e-7, "Presolve": 0, "Cuts": 0},
}
_PULSES = GRB.Callback.PRESOLVE, GRB.Callback.SIMPLEX, GRB.Callback.BARRIER, GRB.Callback.MIP
_BASIS = np.array([Basis.BASIC, Basis.LOWER, Basis.UPPER, Basis.FREE])


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(f"The model is too large for {FREE_LICENCE}. Use the solver highs.") from None
        raise SolverError(f"Gurobi failed: {error}") from None


_open_environment: gp.Env | None = None
_open_models: WeakSet[GurobiModel] = WeakSet()


def _environment() -> gp.Env:
    """The process's only environment, because each one takes a licence or a Compute Server job."""
    global _open_environment
    if _open_environment is None:
        _open_environment = gp.Env(params={"OutputFlag": 0})
    return _open_environment


@atexit.register
def release_licence() -> None:
    """Dispose of the environment and of the models that are still open in it. A later solve opens another."""
    global _open_environment
    for model in list(_open_models):
        model.close()
    if _open_environment is not None:
        _open_environment.dispose()
        _open_environment = None


@contextmanager
def _scratch_model() -> Iterator[gp.Model]:
    """An empty model, after which the process holds a licence only if it did before."""
    held = _open_environment is not None
    try:
        with _translated(), gp.Model(env=_environment()) as model:
            yield model
    finally:
        if not held:
            release_licence()


@cache
def size_limit() -> int | None:
    """The most columns or rows that the licence allows, or None for a full licence."""
    with _scratch_model() as model:
        model.addMVar(FREE_LICENCE_SIZE + 1)
        try:
            model.optimize()
        except gp.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            return FREE_LICENCE_SIZE
    return None


def obstacle(instance: Instance, more_rows: int) -> str | None:
    try:
        limit = size_limit()
    except SolverError as error:
        return f"no Gurobi licence is usable ({error})"
    low, high = instance.row_lower, instance.row_upper
    rows = int(np.isfinite(high).sum() + (np.isfinite(low) & (low != high)).sum()) + more_rows
    if limit is None or max(rows, instance.num_columns) <= limit:
        return None
    return f"its {instance.num_columns:,} columns and {instance.num_rows:,} rows do not fit {FREE_LICENCE}"


def check_options(options: Mapping[str, Any]) -> None:
    if not options:
        return
    with _scratch_model() as model:
        for name, value in options.items():
            try:
                if model.getParamInfo(name) is None:
                    raise KeyError(name)
                model.setParam(name, value)
            except (gp.GurobiError, KeyError, TypeError, ValueError):
                raise InputError(f"Gurobi does not accept the parameter {name}={value!r}.") from None


class GurobiModel:
    """The solver's own answers, unchecked. UNBOUNDED means only that the model has no optimum."""

    def __init__(self, instance: Instance, threads: int, seed: int, options: Mapping[str, Any]) -> None:
        self._instance, self._options = instance, options
        self._settings = {"Threads": threads, "Seed": seed}
        self._relaxed: gp.Model | None = None
        self._starts = 0
        low, high = instance.row_lower, instance.row_upper
        # A ranged row becomes two rows, which needs no helper column.
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        self._rows = np.concatenate([np.flatnonzero(has_high), np.flatnonzero(has_low & (low != high))])
        upper_rows = np.arange(len(self._rows)) < has_high.sum()
        senses = np.where((low == high)[self._rows], "=", np.where(upper_rows, "<", ">"))
        sides = np.where(upper_rows, high[self._rows], low[self._rows])
        with _translated():
            self._model = model = gp.Model(env=_environment())
            _open_models.add(self)
            kinds = np.where(instance.integer, "I", "C")
            columns = model.addMVar(instance.num_columns, instance.lower, instance.upper, instance.cost, kinds)
            if len(self._rows):
                model.addMConstr(instance.matrix[self._rows], columns, senses, sides)
            model.ModelSense = int(instance.sense)
            model.ObjCon = instance.offset
            self._columns = cast(Any, columns)

    def solve(
        self,
        seconds: float,
        *,
        lower: Floats | None = None,
        upper: Floats | None = None,
        start: Floats | None = None,
        gap: float | None = None,
        effort: Effort = Effort.DEFAULT,
        cutoff: float | None = None,
        target: float | None = None,
        on_plan: OnPlan | None = None,
        exchange: Exchange | None = None,
    ) -> Solution:
        model, columns, end = self._model, self._columns, time.perf_counter() + seconds
        recorder = Recorder(self._instance, on_plan)
        raised: list[BaseException] = []

        def callback(_: gp.Model, where: int) -> None:
            try:
                if where == GRB.Callback.MIPSOL and not raised:
                    recorder.add(np.asarray(model.cbGetSolution(columns)))
                elif exchange and not raised:
                    self._exchange(exchange, where)
            except BaseException as error:
                raised.append(error)
                model.terminate()

        with _translated():
            limits = {"MIPGap": gap, "Cutoff": cutoff, "BestObjStop": target}
            settings = _EFFORT[effort] | {name: value for name, value in limits.items() if value is not None}
            self._prepare(model, columns, seconds, lower, upper, settings)
            self._set_starts(np.zeros((0, 0)) if start is None else np.atleast_2d(start))
            model.Params.TimeLimit = max(end - time.perf_counter(), 0)
            model.optimize(callback, wheres=[GRB.Callback.MIPSOL, *(_PULSES if exchange else ())])
            if raised:
                raise raised[0]
            status = _STATUS.get(model.Status)
            if model.Status == GRB.MEM_LIMIT and not model.SolCount:
                raise SolverError(f"Gurobi reached its memory limit on {self._instance.name}. Raise SoftMemLimit.")
            if model.SolCount and status is not Status.UNBOUNDED:
                recorder.add(np.asarray(columns.X), final=True)
            if status is None and model.Status not in _STOPPED:
                raise NumericalError(
                    f"Gurobi ended with the error status {model.Status} on {self._instance.name}. "
                    "Narrow the range of its coefficients, or use the solver highs."
                )
            bound = None
            if model.IsMIP and status in (None, Status.OPTIMAL):
                bound = getattr(model, "ObjBound", None)
            elif status is Status.OPTIMAL:
                bound = model.ObjVal
        return recorder.solution(status, bound)

    def relax(self, seconds: float, *, lower: Floats | None = None, upper: Floats | None = None) -> Relaxation | None:
        with _translated():
            if self._relaxed is None:
                self._model.update()
                self._relaxed = self._model.relax()
            model = self._relaxed
            columns = gp.MVar.fromlist(model.getVars())
            self._prepare(model, columns, seconds, lower, upper, {})
            model.optimize()
            if model.Status != GRB.OPTIMAL:
                return None
            prices = np.array(model.getAttr("Pi")) if len(self._rows) else np.zeros(0)
            duals = np.bincount(self._rows, prices, self._instance.num_rows).astype(float)
            try:
                basis = _BASIS[-np.asarray(columns.VBasis)]
            except (gp.GurobiError, AttributeError):  # Barrier without crossover leaves no basis.
                basis = np.full(self._instance.num_columns, Basis.FREE)
            return Relaxation(model.ObjVal, np.asarray(columns.X), duals, np.asarray(columns.RC), basis)

    def conflict(self, seconds: float) -> Mask | None:
        model, columns, rows = self._model, self._columns, np.zeros(self._instance.num_rows, dtype=bool)
        try:
            self._prepare(model, columns, max(seconds, 0), None, None, {})
            binary = (self._instance.integer & (self._instance.lower == 0) & (self._instance.upper == 1)).astype(int)
            columns.IISLBForce = columns.IISUBForce = 2 * binary - 1  # 1 keeps a bound, and -1 leaves it to Gurobi.
            model.computeIIS()
            rows[self._rows[np.array(model.getAttr("IISConstr"), dtype=bool)]] = True
            return np.concatenate([rows, np.asarray(columns.IISLB, dtype=bool), np.asarray(columns.IISUB, dtype=bool)])
        except (gp.GurobiError, AttributeError):  # It has not got to one in time.
            return None

    def close(self) -> None:
        _open_models.discard(self)
        self._model.dispose()
        if self._relaxed is not None:
            self._relaxed.dispose()

    def _exchange(self, exchange: Exchange, where: int) -> None:
        model, searching = self._model, where == GRB.Callback.MIP
        if exchange.pulse(finite_bound(model.cbGet(GRB.Callback.MIP_OBJBND)) if searching else None):
            model.terminate()
        elif searching and exchange.plan and (values := exchange.plan()) is not None:
            model.cbSetSolution(self._columns, values)

    def _set_starts(self, starts: Floats) -> None:
        """Replace the last call's starts. Several also give hints where they agree."""
        model, columns, before = self._model, self._columns, self._starts
        self._starts = len(starts)
        if before:
            model.NumStart = 0
            if before > 1:
                columns.VarHintVal = GRB.UNDEFINED
            model.update()
        if len(starts) > 1:
            model.NumStart = len(starts)
            model.update()
            columns.VarHintVal = np.where((starts == starts[0]).all(axis=0), starts[0], GRB.UNDEFINED)
        for number, start in enumerate(starts):
            model.Params.StartNumber = number
            columns.Start = np.where(np.isnan(start), GRB.UNDEFINED, start)

    def _prepare(
        self,
        model: gp.Model,
        columns: Any,
        seconds: float,
        lower: Floats | None,
        upper: Floats | None,
        settings: Mapping[str, float],
    ) -> None:
        if model.Status != GRB.LOADED:
            model.reset()
        model.resetParams()  # Also on a model that has not run: a relaxed copy has those of its original.
        for name, value in {"OutputFlag": 0, **self._settings, **settings, **self._options}.items():
            model.setParam(name, value)
        model.Params.TimeLimit = max(seconds, 0)
        columns.LB = self._instance.lower if lower is None else lower
        columns.UB = self._instance.upper if upper is None else upper


def conflict(instance: Instance, threads: int, seconds: float) -> Mask | None:
    with closing(GurobiModel(instance, threads, 0, {})) as model:
        return model.conflict(seconds)


BACKEND = Backend(
    title="Gurobi",
    load=GurobiModel,
    check_options=check_options,
    names=OptionNames("MIPGap", "MIPGapAbs", "Cutoff", ("Cutoff", "BestObjStop", "BestBdStop")),
    care=_CARE,
    tolerances={"FeasibilityTol": 1e-9},
    conflict=conflict,
    obstacle=obstacle,
    licence=lambda: FREE_LICENCE if size_limit() else "your Gurobi licence",
    release=release_licence,
    efforts=_EFFORT,
    takes_hints=True,
)
register_licence(choice.release_licence)
