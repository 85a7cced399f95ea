"""HiGHS behind the solver protocol."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import Any, cast

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from bipc.errors import InputError, SolverError
from bipc.mip.check import INTEGRALITY, violation
from bipc.mip.instance import Floats, Instance, Mask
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

_PROBING = 1 << 15
"""The presolve rule that can take seconds on a model with many linked binaries, before any plan is looked for."""
_QUICK = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": _PROBING,
}
_BEFORE_CUTS, _LARGE = ("mip_heuristic_run_feasibility_jump", "mip_heuristic_run_shifting"), 2000
"""These give a first plan before the cuts are done. On fewer columns, they take longer than the cuts."""
_HEURISTICS = ("feasibility_jump", "root_reduced_cost", "rins", "rens")
"""A round is a neighbourhood search already, so these would repeat its work."""
_EFFORT: dict[Effort, dict[str, Any]] = {
    Effort.DEFAULT: {},
    Effort.FOCUS: {"mip_heuristic_effort": 0.5, "mip_heuristic_run_zi_round": True, "mip_heuristic_run_shifting": True},
    Effort.LIGHT: _QUICK | {f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    Effort.FIRST: _QUICK,
}
_STATUS = {
    HighsModelStatus.kOptimal: Status.OPTIMAL,
    HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    HighsModelStatus.kUnboundedOrInfeasible: Status.UNBOUNDED,
}
_STOPPED = (
    HighsModelStatus.kInterrupt,
    HighsModelStatus.kTimeLimit,
    HighsModelStatus.kIterationLimit,
    HighsModelStatus.kSolutionLimit,
    HighsModelStatus.kObjectiveTarget,
    HighsModelStatus.kObjectiveBound,
)
"""Any status that is in neither table, such as one that a later release adds, is an error."""

_CARE: dict[Care, dict[str, Any]] = {
    Care.USUAL: {},
    Care.STRICT: {"mip_feasibility_tolerance": 1e-9},
    Care.SPLIT: {"mip_feasibility_tolerance": 1e-7, "presolve": "off"},
}

_SCALES = ("user_objective_scale", "user_bound_scale")
"""With these, HiGHS reports plans and bounds in its own scaled units."""

_IIS = sum(int(getattr(highspy.IisStrategy, f"kIisStrategy{name}")) for name in ("FromLp", "Irreducible", "Relaxation"))

_START_NODES, _START_SHARE = 500, 0.5
"""Completing a partial start gets HiGHS's own number of nodes, and this share of the time."""
_BASIS = np.array([Basis.LOWER, Basis.BASIC, Basis.UPPER, Basis.FREE, Basis.FREE])


def _refuse_scales(options: Mapping[str, Any]) -> None:
    for name in _SCALES:
        if options.get(name, 0) not in (0, "0"):
            raise InputError(
                f"With the option {name}, HiGHS reports bounds that do not hold for the model. "
                "Leave it out: bipc scales the model itself."
            )


def check_options(options: Mapping[str, Any]) -> None:
    _refuse_scales(options)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name, value in options.items():
        try:
            refused = highs.setOptionValue(name, value) == HighsStatus.kError
        except TypeError:
            refused = True
        if refused:
            raise InputError(f"HiGHS does not accept the option {name}={value!r}.")


class HighsModel:
    """The solver's own answers, unchecked. UNBOUNDED means only that the model has no optimum."""

    def __init__(self, instance: Instance, threads: int, seed: int, options: Mapping[str, Any]) -> None:
        _refuse_scales(options)
        self._instance, self._options = instance, options
        self._settings = {"output_flag": False, "threads": threads, "random_seed": seed}
        self._load()

    def _load(self) -> None:
        instance, self._interrupted = self._instance, False
        self._lower, self._upper = instance.lower, instance.upper
        self._highs = cast(Any, highspy.Highs())
        self._highs.setOptionValue("output_flag", False)
        matrix = instance.matrix
        status = self._highs.passModel(
            instance.num_columns,
            instance.num_rows,
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(instance.sense),
            instance.offset,
            instance.cost,
            instance.lower,
            instance.upper,
            instance.row_lower,
            instance.row_upper,
            matrix.indptr.astype(np.int32, copy=False),
            matrix.indices.astype(np.int32, copy=False),
            matrix.data,
            instance.integer.astype(np.int32),
        )
        if status == HighsStatus.kError:
            raise SolverError(f"HiGHS refused {instance.name}. Look for huge or infinite coefficients in it.")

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
        end = time.perf_counter() + seconds
        recorder = Recorder(self._instance, on_plan)
        if start is not None:
            start = self._best_completed(np.atleast_2d(start), lower, upper, _START_SHARE * seconds, recorder)
        limits = {"mip_rel_gap": gap, "objective_target": target}
        settings = _EFFORT[effort] | {name: float(value) for name, value in limits.items() if value is not None}
        if effort is Effort.FIRST:
            settings |= dict.fromkeys(_BEFORE_CUTS, self._instance.num_columns >= _LARGE)
        self._prepare(end - time.perf_counter(), lower, upper, settings)
        highs = self._highs
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        verdict = self._search(recorder, cutoff, exchange)
        status, info = _STATUS.get(verdict), highs.getInfo()
        if verdict == HighsModelStatus.kMemoryLimit:
            raise SolverError(f"HiGHS ran out of memory on {self._instance.name}. Use a machine with more.")
        if status is None and verdict not in _STOPPED:
            raise NumericalError(
                f"HiGHS ended with the error status '{highs.modelStatusToString(verdict)}' on {self._instance.name}. "
                "Check the solver's options, and narrow the range of the model's coefficients."
            )
        if info.primal_solution_status == highspy.kSolutionStatusFeasible and status in (None, Status.OPTIMAL):
            recorder.add(np.array(highs.getSolution().col_value), final=True)
        bound = None
        if self._instance.integer.any():
            # After an error, or a stop before the search began, the field holds a default and not a bound.
            if info.valid and info.mip_node_count >= 0 and verdict in (HighsModelStatus.kOptimal, *_STOPPED):
                bound = info.mip_dual_bound
        elif status is Status.OPTIMAL:
            bound = info.objective_function_value
        return recorder.solution(status, bound)

    def relax(self, seconds: float, *, lower: Floats | None = None, upper: Floats | None = None) -> Relaxation | None:
        self._prepare(seconds, lower, upper, {"solve_relaxation": True})
        if self._run() != HighsModelStatus.kOptimal:
            return None
        solution, basis = self._highs.getSolution(), self._highs.getBasis()
        codes = np.fromiter(map(int, basis.col_status), int) if basis.valid else np.full(len(self._lower), 3)
        return Relaxation(
            self._highs.getInfo().objective_function_value,
            np.array(solution.col_value),
            np.array(solution.row_dual),
            np.array(solution.col_dual),
            _BASIS[codes],
        )

    def conflict(self, seconds: float) -> Mask | None:
        """One of the LP relaxation."""
        self._prepare(seconds, None, None, {"iis_strategy": _IIS, "iis_time_limit": float(max(seconds, 0))})
        status, found = self._highs.getIis()
        if status != HighsStatus.kOk or not found.valid_:
            return None
        rows, (lower, upper) = np.zeros(self._instance.num_rows, bool), np.zeros((2, len(self._lower)), bool)
        rows[found.row_index_] = True
        sides, bound = np.array(found.col_bound_, dtype=int), highspy.IisBoundStatus
        for members, side in ((lower, bound.kIisBoundStatusLower), (upper, bound.kIisBoundStatusUpper)):
            members[found.col_index_] = np.isin(sides, [int(side), int(bound.kIisBoundStatusBoxed)])
        return np.concatenate([rows, lower, upper])

    def close(self) -> None:
        self._highs.clear()

    def _prepare(self, seconds: float, lower: Floats | None, upper: Floats | None, settings: Mapping[str, Any]) -> None:
        if self._interrupted:  # The object remembers an interruption, and would stop at the next callback.
            self._load()
        highs = self._highs
        highs.clearSolver()
        highs.resetOptions()
        for name, value in {**self._settings, **settings, **self._options}.items():
            highs.setOptionValue(name, value)
        # An LP's time limit is measured from the object's first run, and a MIP's from the current one.
        is_lp = settings.get("solve_relaxation") or not self._instance.integer.any()
        highs.setOptionValue("time_limit", float(max(seconds, 0)) + (highs.getRunTime() if is_lp else 0.0))
        lower = self._instance.lower if lower is None else lower
        upper = self._instance.upper if upper is None else upper
        if len(changed := np.flatnonzero((lower != self._lower) | (upper != self._upper))):
            highs.changeColsBounds(len(changed), changed.astype(np.int32), lower[changed], upper[changed])
            self._lower, self._upper = lower.copy(), upper.copy()

    def _search(self, recorder: Recorder, cutoff: float | None, exchange: Exchange | None = None) -> Any:
        """Run, and pass each improving plan on. An error that this raises stops the run and reaches the caller."""
        highs, sense = self._highs, self._instance.sense
        raised: list[BaseException] = []
        cut_off = False

        def guarded(callback: Callable[[Any], None]) -> Callable[[Any], None]:
            def call(event: Any) -> None:
                try:
                    if not raised:
                        callback(event)
                except BaseException as error:
                    raised.append(error)
                    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(True))

            return call

        def pulse(event: Any) -> None:
            nonlocal cut_off
            bound = event.data_out.mip_dual_bound
            # The option objective_bound would say this, but has no effect on a MIP.
            cut_off = cutoff is not None and sense * (bound - cutoff) >= 0
            event.interrupt(cut_off or (exchange is not None and exchange.pulse(finite_bound(bound))))

        def hand_in(event: Any) -> None:
            if exchange and exchange.plan and (values := exchange.plan()) is not None:
                event.data_in.setSolution(values)

        highs.cbMipImprovingSolution.subscribe(guarded(lambda it: recorder.add(np.array(it.data_out.mip_solution))))
        if cutoff is not None or exchange:
            highs.cbMipInterrupt.subscribe(guarded(pulse))
        if exchange and exchange.plan:
            highs.cbMipUserSolution.subscribe(guarded(hand_in))
        try:
            verdict = self._run()
        finally:
            for callbacks in (highs.cbMipImprovingSolution, highs.cbMipInterrupt, highs.cbMipUserSolution):
                callbacks.clear()
        self._interrupted = bool(raised) or verdict == HighsModelStatus.kInterrupt
        if raised:
            raise raised[0]
        return HighsModelStatus.kInfeasible if self._interrupted and cut_off else verdict

    def _run(self) -> Any:
        failed = self._highs.run() == HighsStatus.kError
        if failed and self._highs.getModelStatus() != HighsModelStatus.kSolveError:
            # Each calling thread has a pool of HiGHS threads, which keeps its first size, and the user's own code may
            # have started it. HiGHS refuses to run with another size until there is a new pool.
            highspy.Highs.resetGlobalScheduler(True)
            failed = self._highs.run() == HighsStatus.kError
        verdict = self._highs.getModelStatus()
        return HighsModelStatus.kSolveError if failed and verdict in (*_STATUS, *_STOPPED) else verdict

    def _best_completed(
        self, starts: Floats, lower: Floats | None, upper: Floats | None, seconds: float, recorder: Recorder
    ) -> Floats | None:
        """HiGHS takes one start, so several are completed in turn."""
        instance, end, plans = self._instance, time.perf_counter() + seconds, []
        for start in starts:
            if (plan := self._completed(start, lower, upper, end - time.perf_counter(), recorder)) is not None:
                plans.append(plan)
            if time.perf_counter() >= end:
                break
        return min(plans, key=lambda plan: instance.sense * instance.objective(plan), default=None)

    def _completed(
        self, start: Floats, lower: Floats | None, upper: Floats | None, seconds: float, recorder: Recorder
    ) -> Floats | None:
        """A feasible start with the given integers. HiGHS would look for one itself, but on a second full clock."""
        instance = self._instance
        lower, upper = instance.lower if lower is None else lower, instance.upper if upper is None else upper
        start = np.clip(start, lower, upper)  # HiGHS rejects a whole start for one value outside its bounds.
        if violation(instance, start) is None:
            recorder.add(start)
            return start
        given = instance.integer & (np.abs(start - np.rint(start)) <= INTEGRALITY)
        if not given.any():
            return None
        settings = {"solve_relaxation": bool(np.array_equal(given, instance.integer)), "mip_max_nodes": _START_NODES}
        self._prepare(seconds, np.where(given, np.rint(start), lower), np.where(given, np.rint(start), upper), settings)
        self._search(recorder, None)
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        recorder.add(values := np.array(self._highs.getSolution().col_value))
        return values


BACKEND = Backend(
    title="HiGHS",
    load=HighsModel,
    check_options=check_options,
    names=OptionNames("mip_rel_gap", "mip_abs_gap", "objective_bound", ("objective_bound", "objective_target")),
    care=_CARE,
    tolerances={"mip_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10},
    conflict=lambda instance, threads, seconds: HighsModel(instance, threads, 0, {}).conflict(seconds),
    efforts=_EFFORT,
    seconds_per_wide_integer=2.5e-3,  # With 74,088 of them, a solve overran its limit by 187 s.
)
