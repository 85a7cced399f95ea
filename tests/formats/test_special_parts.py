"""Special constraints in files: what is read, and what is refused."""

import warnings
from pathlib import Path

import gurobipy
import highspy
import linopy
import pandas as pd
import pulp
import pyomo.environ as pyomo
import pytest
from numpy import inf

from bipc.errors import BipcWarning, InputError
from bipc.formats import special_parts
from bipc.formats.read import read
from bipc.mip.special.constraints import (
    SOS,
    Abs,
    And,
    Indicator,
    Max,
    Min,
    Or,
    Piecewise,
    PiecewiseCost,
    SemiContinuous,
)
from tests.formats.samples import LP, MPS, edited, gurobi_env, saved
from tests.formats.test_writers import optimum

WRITTEN = Path(__file__).parents[1] / "fixtures/special"
"""Models that were built in CPLEX and in SCIP, and written by them."""


@pytest.fixture
def parsed(monkeypatch):
    """Gives a file's linear part and its special constraints, as the reformulation gets them."""
    found = []
    monkeypatch.setattr(special_parts, "reformulate", lambda linear, special: found.append(set(special)) or linear)
    return lambda path: (read(path), found.pop())


@pytest.mark.parametrize("file", ["a.lp", "a.mps"])
@pytest.mark.parametrize("names", [("x[1,a]", "y", "z"), ("MAX", "S1", "20ft"), ("x(a,b)", "a-b", "gen")], ids=str)
def test_all_that_gurobi_writes(tmp_path, parsed, file, names):
    with gurobi_env() as env, gurobipy.Model(env=env) as model:
        x, y, z = (model.addVar(-5, 9, 1, name=name) for name in names)
        a, b, c = model.addVars(3, vtype="B", name="on").values()
        model.addVar(2, 7, 1, "S", "lot")
        model.addVar(2, inf, 1, "N", "crew")
        model.addConstr(x + y >= 3, "need")
        model.addGenConstrIndicator(a, True, x + 2 * y <= 4, name="cap")
        model.addGenConstrIndicator(b, False, x - y == 1, name="tie")
        model.addSOS(1, [x, y], [1, 2])
        model.addSOS(2, [x, y, z], [-1, 1.5, 2])
        model.addGenConstrMax(x, [y, z], 2.5, "top")
        model.addGenConstrMin(y, [x, z], name="low")
        model.addGenConstrAbs(z, x, "size")
        model.addGenConstrAnd(c, [a, b], "both")
        model.addGenConstrOr(a, [b, c], "either")
        model.addGenConstrPWL(x, z, range(30), [at % 3 for at in range(30)], "fee")
        model.setPWLObj(z, [0, 1, 1, 3], [1, 0, 2, 4])
        model.ObjCon = 4
        model.write(str(tmp_path / file))
    linear, special = parsed(tmp_path / file)
    assert (linear.column_names[:3], linear.row_names, linear.offset) == (names, ("need",), 4)
    assert (*linear.lower[6:], *linear.upper[6:], *linear.integer[6:]) == (2, 2, 7, inf, False, True)
    assert special == {
        *(SemiContinuous(6), SemiContinuous(7)),
        *(Indicator(3, 1, (0, 1), (1, 2), -inf, 4, "cap"), Indicator(4, 0, (0, 1), (1, -1), 1, 1, "tie")),
        *(SOS(1, (0, 1), (1, 2), "s0"), SOS(2, (0, 1, 2), (-1, 1.5, 2), "s1")),
        *(Max(0, (1, 2), 2.5, "top"), Min(1, (0, 2), None, "low"), Abs(2, 0, "size")),
        *(And(5, (3, 4), "both"), Or(3, (4, 5), "either")),
        Piecewise(2, 0, tuple(range(30)), tuple(at % 3 for at in range(30)), "fee"),
        PiecewiseCost(2, (0, 1, 1, 3), (1, 0, 2, 4)),
    }


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(("writer", "their_optimum"), [("cplex", 5), ("scip", 6.5)])
def test_files_of_cplex_and_scip(writer, their_optimum, ending):
    assert optimum(read(WRITTEN / f"{writer}.{ending}")) == pytest.approx(their_optimum)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_slopes_of_cplex_become_points(parsed, ending):
    assert Piecewise(5, 0, (-1, 0, 1, 3, 4), (-0.5, 0, -2, 1, 3), "fee") in parsed(WRITTEN / f"cplex.{ending}")[1]


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    kinds = highspy.HighsVarType.kSemiContinuous, highspy.HighsVarType.kSemiInteger
    x, y = (highs.addVariable(2.5, 7, cost, kind) for cost, kind in zip((1.5, 1), kinds, strict=True))
    highs.addConstr(x + y >= 1)
    highs.writeModel(str(path))
    return 3  # y = 3, where x alone would cost 3.75.


def by_pyomo(path):
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([1, 2, 3], bounds=(0, 1))
    model.goal = pyomo.Objective(expr=-4 * model.x[1] - model.x[2] - 2 * model.x[3])
    model.cap = pyomo.Constraint(expr=sum(model.x.values()) <= 3)
    model.pair = pyomo.SOSConstraint(var=model.x, sos=2)
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    return -5


def by_pyomo_with_two_sets(path):
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var([0, 1], [1, 2, 3], bounds=(0, 4))
    model.goal = pyomo.Objective(expr=-sum(step * x for (_, step), x in model.x.items()))
    model.cap = pyomo.Constraint(expr=sum(model.x.values()) <= 100)
    model.one = pyomo.SOSConstraint(rule=lambda _: (list(model.x[0, :]), [1, 2, 3]), sos=1)
    model.two = pyomo.SOSConstraint(rule=lambda _: (list(model.x[1, :]), [1, 2, 3]), sos=2)
    model.write(str(path))
    return -32


def by_pulp(path):
    problem = pulp.LpProblem("plan")
    x = [problem.add_variable(f"x{at}", 0, 1) for at in range(3)]
    problem += -4 * x[0] - x[1] - 2 * x[2]
    problem += sum(x) <= 3
    for kind, weights in ((1, {x[0]: 1, x[1]: 2}), (2, {x[0]: 1, x[1]: 2, x[2]: 3})):
        if hasattr(problem, "add_sos_group"):  # PuLP 4
            problem.add_sos_group(getattr(pulp._rustcore.SosKind, f"Sos{kind}"), f"set{kind}", weights)
        else:
            getattr(problem, f"sos{kind}")[0] = weights
    problem.writeLP(str(path))
    return -4


def by_linopy(path):
    model = linopy.Model()
    x = model.add_variables(0, 1, coords=[pd.Index([1, 2, 3], name="step")], name="x")
    lot = model.add_variables(2, 7, name="lot", semi_continuous=True)
    on = model.add_variables(name="on", binary=True)
    model.add_constraints(x.sum() + lot >= 1)
    model.add_indicator_constraints(on, 0, 1 * x.loc[1] <= 0.5)
    model.add_objective(-4 * x.loc[1] - x.loc[2] - 2 * x.loc[3] + lot + 0.5 * on)
    model.add_sos_constraints(x, 2, "step")
    model.to_file(path, explicit_coordinate_names=path.stem == "named", progress=False)
    return -4.5


@pytest.mark.parametrize(
    ("write", "file"),
    [
        *((write, file) for write in (by_highs, by_pyomo, by_pyomo_with_two_sets) for file in ("a.lp", "a.mps")),
        *((by_pulp, "a.lp"), (by_linopy, "a.lp"), (by_linopy, "named.lp")),
    ],
)
def test_files_of_the_other_tools(tmp_path, write, file):
    with warnings.catch_warnings(action="ignore"):
        expected = write(tmp_path / file)
    assert optimum(read(tmp_path / file)) == pytest.approx(expected)


def with_edit(folder, old, new):
    name, text = ("a.lp", LP) if old in ("need:", "End", "+ 7") else ("a.mps", MPS)
    return saved(folder, name, edited(text, old, f"{new}\n{old}" if old in ("End", "ENDATA") else new))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("need:", "need:open=1->", Indicator(1, 1, (0, 2), (1, 5.25), 2, inf, "need")),
        ("need:", "open = 0\n -> - thé_à +", Indicator(1, 0, (0, 2), (1, 4.25), 2, inf)),
        ("End", "sos\n s1:S1::x[1,2]:1\n  open : 2e1", SOS(1, (0, 1), (1, 20), "s1")),
        ("End", "General Constraints\n thé_à=max(x[1,2],-2,open,3)", Max(2, (0, 1), 3)),
        ("End", "Semi-integer\n x[1,2]", SemiContinuous(0)),
        ("ENDATA", "SOS\n S2 SOS pick 9\n    pick open 1\n    pick thé_à 2", SOS(2, (1, 2), (1, 2), "pick")),
        ("UP B", "SI B", SemiContinuous(0)),
    ],
)
def test_typed_spellings(tmp_path, parsed, old, new, expected):
    assert parsed(with_edit(tmp_path, old, new))[1] == {expected}


def test_a_piecewise_cost_replaces_the_linear_one(tmp_path, parsed):
    with pytest.warns(BipcWarning, match="both a linear and a piecewise-linear cost to open"):
        linear, _ = parsed(with_edit(tmp_path, "End", "PWLObj\n open: (0, 0) (1, 2)"))
    assert linear.cost.tolist() == [3, 0, 0.5]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("need:", "need: open = 2 ->", "line 6 .*0 or 1"),
        ("need:", "need: thé_à + open = 1 ->", "line 6 .*expected an indicator"),
        ("need:", "need: open = 1 -> open = 1 ->", "line 6 .*expected an indicator"),
        ("need:", "need: open = 1 <->", "row sets the binary"),
        ("need:", "need: open = 1 <-", "row sets the binary"),
        ("+ 7", "+ __pwl(open)", "line 3 .*points under PWLObj"),
        ("End", "SOS\n s: S1:: open:1 opn:2", "line 15 .*no column opn"),
        ("End", "SOS\n s: S1:: open:1,5 thé_à:2", "line 15 .*expected a set"),
        ("End", "SOS\n s: S3:: open:1", "type 3"),
        ("End", "PWLObj\n open: (0, 0) (1", "line 15 .*expected points"),
        ("End", "General Constraints\n open = ABS ( thé_à , 2 )", "line 15 .*one column"),
        ("End", "General Constraints\n g: ( FuncPieces=9 ) open = EXP ( thé_à )", r"kind EXP \(g\)"),
        ("End", "General Constraints\n g: open = NL : ( PLUS , -1 , -1 )", "kind NL"),
        ("End", "Semi-continuous\n thé_à >= 2", "threshold"),
        ("ENDATA", "INDICATORS\n IF cup open 1", "line 24 .*no L, G or E row cup"),
        ("ENDATA", "INDICATORS\n IF cap open 1\n IF cap open 0", "line 25 .*two indicators"),
        ("ENDATA", "INDICATORS\n FF cap open 1", "row sets the binary"),
        ("ENDATA", "SOS\n    open 1", "line 24 .*S1 or S2"),
        ("ENDATA", "SOS\n S1 s\n    open 1,5", "line 25 .*1,5 stands where a number"),
        ("ENDATA", "GENCONS\n AND g\n    open\n    1", "line 24 .*only columns"),
        ("ENDATA", "GENCONS\n NORM 2 g\n    open\n    thé_à", r"kind NORM \(g\)"),
        ("ENDATA", "PWLCON\n fee 0 0", "PWLNAM has no constraint fee"),
        ("UP B  x[1,2]  6", "SC B  x[1,2]", "no value"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(with_edit(tmp_path, old, new))
