"""Any instance, built in each modelling tool as its user would."""

import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo


def _finite(value):
    return float(value) if np.isfinite(value) else None


def _terms(instance, row, x):
    terms = instance.matrix[[row]]
    return [float(value) * x[int(at)] for at, value in zip(terms.indices, terms.data, strict=True)]


def in_pyomo(instance):
    model, columns = pyo.ConcreteModel(), range(instance.num_columns)
    model.x = pyo.Var(
        columns,
        domain=lambda _, at: pyo.Integers if instance.integer[at] else pyo.Reals,
        bounds=lambda _, at: (_finite(instance.lower[at]), _finite(instance.upper[at])),
    )
    total = sum(float(instance.cost[at]) * model.x[at] for at in columns) + instance.offset
    model.total = pyo.Objective(expr=total, sense=pyo.maximize if instance.maximize else pyo.minimize)

    def row(model, at):
        terms = _terms(instance, at, model.x)
        sides = _finite(instance.row_lower[at]), _finite(instance.row_upper[at])
        return (sides[0], sum(terms), sides[1]) if terms and sides != (None, None) else pyo.Constraint.Skip

    model.row = pyo.Constraint(range(instance.num_rows), rule=row)
    return model


def in_pulp(instance):
    problem = pulp.LpProblem("day", pulp.LpMaximize if instance.maximize else pulp.LpMinimize)
    x = [
        problem.add_variable(f"x_{at}", _finite(lower), _finite(upper), "Integer" if integer else "Continuous")
        for at, (lower, upper, integer) in enumerate(zip(instance.lower, instance.upper, instance.integer, strict=True))
    ]
    problem += pulp.lpDot(instance.cost.tolist(), x) + instance.offset
    for at, (lower, upper) in enumerate(zip(instance.row_lower.tolist(), instance.row_upper.tolist(), strict=True)):
        if not (terms := _terms(instance, at, x)):
            continue
        if lower == upper:
            problem += pulp.lpSum(terms) == lower, f"row_{at}"
            continue
        if lower > -np.inf:
            problem += pulp.lpSum(terms) >= lower
        if upper < np.inf:
            problem += pulp.lpSum(terms) <= upper, f"row_{at}"
    return problem


def in_linopy(instance):
    """Without the objective's constant, which linopy does not take."""
    import linopy  # The tests of PuLP also run where linopy is not installed.
    import xarray as xr

    model, columns = linopy.Model(), pd.RangeIndex(instance.num_columns, name="column")
    rows = pd.RangeIndex(instance.num_rows, name="row")

    def by_column(values):
        return xr.DataArray(values, [columns])

    lower, upper, integer = map(by_column, (instance.lower, instance.upper, instance.integer))
    parts = [
        model.add_variables(lower, upper, name=name, integer=whole, mask=integer == whole)
        for name, whole in (("count", True), ("amount", False))
    ]

    def total(coefficients):
        return sum((part.fillna(0) * coefficients).sum("column") for part in parts)

    activity = total(xr.DataArray(instance.matrix.toarray(), [rows, columns]))
    for name, sign, sides in (("least", ">=", instance.row_lower), ("most", "<=", instance.row_upper)):
        mask = xr.DataArray(np.isfinite(sides) & (np.diff(instance.matrix.indptr) > 0), [rows])
        model.add_constraints(activity, sign, xr.DataArray(sides, [rows]).where(mask, 0), name=name, mask=mask)
    model.add_objective(total(by_column(instance.cost)), sense="max" if instance.maximize else "min")
    return model


def export(model, path):
    """With symbolic names."""
    if isinstance(model, pulp.LpProblem):
        model.writeLP(str(path)) if path.suffix == ".lp" else model.writeMPS(str(path), with_objsense=True)
    elif isinstance(model, pyo.Block):
        model.write(str(path), io_options={"symbolic_solver_labels": True})
    else:
        model.to_file(path, explicit_coordinate_names=True, progress=False)
    return path


def assert_same(live, filed):
    """The same names and data, in any order."""
    from bipc.mip.structure import Structure

    filed = Structure.of(live).align(filed, "the live model", "")
    for part in ("cost", "lower", "upper", "row_lower", "row_upper"):
        np.testing.assert_allclose(getattr(filed, part), getattr(live, part), rtol=1e-11, err_msg=part)
    np.testing.assert_allclose(filed.matrix.toarray(), live.matrix.toarray(), rtol=1e-11)


def best(instance):
    """An optimal plan by name and its objective, from SciPy."""
    from scipy.optimize import milp

    rows, bounds = (instance.matrix, instance.row_lower, instance.row_upper), (instance.lower, instance.upper)
    plan = milp(instance.sense * instance.cost, integrality=instance.integer, bounds=bounds, constraints=rows).x
    return dict(zip(instance.column_names, plan.tolist(), strict=True)), instance.objective(plan)
