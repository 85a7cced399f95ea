"""Random small models, written by the modelling tools themselves, give the optimum of the model that the tool holds."""

import random
import warnings
from dataclasses import dataclass

import gurobipy
import linopy
import pandas as pd
import pulp
import pyomo.environ as pyomo
import pytest
from scipy.optimize import milp

from bipc.errors import BipcWarning
from bipc.formats.read import read
from tests.formats.samples import gurobi_env

NAMES = [
    *("1_overtime", "2_overtime", "20ft", "40ft", "1e5x", "2e", "3rd.shift", ".5way", "e1", "E", "x", "inflow"),
    *("gen", "bin", "st", "free", "end", "max", "int", "bound", "name", "RHS", "Constant2"),
    *("a-b", "a+b", "d-", "a*b", "a<b", "x[1,2]", "y(a-b)", "thé", "$cost", "no.1", "a/b", "p&l", "50%"),
]


@dataclass
class Column:
    name: str
    lower: float | None
    upper: float | None
    kind: str


@dataclass
class Model:
    columns: list
    costs: dict
    rows: list
    """Name, coefficients by column, `<`, `=` or `>`, side."""
    constant: float
    maximize: bool

    def total(self, coefficients, variables):
        return sum(value * variables[at] for at, value in coefficients.items())

    def row(self, coefficients, sense, side, variables):
        total = self.total(coefficients, variables)
        return total <= side if sense == "<" else total >= side if sense == ">" else total == side


def random_model(seed):
    """Feasible at a known point, and bounded by rows where a column has no bound. The last two columns are unused."""
    rng = random.Random(seed)
    names, labels = rng.sample(NAMES, 8), iter(rng.sample(NAMES, 20))
    columns, point, rows = [], [], []
    for at, name in enumerate(names):
        kind = rng.choice("CIB")
        lower, upper = rng.choice([(0, None), (0, 4), (-3, 5), (None, 6), (None, None), (2, None), (-5, -2), (3, 3)])
        lower, upper = (0, 1) if kind == "B" else (lower, upper)
        columns.append(Column(name, lower, upper, kind))
        point.append(rng.randint(-4 if lower is None else lower, 6 if upper is None else upper))
        if at < 6:
            rows += [({at: 1}, ">", -7)] * (lower is None) + [({at: 1}, "<", 9)] * (upper is None)
    for sense in rng.choices("<>=", [3, 3, 1], k=4):
        terms = {at: rng.choice([1, 1, -1, 2, -3, 2.5, 0.125]) for at in rng.sample(range(6), 3)}
        slack = {"<": 2.5, ">": -2.5, "=": 0}[sense]
        rows.append((terms, sense, sum(value * point[at] for at, value in terms.items()) + slack))
    costs = {at: rng.choice([1, 1, -1, 4, -2.5, 1e-3]) for at in range(6)}
    return Model(columns, costs, [(next(labels), *row) for row in rows], rng.choice([0, 7, -12.5]), seed % 2 == 1)


def by_pulp(model, path, symbolic):
    problem = pulp.LpProblem("plan", pulp.LpMaximize if model.maximize else pulp.LpMinimize)
    variables = []
    for at, column in enumerate(model.columns):
        name = column.name if symbolic else f"x{at}"
        if hasattr(problem, "addVariables"):  # PuLP 3 would give several names one label.
            name = name.replace("+", "_plus_").replace("/", "_per_")
        kind = {"C": "Continuous", "I": "Integer", "B": "Binary"}[column.kind]
        variables.append(problem.add_variable(name, column.lower, column.upper, kind))
    problem += model.total(model.costs, variables) + model.constant
    for at, (name, *row) in enumerate(model.rows):
        problem += model.row(*row, variables), f"{name}{at}" if symbolic else None
    if hasattr(problem, "addVariables"):  # PuLP 4 writes no unused column.
        problem.addVariables(variables)
    problem.writeLP(str(path)) if path.suffix == ".lp" else problem.writeMPS(str(path), with_objsense=symbolic)
    problem.solve(pulp.HiGHS(msg=False, gapRel=0))
    return pulp.value(problem.objective) - model.constant  # PuLP writes the constant to neither format.


def by_pyomo(model, path, symbolic):
    built, variables = pyomo.ConcreteModel(), []
    for column in model.columns:
        kind = {"C": pyomo.Reals, "I": pyomo.Integers, "B": pyomo.Binary}[column.kind]
        variables.append(pyomo.Var(domain=kind, bounds=(column.lower, column.upper)))
        # Pyomo would give several names one label, and keeps `name` for itself.
        built.add_component(column.name.translate(str.maketrans("+*</", "ptlo")) + "_", variables[-1])
    sense = pyomo.maximize if model.maximize else pyomo.minimize
    built.goal = pyomo.Objective(expr=model.total(model.costs, variables) + model.constant, sense=sense)
    rows = {f"{name}{at}": model.row(*row, variables) for at, (name, *row) in enumerate(model.rows)}
    built.row = pyomo.Constraint(list(rows), rule=lambda _, name: rows[name])
    built.write(str(path), io_options={"symbolic_solver_labels": symbolic})
    pyomo.SolverFactory("highs").solve(built, options={"mip_rel_gap": 0})
    return pyomo.value(built.goal)


def by_linopy(model, path, symbolic):
    built, variables = linopy.Model(), []
    for column in model.columns:
        bounds = {"lower": column.lower, "upper": column.upper} if column.kind != "B" else {}
        kinds = {"integer": column.kind == "I", "binary": column.kind == "B"}
        given = {side: value for side, value in bounds.items() if value is not None}
        days = [pd.Index(["2026-01-05 08:00"], name="day")]
        variables.append(built.add_variables(name=column.name, coords=days, **given, **kinds))
    for name, *row in model.rows:
        built.add_constraints(model.row(*row, variables), name=name)
    # linopy takes no constant.
    built.add_objective(model.total(model.costs, variables).sum(), sense="max" if model.maximize else "min")
    built.to_file(path, explicit_coordinate_names=symbolic, progress=False)
    built.solve("highs", io_api="direct", mip_rel_gap=0, output_flag=False)
    return built.objective.value


def by_gurobipy(model, path, symbolic):
    with gurobi_env() as env, gurobipy.Model(env=env) as built:
        variables = []
        for column in model.columns:
            lower = -gurobipy.GRB.INFINITY if column.lower is None else column.lower
            upper = gurobipy.GRB.INFINITY if column.upper is None else column.upper
            variables.append(built.addVar(lower, upper, vtype=column.kind, name=column.name * symbolic))
        built.setObjective(model.total(model.costs, variables) + model.constant, -1 if model.maximize else 1)
        for name, *row in model.rows:
            built.addConstr(model.row(*row, variables), name * symbolic)
        built.write(str(path))
        built.Params.MIPGap = 0
        built.optimize()
        return built.ObjVal


def optimum(instance):
    rows, bounds = (instance.matrix, instance.row_lower, instance.row_upper), (instance.lower, instance.upper)
    cost, exact = instance.sense * instance.cost, {"mip_rel_gap": 0}
    return instance.objective(
        milp(cost, integrality=instance.integer, bounds=bounds, constraints=rows, options=exact).x
    )


@pytest.mark.parametrize("symbolic", [True, False], ids=["symbolic", "default"])
@pytest.mark.parametrize("ending", [".lp", ".mps"])
@pytest.mark.parametrize(("write", "count"), [(by_pulp, 30), (by_pyomo, 6), (by_linopy, 1), (by_gurobipy, 30)])
def test_each_file_gives_the_tools_own_optimum(tmp_path, write, count, ending, symbolic):
    first = 100 * (ending == ".lp") + 51 * symbolic
    for seed in range(first, first + count):
        path = tmp_path / f"model_{seed}{ending}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The tools' notes on their coming releases.
            expected = write(random_model(seed), path, symbolic)
            warnings.simplefilter("error", BipcWarning)
            warnings.filterwarnings("ignore", ".*PuLP's comment")
            instance = read(path)
        assert optimum(instance) == pytest.approx(expected, abs=1e-5), path.read_text(encoding="utf-8")
