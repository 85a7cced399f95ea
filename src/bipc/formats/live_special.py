"""The general constraints, SOS and piecewise-linear costs of a live Gurobi model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from bipc.mip.special.constraints import SOS, Abs, And, Indicator, Max, Min, Or, Piecewise, PiecewiseCost, Special

_NO_CONSTANT = 1e20
"""Gurobi reports a huge constant for a min or max that has none."""


def gurobi_special(model: Any, grb: Any) -> tuple[list[Special], list[str]]:
    """Those that can be reformulated, and the names of the general constraints that cannot."""
    found: list[Special] = []
    others = []
    for at, constraint in enumerate(model.getGenConstrs()):
        if (one := _general(model, constraint, grb)) is None:
            others.append(constraint.GenConstrName or f"GC{at}")
        else:
            found.append(one)
    for constraint in model.getSOSs():
        kind, members, weights = model.getSOS(constraint)
        found.append(SOS(kind, _places(members), tuple(weights)))
    return [*found, *_costs(model)], others


def _general(model: Any, constraint: Any, grb: Any) -> Special | None:
    kind, name = constraint.GenConstrType, constraint.GenConstrName
    if kind == grb.GENCONSTR_INDICATOR:
        switch, value, terms, sense, side = model.getGenConstrIndicator(constraint)
        columns = _places([terms.getVar(at) for at in range(terms.size())])
        coefficients = tuple(terms.getCoeff(at) for at in range(terms.size()))
        lower, upper = -np.inf if sense == "<" else side, np.inf if sense == ">" else side
        return Indicator(switch.index, int(value), columns, coefficients, lower, upper, name)
    if kind in (grb.GENCONSTR_MAX, grb.GENCONSTR_MIN):
        largest = kind == grb.GENCONSTR_MAX
        result, operands, constant = (model.getGenConstrMax if largest else model.getGenConstrMin)(constraint)
        constant = constant if constant is not None and abs(constant) < _NO_CONSTANT else None
        return (Max if largest else Min)(result.index, _places(operands), constant, name)
    if kind in (grb.GENCONSTR_AND, grb.GENCONSTR_OR):
        every = kind == grb.GENCONSTR_AND
        result, operands = (model.getGenConstrAnd if every else model.getGenConstrOr)(constraint)
        return (And if every else Or)(result.index, _places(operands), name)
    if kind == grb.GENCONSTR_ABS:
        result, operand = model.getGenConstrAbs(constraint)
        return Abs(result.index, operand.index, name)
    if kind == grb.GENCONSTR_PWL:
        operand, result, x, y = model.getGenConstrPWL(constraint)
        return Piecewise(result.index, operand.index, tuple(x), tuple(y), name)
    return None


def _costs(model: Any) -> Iterator[PiecewiseCost]:
    for column in model.getVars() if model.NumPWLObjVars else ():
        if points := model.getPWLObj(column):
            x, y = zip(*points, strict=True)
            yield PiecewiseCost(column.index, x, y)


def _places(columns: list[Any]) -> tuple[int, ...]:
    return tuple(column.index for column in columns)
