import pulp
import pyomo.environ as pyo
import pytest

import bipc.plugins.pyomo  # noqa: F401
from bipc.plugins.pulp import BIPC


def in_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum((1 + at) * model.x[at] for at in range(4)))
    model.two = pyo.Constraint(expr=sum(model.x.values()) == 2)
    return model


def test_pyomo_replans_near_the_models_own_values(tmp_path):
    model, solver = in_pyomo(), pyo.SolverFactory("bipc", record=tmp_path / "history")
    model.x.set_values({0: 0, 1: 0, 2: 1, 3: 1})
    model.x[3].setub(0)
    results = solver.solve(model, near=True, change_cost=10, alternatives=2)
    assert [model.x[at].value for at in range(4)] == [1, 0, 1, 0]
    assert solver.result.changes == (("x(0)", 0, 1), ("x(3)", 1, 0)) and solver.result.alternatives[1].objective == 5
    assert results.problem.lower_bound <= results.problem.upper_bound == 4
    assert "plus 10 for each change" in results.solver.message
    assert [path.suffix for path in (tmp_path / "history").glob("[0-9]*")] == [".gz"]


def test_pyomo_tells_the_conflict():
    model, solver = in_pyomo(), pyo.SolverFactory("bipc")
    solver.options.update({"near": {f"x({at})": 1 for at in range(4)}, "freeze": ["x[0]", "x[1]", "x(2)"]})
    results = solver.solve(model, options_string="max_changes=3")
    assert "frozen: x(0) = 1, x(1) = 1, x(2) = 1\n  rows: c_e_two_" in results.solver.termination_message


@pytest.mark.parametrize(("asked", "expected"), [({}, [1, 0, 1]), ({"maxChanges": 4}, [1, 1, 0])])
def test_pulp_replans(asked, expected):
    problem = pulp.LpProblem("two")
    make = getattr(problem, "add_variable", pulp.LpVariable)
    x = [make(f"x_{at}", 0, 1, "Integer") for at in range(3)]
    problem += x[0] + 2 * x[1] + 3 * x[2]
    problem += pulp.lpSum(x) == 2
    problem.solve(solver := BIPC(msg=False, near={"x_0": 0, "x_1": 0, "x_2": 1}, **asked))
    assert [one.varValue for one in x] == solver.result.frame("x")["value"].tolist() == expected
