"""A Pyomo model, under the names of `symbolic_solver_labels`."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, Model, Objective, SOSConstraint, Suffix, TextLabeler, Var, maximize, value
from pyomo.core.base.component import ActiveComponent
from pyomo.core.staleflag import StaleFlagManager
from pyomo.repn import generate_standard_repn
from pyomo.util.vars_from_expressions import get_vars_from_components

from bipc.errors import InputError, some_of
from bipc.formats.live import unsupported
from bipc.formats.modelling.base import Modelled, Rows, bounds, idle_value
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.names import distinct
from bipc.mip.special.constraints import SOS

ONE = "ONE_VAR_CONSTANT"
"""The column, fixed at 1, by which Pyomo's files state the objective's constant and fill an empty row."""

_TITLE = "The Pyomo model"
_UNDERSTOOD = (Block, Constraint, Objective, SOSConstraint, Suffix)
_UNDISCRETISED = ("DerivativeVar", "Integral")
_TRANSFORMATIONS = {
    **dict.fromkeys(("Disjunct", "Disjunction"), "gdp.bigm"),
    **dict.fromkeys(_UNDISCRETISED, "dae.finite_difference"),
    "LogicalConstraint": "core.logical_to_linear",
    "Complementarity": "mpec.simple_disjunction",
}
_UNUSABLE = (ValueError, TypeError, ArithmeticError)
"""What Pyomo raises for a parameter without a value, a variable fixed at None, or a division by zero."""

_label = TextLabeler()


class PyomoModel(Modelled):
    """As in Pyomo's files, a fixed variable is a constant, and one without a nonzero coefficient is no column.

    Attributes:
        variables: Those of the columns.
        idle: Those whose coefficients are all zero today, each with the value that it gets in every plan.
    """

    title = _TITLE
    placeholders = ((ONE, 1.0),)

    def __init__(self, model: Any) -> None:
        _require_algebraic(model)
        used = _Used()
        objective = _objective(model)
        where, costs, constant = ([], [], 0.0) if objective is None else used.terms(objective, "objective")
        rows, filled = _rows(model, used)
        sets = [_members(one, used) for one in model.component_data_objects(SOSConstraint, active=True)]
        self._model, self.idle = model, _idle(model, used)

        # The order of declaration, unlike that of first use, does not depend on the day's data.
        declared = (used.place.get(id(variable)) for variable in model.component_data_objects(Var))
        order = list(dict.fromkeys([*(at for at in declared if at is not None), *range(len(used.variables))]))
        self.variables = [used.variables[at] for at in order]
        place = np.argsort(order)
        _require_intervals(self.variables)
        names = [_label(variable) for variable in self.variables]
        sides = [_bounds(variable) for variable in self.variables]
        integer = [variable.is_integer() for variable in self.variables]
        cost = np.bincount(place[where], costs, len(names)).astype(float)

        has_one = bool(constant) or not where or not all(filled) or not filled
        if has_one:
            names, sides, integer, cost = [*names, ONE], [*sides, (1, 1)], [*integer, False], np.append(cost, constant)
            order.append(len(order))
        if not any(filled):
            rows.add(f"c_e_{ONE}", [len(order) - 1], [1.0], 1.0, 1.0)
        linear = Instance(
            cost=cost,
            matrix=rows.matrix(len(order))[:, order],
            row_lower=np.array(rows.lower, dtype=float),
            row_upper=np.array(rows.upper, dtype=float),
            lower=bounds((lower for lower, _ in sides), -np.inf),
            upper=bounds((upper for _, upper in sides), np.inf),
            integer=np.array(integer, dtype=bool),
            column_names=distinct(tuple(names)),  # Pyomo gives x['a-b'] and x['a b'] one label.
            row_names=tuple(rows.names),
            maximize=objective is not None and objective.sense == maximize,
            name="model" if model.name == "unknown" else model.name.strip("'"),
        )
        special = [SOS(kind, tuple(place[at].tolist()), weights, name) for kind, at, weights, name in sets if at]
        super().__init__(linear, special)

    def present_values(self) -> dict[str, float]:
        pairs = zip(self.linear.column_names, self.variables, strict=False)
        return {name: float(variable.value) for name, variable in pairs if variable.value is not None}

    def write(self, plan: Floats, optimal: bool) -> None:
        # Pyomo marks as stale the variables that the latest solution did not set.
        StaleFlagManager.mark_all_as_stale()
        for variable, number in (*zip(self.variables, plan.tolist(), strict=False), *self.idle):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        if isinstance(self._model, Model):
            self._model.solutions.clear(clear_symbol_maps=False)
        self.clear_suffixes()

    def clear_suffixes(self) -> None:
        """Remove the duals, reduced costs and slacks of an earlier solve. A block's may be kept by those around it."""
        inside = {id(block) for block in self._model.block_data_objects()}
        for suffix in (self._model.model() or self._model).component_objects(Suffix, active=True):
            if suffix.import_enabled():
                for component in [one for one in suffix if id(one) in inside or id(one.parent_block()) in inside]:
                    suffix.clear_value(component, expand=False)


class _Used:
    """The variables, numbered in the order of their first use."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.place: dict[int, int] = {}

    def number(self, variable: Any) -> int:
        if (at := self.place.setdefault(id(variable), len(self.variables))) == len(self.variables):
            self.variables.append(variable)
        return at

    def terms(self, owner: Any, kind: str, body: Any = None) -> tuple[list[int], list[float], float]:
        """The columns, coefficients and constant of the body, which by default is the owner's expression."""
        try:
            form = generate_standard_repn(owner.expr if body is None else body, quadratic=False)
            pairs = [pair for pair in zip(form.linear_vars, map(float, form.linear_coefs), strict=True) if pair[1]]
            constant = float(form.constant)
        except _UNUSABLE as error:
            raise _no_value(kind, owner, error) from None
        if form.nonlinear_expr is not None:
            raise unsupported(_TITLE, f"a nonlinear {kind}", [owner.name])
        return [self.number(variable) for variable, _ in pairs], [number for _, number in pairs], constant


def _require_algebraic(model: Any) -> None:
    """Whatever else can be active may restrict the plans, so it is refused, also where it is newer than bipc."""
    if not model.parent_component().is_constructed():
        raise InputError(f"{_TITLE} is abstract, so it has no data. Pass the result of its create_instance().")
    if not model.active:
        raise InputError(f"{_TITLE} is deactivated. Call its activate() first.")
    for kind in sorted(model.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind in _UNDERSTOOD or not (issubclass(kind, ActiveComponent) or kind.__name__ in _UNDISCRETISED):
            continue
        if names := [one.name for one in model.component_data_objects(kind, active=True)]:
            name = _TRANSFORMATIONS.get(kind.__name__)
            remedy = f"Apply TransformationFactory('{name}') first." if name else "Transform or deactivate them."
            raise InputError(
                f"{_TITLE} has {kind.__name__} components ({some_of(names)}), which are not rows. {remedy}"
            )


def _require_intervals(variables: list[Any]) -> None:
    if odd := [one.name for one in variables if not (one.is_continuous() or one.is_integer() or one.fixed)]:
        raise unsupported(_TITLE, "variables whose domain is neither an interval nor the integers in one", odd)


def _objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = some_of([one.name for one in objectives])
        raise InputError(f"{_TITLE} has {len(objectives):,} active objectives ({names}). Deactivate all but one.")
    return objectives[0] if objectives else None


def _rows(model: Any, used: _Used) -> tuple[Rows, list[bool]]:
    """The rows, and for each constraint whether it has a variable. A range is two rows, as in Pyomo's files."""
    rows, filled = Rows(), []
    for constraint in model.component_data_objects(Constraint, active=True):
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except _UNUSABLE as error:
            raise _no_value("constraint", constraint, error) from None
        if lower is None and upper is None:
            continue
        columns, coefficients, constant = used.terms(constraint, "constraint", body)
        label = _label(constraint)
        filled.append(bool(columns))
        if lower == upper:
            rows.add(f"c_e_{label}_", columns, coefficients, lower - constant, upper - constant)
            continue
        kind = "c" if lower is None or upper is None else "r"
        if lower is not None:
            rows.add(f"{kind}_l_{label}_", columns, coefficients, lower - constant, np.inf)
        if upper is not None:
            rows.add(f"{kind}_u_{label}_", columns, coefficients, -np.inf, upper - constant)
    return rows, filled


def _idle(model: Any, used: _Used) -> list[tuple[Any, float]]:
    """One that can take no value, or whose domain has gaps, becomes a column and meets the checks of those."""
    declared = (model.model() or model).component_data_objects(Var)
    if all(one.fixed or id(one) in used.place for one in declared):
        return []  # This spares most models a second walk through their expressions.
    idle = []
    for one in get_vars_from_components(model, (Objective, Constraint), include_fixed=False, active=True):
        if id(one) not in used.place:
            number = idle_value(*_bounds(one), one.is_integer())
            if number is not None and (one.is_continuous() or one.is_integer()):
                idle.append((one, number))
            else:
                used.number(one)
    return idle


def _members(constraint: Any, used: _Used) -> tuple[int, list[int], tuple[float, ...], str]:
    if constraint.level not in (1, 2):
        raise unsupported(_TITLE, f"an SOS constraint of level {constraint.level}", [constraint.name])
    items = list(constraint.get_items())
    weights = tuple(float(value(weight)) for _, weight in items)
    return constraint.level, [used.number(variable) for variable, _ in items], weights, _label(constraint)


def _bounds(variable: Any) -> tuple[float | None, float | None]:
    """A fixed variable is a column only as the member of an SOS."""
    try:
        return (float(variable.value),) * 2 if variable.fixed else variable.bounds
    except _UNUSABLE as error:
        raise _no_value("variable", variable, error) from None


def _no_value(kind: str, component: Any, error: Exception) -> InputError:
    cause = " ".join(str(error).split()).rstrip(".")
    return InputError(
        f"{_TITLE}: the {kind} {component.name} cannot be evaluated ({cause}). "
        "Give each of its parameters and fixed variables a number."
    )
