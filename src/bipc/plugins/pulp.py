"""A solver class for PuLP 3 and 4: `problem.solve(BIPC(bundle="planner"))`."""

from __future__ import annotations

import copy
import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pulp

from bipc.api.result import Result
from bipc.bundle.bundle import Bundle
from bipc.formats.modelling.pulp_model import PULP_4, PulpModel
from bipc.plugins.daily import keep_history, solve_with_log
from bipc.plugins.settings import Settings
from bipc.solvers import Status

_ABOUT_FILES = ("keepFiles", "path")
"""These are for solvers that run as a command, and mean nothing here."""


class BIPC(pulp.LpSolver):
    """Takes PuLP's usual options, and the fields of `Settings` as further keywords.

    Attributes:
        result: That of the latest solve, as `bipc.solve` returns it.
    """

    name = "BIPC"

    def __init__(
        self,
        bundle: Bundle | str | os.PathLike[str] | None = None,
        *,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        threads: int | None = None,
        warmStart: bool = False,
        logPath: str | os.PathLike[str] | None = None,
        options: list[str] | None = None,
        **settings: Any,
    ) -> None:
        usual = {"gapRel": gapRel, "threads": threads, "warmStart": warmStart, "logPath": logPath}
        super().__init__(mip=mip, msg=msg, options=options, timeLimit=timeLimit, bundle=bundle, **usual, **settings)
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> BIPC:
        other = copy.copy(self)
        other.optionsDict = dict(self.optionsDict)
        return other

    def actualSolve(self, lp: Any, **keywords: Any) -> Any:
        """Returns what PuLP's own solvers do: the status in PuLP 3, and `LpSolveStats` in PuLP 4."""
        began = pulp.apis.core.clocks() if PULP_4 else None
        given = {name: value for name, value in (self.optionsDict | keywords).items() if name not in _ABOUT_FILES}
        warm_start, log_file = given.pop("warmStart", False), given.pop("logPath", None)
        settings = Settings.of(dict(map(_name_and_value, self.options)), {"timeLimit": self.timeLimit}, given)
        tool = PulpModel(lp)
        instance = tool.instance()
        if not self.mip:  # The relaxation is another model than those of the bundle and the history.
            instance = replace(tool.linear, integer=np.zeros_like(tool.linear.integer))
            settings = replace(settings, bundle=None, record=None, update=False)
        self.result = result = solve_with_log(instance, settings, tool.present_values, warm_start, self.msg, log_file)
        if result.vector is not None:
            tool.write(result.vector, result.status is Status.OPTIMAL)
        if (bundle := keep_history(result, settings)) is not None and "bundle" not in keywords:
            self.optionsDict["bundle"] = bundle
        if PULP_4:
            bound = result.bound if result.problem is None else None  # That of re-planning is no bound of the model.
            return self.buildStats(lp, _reason(result), result.vector is not None, start=began, best_bound=bound)
        if result.vector is None:
            lp.assignStatus(*_without_plan(result))
        return lp.status


def _name_and_value(option: str) -> tuple[str, str]:
    """PuLP's command-line solvers take `sec 60`, `--tmlim 60` or `threads=2`."""
    name, *value = re.split(r"[\s=]+", str(option).strip().lstrip("-"), maxsplit=1)
    return name, "".join(value)


def _reason(result: Result) -> Any:
    reasons = pulp.LpSolveStatus
    proved = {
        Status.OPTIMAL: reasons.Optimal,
        Status.INFEASIBLE: reasons.Infeasible,
        Status.UNBOUNDED: reasons.Unbounded,
    }
    return proved.get(result.status, reasons.Interrupted if result.interrupted else reasons.TimeLimit)


def _without_plan(result: Result) -> tuple[int, int]:
    return {
        Status.INFEASIBLE: (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
        Status.UNBOUNDED: (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
    }.get(result.status, (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound))
