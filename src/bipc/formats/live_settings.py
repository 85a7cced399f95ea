"""What a live model holds beside its data: changed parameters, starts, hints and callbacks."""

from __future__ import annotations

import re
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bipc.mip.arrays import Floats

HOW_TO_SET = "To set a solver's parameters, pass solver=bipc.Solver(name, options={...})."

_GUROBI_UNRELATED = re.compile(
    "OutputFlag|Log.*|DisplayInterval|JSONSolDetail|Record"  # The log.
    "|(Start|Solution|Obj|ObjPass|Scenario)Number|UpdateMode|IgnoreNames|Tune.*"  # How the model is built and queried.
    "|CS.*|Cloud.*|WLS.*|Server.*|ComputeServer|TokenServer|TSPort|LicenseID|JobID|UserName"  # The licence file's.
)
_HIGHS_UNRELATED = re.compile("output_flag|log_.*|timeless_log|mip_report_level|mip_min_logging_interval|highs_.*")
_UNSET = 1e101
_GUROBI_ADVICE = {"VarHintVal": _UNSET, "BranchPriority": 0, "Partition": -1, "PStart": _UNSET}


@dataclass(frozen=True, eq=False)
class LiveSettings:
    solver: str = ""
    """Whose model it is. Empty for a file or an instance."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """Those that differ from the solver's defaults and may bear on a solve."""
    starts: tuple[Floats, ...] = ()
    """In the model's column order, with NaN for a column that is left open."""
    advice: tuple[str, ...] = ()
    """The names of the hints, priorities and callbacks in use."""

    @classmethod
    def of(cls, source: object) -> LiveSettings:
        """For anything that `read` has accepted."""
        if (gurobipy := sys.modules.get("gurobipy")) and isinstance(source, gurobipy.Model):
            return _from_gurobi(source, gurobipy)
        if (highspy := sys.modules.get("highspy")) and isinstance(source, highspy.Highs):
            return _from_highs(source, highspy)
        return cls()

    @property
    def names(self) -> tuple[str, ...]:
        start = "Start" if self.solver == "gurobi" else "setSolution"
        return (*self.parameters, *([start] if self.starts else []), *self.advice)


def _from_gurobi(model: Any, gurobipy: Any) -> LiveSettings:
    parameters = {}
    for name in dir(gurobipy.GRB.Param):
        if not name.startswith("_") and not _GUROBI_UNRELATED.fullmatch(name) and (info := model.getParamInfo(name)):
            current, default = info[2], info[-1]
            if current != default:
                parameters[name] = current
    columns, advice = model.getVars(), []
    for name, unset in _GUROBI_ADVICE.items():
        try:
            if any(value != unset for value in model.getAttr(name, columns)):
                advice.append(name)
        except gurobipy.GurobiError:  # Some of them do not exist until they are set.
            continue
    return LiveSettings("gurobi", parameters, _starts(_gurobi_starts(model, columns)), tuple(advice))


def _gurobi_starts(model: Any, columns: list[Any]) -> list[list[float]]:
    """Gurobi shows one start at a time, and a copy of the model has none."""
    shown, starts = model.Params.StartNumber, []
    try:
        for number in range(model.NumStart):
            if model.Params.StartNumber != number:
                model.Params.StartNumber = number
            starts.append(model.getAttr("Start", columns))
    finally:
        if model.Params.StartNumber != shown:
            model.Params.StartNumber = shown
    return starts


def _from_highs(highs: Any, highspy: Any) -> LiveSettings:
    current = {name: highs.getOptionValue(name)[1] for name in _highs_defaults()}
    options = {name: value for name, value in current.items() if value != _highs_defaults()[name]}
    # What a run left behind is a start as well, unless that run found no plan.
    solution, info = highs.getSolution(), highs.getInfo()
    failed = info.valid and info.primal_solution_status != highspy.kSolutionStatusFeasible
    usable = solution.value_valid and not failed and len(solution.col_value) == highs.getNumCol()
    callbacks = [
        name
        for name in dir(highs)
        if name.startswith("cb") and "Logging" not in name and _has_users_callback(highs, getattr(highs, name))
    ]
    return LiveSettings("highs", options, _starts([solution.col_value] if usable else []), tuple(callbacks))


def _has_users_callback(highs: Any, event: Any) -> bool:
    """highspy subscribes a method of its own to handle Ctrl-C."""
    return any(getattr(function, "__self__", None) is not highs for function in getattr(event, "callbacks", ()))


@cache
def _highs_defaults() -> dict[str, Any]:
    import highspy

    fresh: Any = highspy.Highs()
    fresh.setOptionValue("output_flag", False)
    # HiGHS has no call that lists its options. Its options file and its options class each show only some.
    with tempfile.TemporaryDirectory(prefix="bipc-") as folder:
        fresh.writeOptions(str(path := Path(folder, "options.txt")))
        written = re.findall(r"^(\w+) *=", path.read_text("utf-8"), re.MULTILINE)
    names = sorted({*written, *dir(fresh.getOptions()), "presolve_rule_off"})
    found = {name: fresh.getOptionValue(name) for name in names if not _HIGHS_UNRELATED.fullmatch(name)}
    return {name: value for name, (status, value) in found.items() if status == highspy.HighsStatus.kOk}


def _starts(given: list[list[float]]) -> tuple[Floats, ...]:
    """Both solvers mark an open column with a huge value."""
    starts = (np.where(np.abs(values) < 1e20, values, np.nan) for values in given)
    return tuple(start for start in starts if not np.isnan(start).all())
