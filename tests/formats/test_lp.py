from dataclasses import replace

import gurobipy
import pytest
from numpy import inf

from bipc.errors import InputError
from bipc.formats.read import read
from tests.formats.samples import LP, MODEL, assert_same, edited, gurobi_env, saved

DIGIT_LED = ["1_overtime", "20ft", "1e5x", "2e", "3x", ".5way", "2x(a-b)#0"]


def read_edited(folder, old, new):
    return read(saved(folder, "a.lp", edited(LP, old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", " \\ a [ remark ^ 2 ] -> S1::\n\n"),
        ("\n ", "\n"),
        (" + ", "+"),
        ("Subject To", "s.t."),
        ("2 x[1,2] -", "x[1,2] + x[1,2] -"),
        ("3 x[1,2]", "x[1,2] + 2x[1,2]"),
        (" need:", "Lazy Constraints\n need:"),
        ("Bounds", "Bounds\n -3 <= open <= 5"),
        ("Bounds", "Bounds\n open free"),
        (" need:", "Delayed rows\n need:"),
        ("Bounds", "User Cuts\n cut: x[1,2] + open <= 7\nBounds"),
        (" need:", "Model cuts\n x[1,2] <= 6\nLazy Constraints 3\n need:"),
        ("Subject To\n", "such that "),
        ("Generals\n", "int "),
        ("Binaries", "  BIN"),
        ("cap:", "cap :"),
        (" cap: 2 x[1,2] - 4 open + thé_à <= 10", "cap:2x[1,2]-4open+thé_à=<1e+1"),
        ("- 4 open", "+ - 4\n open"),
        ("3 x[1,2]", "9 + 3\xa0x[1,2] - 9"),
        ("x[1,2] <= 6", "6 >= x[1,2] >= 0"),
        ("thé_à >= -1", "- 1 <= thé_à <= + Infinity"),
        ("thé_à >= -1", "-1<=thé_à"),
        ("End\n", "semi\nsos\nEND"),
    ],
)
def test_spellings_of_one_model(tmp_path, old, new):
    assert_same(read_edited(tmp_path, old, new), MODEL)


@pytest.mark.parametrize(
    "name",
    [
        "x(1,2)",
        "x_(1,_2)",
        "x[-1,a+b]",
        "x(a-b)",
        "x[1][2]",
        "inflow",
        "nancy",
        "e1",
        *DIGIT_LED,
        "gen",
        "end",
        "st",
        "free",
    ],
)
def test_names(tmp_path, name):
    assert_same(read_edited(tmp_path, "x[1,2]", name), replace(MODEL, column_names=(name, "open", "thé_à")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("5.25", "5,25", "line 6 .*5,25"),
        ("5.25", "abc", "line 6 .*abc"),
        ("5.25", "nan", "line 6 .*nan"),
        ("<= 10", "<= 10,5", "line 5"),
        ("<= 6", "<= nan", "line 8"),
        ("+ 7", "+ 7,5", ",5"),
        ("+ 7", "+ nan", "nan"),
        ("thé_à <= 10", "thé_à + 1 <= 10", "line 5 .*constant"),
        (" need:", " none: 1 <= 2\n x[1,2] <= 3\n need:", "constant"),
        ("x[1,2]", "12", "line 3 .*rename it"),
        ("<= 10", "<= 10 open", "line 5 .*only a number on the right"),
        ("need:", "need: 9 <=", "line 6 .*<= twice"),
        ("- 4 open", "- 4 (open + thé_à)", "line 5"),
        ("profit: 3 x[1,2]", "profit: \N{MINUS SIGN}x[1,2]", "line 3"),
        ("Binaries\n open", "Binaries\n open, thé_à", "line 13 .*no column open,"),
        ("<= 10", "<= 10 +\n open >= 0", "line 5"),
        ("x[1,2] <= 6", "0 <= x[1,2] open <= 6", "line 8"),
        ("4 open", "4 * open", r"'\*' stands where"),
        ("+ 7", "+ y\x1b[0m", "line 3 .*colour code"),
        ("+ 7", "+", "line 3"),
        ("x[1,2] <= 6", "x[1,2] + open <= 6", "line 8 .*a bound"),
        ("Bounds", "Soft rows\n c: open <= 0\nBounds", "line 7 .*Soft rows is neither a section"),
        ("End", "Priorities\n thé_à\nEnd", "line 14 .*unknown section"),
        ("End", "Semi integers\n thé_à >= 2\nEnd", "semi-integer"),
        ("End", "Partial integers\n thé_à >= 2\nEnd", "partial-integer"),
        ("End", "Nonlinear Objective\n( EXP , -1 , -1 ) ( VARIABLE , open , 0 )\nEnd", "nonlinear objective"),
        ("Binaries", "Binarys", "Binarys"),
        ("Maximize", "Maximze", "Minimize or Maximize"),
        ("End", "End\nMinimize\n y\nEnd", "line|end"),
        ("Subject To", "Minimize\n y\nSubject To", "line|objective"),
        ("+ 7", "+ [ open ^ 2 ] / 2", "quadratic"),
        ("- 4 open", "+[open * thé_à]", "quadratic"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_edited(tmp_path, old, new)


PULP = "\\* plan *\\\nMinimize\nOBJ: {}\nSubject To\n1st: {} >= 1\n{}End\n"
TYPED = "min\n {}\nst\n {} >= 1\n{}end\n"


@pytest.mark.parametrize(
    ("layout", "objective", "row", "rest", "costs"),
    [
        (PULP, "20ft + 40ft", "20ft + 40ft", "", {"20ft": 1, "40ft": 1}),
        (PULP, "1e5x - 2e + 3 y", "2e", "", {"1e5x": 1, "2e": -1, "y": 3}),
        (PULP, "2x + x", "3 2x", "", {"2x": 1, "x": 1}),
        (PULP, "2x + x", "x", "Bounds\n 2x <= 4\n", {"2x": 1, "x": 1}),
        (PULP, "a-b + 2 x[1]-y", "3 a-b", "", {"a-b": 1, "x[1]-y": 2}),
        (PULP, "d + 2 d+ - d-", "d+ - d-", "", {"d": 1, "d+": 2, "d-": -1}),
        (PULP, "on_2026-01-05_08:00", "2 a>b", "", {"on_2026-01-05_08:00": 1, "a>b": 0}),
        (PULP, "a + b + 2 a-b", "a", "Bounds\n a-b <= 4\n", {"a": 1, "b": 1, "a-b": 2}),
        (PULP, "-x + y", "x + y", "Bounds\n x<=4\n y >=1\n", {"x": -1, "y": 1}),
        (PULP, "3x+2y", "x + y", "", {"x": 3, "y": 2}),
        (TYPED, "1_late + 2_late + 3 y", "1_late", "", {"1_late": 1, "2_late": 1, "y": 3}),
        (TYPED, "20ft + 40ft", "20ft", "general\n 40ft\n", {"20ft": 1, "40ft": 1}),
        (TYPED, "20ft + 3 y", "y", "bounds\n 20ft <= 4\n", {"20ft": 1, "y": 3}),
        (TYPED, "3x + 2y", "2x + 4y", "", {"x": 3, "y": 2}),
        (TYPED, "3x + 2 y", "x + y", "", {"x": 3, "y": 2}),
        (TYPED, "1e5x + 2e", "x + e", "", {"x": 1e5, "e": 2}),
        (TYPED, "3_a + 2 b", "_a", "", {"_a": 3, "b": 2}),
    ],
)
def test_a_leading_digit_is_judged_by_the_whole_file(tmp_path, layout, objective, row, rest, costs):
    instance = read(saved(tmp_path, "a.lp", layout.format(objective, row, rest)))
    assert dict(zip(instance.column_names, instance.cost, strict=True)) == costs


@pytest.mark.parametrize(
    ("layout", "objective", "row", "rest", "cause"),
    [
        (PULP, "a + b", "2 a-b", "", "line 5 .*a-b may be one name"),
        (PULP, "2x + x", "x", "", "line 3 .*2x may be a name .* or 2 times x"),
        (TYPED, "20ft + 40ft", "20ft", "", "40ft may be a name"),
        (TYPED, "20ft + 3 y", "y", "", "20ft may be a name"),
        (TYPED, "3x + 5 20ft", "x", "", "3x may be a name"),
        (TYPED, "x", "x", "bounds\n 2x <= 4\n", "2x may be a name"),
        (TYPED, "20ft+y", "y", "general\n 20ft\n", "20ft starts with a digit"),
        (TYPED, "gen + y", "y", "binary\ngen\ny\n", "line 6 .*gen may be a section"),
    ],
)
def test_a_word_with_two_readings_is_refused(tmp_path, layout, objective, row, rest, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, "a.lp", layout.format(objective, row, rest)))


def test_tiny_coefficients_are_kept(tmp_path):
    assert read_edited(tmp_path, "5.25", "3e-15").matrix[1, 2] == 3e-15


def test_every_truncation_is_refused(tmp_path):
    for length in range(len(LP) - 1):
        with pytest.raises(InputError):
            read(saved(tmp_path, "a.lp", LP[:length]))


def test_unnamed_and_repeated_rows_get_names(tmp_path):
    assert read_edited(tmp_path, "need:", "").row_names == ("cap", "R1")
    assert read_edited(tmp_path, "need:", "cap:").row_names == ("cap", "cap#2")


def test_pyomo_layout(tmp_path):
    text = (
        "\\* Source Pyomo model name=unknown *\\\n\nmin \nobj:\n+2 x(1_2)\n-1 y\n+5 ONE_VAR_CONSTANT\n\ns.t.\n\n"
        "c_l_need(1)_:\n+1 x(1_2)\n+3 y\n>= 4\n\nbounds\n   1 <= ONE_VAR_CONSTANT <= 1\n   0 <= x(1_2) <= +inf\n"
        "   -inf <= y <= 9\ngeneral\n  x(1_2)\nend\n"
    )
    instance = read(saved(tmp_path, "a.lp", text))
    assert instance.column_names == ("x(1_2)", "y", "ONE_VAR_CONSTANT")
    assert (*instance.cost, *instance.lower, *instance.upper) == (2, -1, 5, 0, -inf, 1, inf, 9, 1)


def test_jump_layout_with_ranged_rows(tmp_path):
    text = (
        "minimize\nobj: 1 x_1,2_ + 2 y\nsubject to\nc1: -1.5 <= 1 x_1,2_ - 1 y <= 3\nc2: 8 >= 2 y >= 1\n"
        "c3: 2 y <= 7\nBounds\nx_1,2_ free\ny >= 0\nGeneral\ny\nEnd\n"
    )
    instance = read(saved(tmp_path, "a.lp", text))
    assert instance.matrix.toarray().tolist() == [[1, -1], [0, 2], [0, 2]]
    assert (*instance.row_lower, *instance.row_upper) == (-1.5, 1, -inf, 3, 8, 7)


def test_what_gurobi_writes_is_what_gurobi_held(tmp_path):
    names = ["x[a-b,c]", "a-b", "a+b", "a*b", "a<b", "2nd", "bin", "é", "y[1]", "end"]
    with gurobi_env() as env, gurobipy.Model(env=env) as model:
        columns = [model.addVar(-at, 9, at + 1, "CI"[at % 2], name) for at, name in enumerate(names)]
        model.addConstr(sum(columns) >= -1e-5, "a-row")
        model.addRange(columns[0] - columns[1], 1, 3, "r[1]")
        model.addConstr(gurobipy.LinExpr() <= 1)
        model.ObjCon = -3
        model.write(str(tmp_path / "a.lp"))
        assert_same(read(tmp_path / "a.lp"), read(model))


@pytest.mark.parametrize(
    ("name", "add"),
    [
        ("Rgs", lambda m, z: [m.addRange(z, 1, side, "s") for side in (2, 2)]),
        ("Rgs", lambda m, z: [m.addRange(z, 1, side, "s") for side in (2, 3)]),
        ("x", lambda m, z: [m.addVar(lb=1, name="x"), m.addVar(ub=4, name="x")]),
        ("x", lambda m, z: [m.addVar(obj=1, name="x") for _ in range(2)]),
        ("x", lambda m, z: [m.addConstr(m.addVar(vtype=kind, name="x") >= z) for kind in "BI"]),
        ("x", lambda m, z: m.addConstr(m.addVar(name="x") - m.addVar(name="x") >= z)),
    ],
    ids=["equal ranges", "ranges", "bounds", "costs", "integers", "one row"],
)
def test_gurobi_columns_of_one_name_are_refused_in_lp_and_read_in_mps(tmp_path, name, add):
    with gurobi_env() as env, gurobipy.Model(env=env) as model:
        add(model, model.addVar(obj=1, name="z"))
        model.write(str(tmp_path / "a.lp"))
        model.write(str(tmp_path / "a.mps"))
    with pytest.raises(InputError, match=rf"several columns of one name \({name}\).*write MPS"):
        read(tmp_path / "a.lp")
    assert read(tmp_path / "a.mps").num_columns == 3
