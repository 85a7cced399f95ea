"""A problem of PuLP 3 or 4, under the names of its variables and constraints."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pulp

from bipc.formats.live import named
from bipc.formats.modelling.base import Modelled, Rows, bounds, idle_value
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.special.constraints import SOS

PULP_4 = hasattr(pulp, "LpSolveStats")
"""From this release on, a problem has no status, and its variables are views that are made afresh on each access."""

_NO_DUAL = np.nan if PULP_4 else None
"""PuLP 4 ignores None."""
_DUMMY = "__dummy"
"""The variable that PuLP puts into an empty objective or row."""

_Set = tuple[int, list[Any], Iterable[float]]
"""An SOS: its kind, members and weights."""


class PulpModel(Modelled):
    title = "The PuLP problem"
    placeholders = ((_DUMMY, 0.0),)

    def __init__(self, problem: Any) -> None:
        self._problem, self._constraints = problem, _constraints(problem)
        sets = _sets(problem)
        listed = problem.exported_variables() if PULP_4 else problem.variables()
        # A variable's hash is its identity in both releases. It cannot be a key itself, as `==` may make a constraint.
        found = {hash(one): one for group in (listed, *(members for _, members, _ in sets)) for one in group}
        # In PuLP 4 a variable that nothing uses still belongs to its problem, though not to the problem's files.
        self._idle: list[tuple[Any, float]] = []
        for one in (one for one in problem.variables() if hash(one) not in found) if PULP_4 else ():
            if (number := idle_value(one.lowBound, one.upBound, one.cat == pulp.LpInteger)) is None:
                found[hash(one)] = one  # As a column, it makes the problem infeasible.
            else:
                self._idle.append((one, number))
        self._variables = list(found.values())
        place = dict(zip(found, range(len(found)), strict=True))

        def columns(variables: Iterable[Any]) -> list[int]:
            return [place[hash(variable)] for variable in variables]

        rows = Rows()
        for name, constraint in self._constraints:
            side, sense = 0.0 - constraint.constant, constraint.sense
            terms = [(variable, number) for variable, number in constraint.items() if number]
            lower = -np.inf if sense == pulp.LpConstraintLE else side
            upper = np.inf if sense == pulp.LpConstraintGE else side
            rows.add(name, columns(variable for variable, _ in terms), (number for _, number in terms), lower, upper)
        objective, cost = pulp.lpSum([] if problem.objective is None else [problem.objective]), np.zeros(len(place))
        for variable, number in objective.items():
            if number:
                cost[place[hash(variable)]] = number
        linear = Instance(
            cost=cost,
            matrix=rows.matrix(len(place)),
            row_lower=np.array(rows.lower, dtype=float),
            row_upper=np.array(rows.upper, dtype=float),
            lower=bounds((variable.lowBound for variable in self._variables), -np.inf),
            upper=bounds((variable.upBound for variable in self._variables), np.inf),
            integer=np.array([variable.cat == pulp.LpInteger for variable in self._variables], dtype=bool),
            column_names=named([variable.name or "" for variable in self._variables], len(place), "x", _DUMMY),
            row_names=tuple(rows.names),
            maximize=problem.sense == pulp.LpMaximize,
            offset=float(objective.constant),
            name="model" if problem.name == "NoName" else problem.name,
        )
        special = [SOS(kind, tuple(columns(members)), tuple(map(float, weights))) for kind, members, weights in sets]
        super().__init__(linear, special)

    def present_values(self) -> dict[str, float]:
        pairs = zip(self.linear.column_names, self._variables, strict=True)
        return {name: float(variable.varValue) for name, variable in pairs if variable.varValue is not None}

    def write(self, plan: Floats, optimal: bool) -> None:
        for variable, number in (*zip(self._variables, plan.tolist(), strict=True), *self._idle):
            variable.varValue = number
            if variable.dj is not None:
                variable.dj = _NO_DUAL
        for (_, constraint), activity in zip(self._constraints, (self.linear.matrix @ plan).tolist(), strict=True):
            constraint.slack = -constraint.constant - activity
            if constraint.pi is not None:
                constraint.pi = _NO_DUAL
        if PULP_4:
            return
        for name in ("bestBound", "cplex_status"):  # Some of PuLP's solvers leave these.
            if hasattr(self._problem, name):
                setattr(self._problem, name, None)
        if optimal:
            self._problem.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionOptimal)
        else:
            self._problem.assignStatus(pulp.LpStatusNotSolved, pulp.LpSolutionIntegerFeasible)


def _constraints(problem: Any) -> list[tuple[str, Any]]:
    if PULP_4:
        return [(constraint.name, constraint) for constraint in problem.constraints()]
    # PuLP 3.3 deprecates the mapping, yet only its keys hold names such as `_C1`, which the files use.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        return list(problem.constraints.items())


def _sets(problem: Any) -> list[_Set]:
    if not PULP_4:
        kinds = (1, problem.sos1), (2, problem.sos2)
        return [(kind, list(one), one.values()) for kind, sets in kinds for one in sets.values()]
    variables = problem.variables() if problem.has_sos() else []
    return [
        (kind, [variables[at] for at, _ in members], [weight for _, weight in members])
        for kind, _, members in problem.toRustModel().sos_export()
    ]
