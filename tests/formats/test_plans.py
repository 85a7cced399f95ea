"""Other solvers' plan files. HiGHS and Gurobi write theirs here. The texts are laid out as SCIP, CBC 2.10 and CPLEX
wrote them for the same model."""

import gzip
import math
import re
from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest

from bipc.errors import InputError
from bipc.formats.folder import solution_beside
from bipc.formats.read import read
from bipc.formats.sol import read_plan, read_sol, write_sol
from bipc.mip.structure import Structure
from tests.formats.samples import gurobi_env, saved

LP = """\
Maximize
 obj: 4 a(1,2) + 3 b + 2 z + 0.5 y - 1 a_name_of_over_twelve_letters
Subject To
 cap: 3 a(1,2) + 2 b + 3 y + 9 z + a_name_of_over_twelve_letters <= 11
 need: a(1,2) + z >= 1
Bounds
 a(1,2) <= 2
 b <= 2
 y <= 5
Generals
 a(1,2) b
Binaries
 z
End
"""
PLAN = [2, 2, 0, 1 / 3, 0]
START = [2, 2, 0, math.nan, math.nan]

SCIP = """\
solution status: optimal solution found
objective value:                     14.1666666666667
b                                                   2 \t(obj:3)
a(1,2)                                              2 \t(obj:4)
y                                   0.333333333333333 \t(obj:0.5)
"""
CBC_ROWS = """\
      0 cap                   11              0.16666667
      1 need                   2                      -0
"""
CBC = """\
Optimal - objective value 14.16666667
      0 a(1,2)                 2                     3.5
      1 b                      2               2.6666667
      3 y             0.33333333                       0
"""
NAMES = ("a(1,2)", "b", "z", "y", "a_name_of_over_twelve_letters")


def cplex(*solutions):
    body = "".join(
        f' <CPLEXSolution version="1.2">\n  <header {header}/>\n  <variables>\n'
        + "".join(
            f'   <variable name="{name}" index="{at}" value="{value!r}"/>\n'
            for at, (name, value) in enumerate(zip(NAMES, values, strict=False))
        )
        + "  </variables>\n </CPLEXSolution>\n"
        for header, values in solutions
    )
    body = f'<CPLEXSolutions version="1.2">\n{body}</CPLEXSolutions>\n' if len(solutions) > 1 else body
    return f'<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>\n{body}'


POOLED = 'solutionStatusString="integer feasible solution" solutionMethodString="mip" primalFeasible="0"'
TEXTS = {
    "scip.sol": SCIP,
    "cbc.sol": CBC,
    "cbc_all.sol": CBC.replace("\n", "\n" + CBC_ROWS, 1),
    "cbc_csv.sol": "name,solution\na(1,2),2\nb,2\nz,0\ny,0.33333333\n",
    "miplib.sol": "=obj= 14.1666667\na(1,2) 2\nb 2\ny 0.33333333\n",
    "cplex.sol": cplex(('writeLevel="1"', PLAN)),
    "cplex_nonzeros.sol": cplex(('writeLevel="3"', PLAN[:4])),
    "cplex_pool.sol": cplex(
        (f'objectiveValue="4" {POOLED}', [1, 0, 0, 0, 0]), (f'objectiveValue="14.17" {POOLED}', PLAN)
    ),
    "cplex.mst": cplex(('writeLevel="2"', [2, 2, 0]), ('writeLevel="2"', [1, 0, 0])),
    "cplex_nonzeros.mst": cplex(('writeLevel="4"', [2, 2])),
}
HIGHS = [f"highs_{style}.sol" for style in range(-1, 5)]
SOLVED = [*HIGHS, "gurobi.sol", "gurobi.json", "gurobi.mst", *TEXTS]


def solved(folder, lp):
    """Have both solvers write their plan for the model in every format."""
    path = saved(folder, "model.lp", lp)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)  # Later tests choose their own thread count.
    for style in range(-1, 5):
        highs.writeSolution(str(folder / f"highs_{style}.sol"), style)
    with gurobi_env() as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        for ending in ("json", "sol", "mst")[: 1 + model.SolCount * (1 + model.IsMIP)]:
            model.write(str(folder / f"gurobi.{ending}"))
    return read(path)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    instance = solved(folder, LP)
    return instance, TEXTS | {name: (folder / name).read_text() for name in SOLVED if name not in TEXTS}


def expected(name):
    return pytest.approx(START if name.endswith(".mst") else PLAN, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("name", SOLVED)
def test_every_format_gives_the_plan_however_it_was_saved(files, tmp_path, name):
    instance, texts = files
    text, path = texts[name], tmp_path / name
    windows = text.replace("\n", "\r\n")
    saves = [text.encode(), windows.encode("utf-8-sig"), gzip.compress(windows.encode("utf-16"))]
    saves.append(("\n" + text.replace("\n", " \n").rstrip()).encode())
    if '"' not in text:
        saves.append(re.sub(r"(?m)^.*,.*,?$", r'"\g<0>"', text).encode() if "csv" not in name else text.encode())
        saves.append(re.sub(" +", "\t", text).replace("\n", "\t\t\r\n").replace("a(1,2)", '"a(1,2)"').encode())
    for content in saves:
        path.write_bytes(content)
        assert read_plan(path, instance).tolist() == expected(name), content
    assert not np.isnan(read_sol(path, instance)).any()


@pytest.mark.parametrize(
    "text",
    [
        'name,value\n"a(1,2)",2\nb,2\ny,0.33333333\n',
        "sep=;\nname ; solution\na(1,2);2\nb;2,000\ny;3,3333333E-01\n",
        "a(1,2)\t2\nb\t2\ny\t0,33333333\n",
        "Variable;Value;\na(1,2);2;\nb;2;\n;;\ny;0.33333333;\n",
        '# Objective value = 14.16666667,,\n"a(1,2)","2",\n"b","2",\n"y","0.33333333",\n',
        "a(1,2) ,2\nb ;2\ny , 0.33333333\n",
        'Value,Name\n2,"a(1,2)"\n2, b\n0.33333333,y\n',
        "value name\n2 a(1,2)\n2 b\n0.33333333 y\n",
        'name,value,reduced cost\n"a(1,2)",2,7\n# checked\nb,2,\ny,0.33333333,"1,5"\n',
        ',VarName,X\n0,"a(1,2)",2\n1,b,2\n2,y,0.33333333\n',
        "\tname\tvalue\n0\ta(1,2)\t2\n\tb\t2\n2\ty\t0,33333333\n",
        'sep=;\ncost;value;variable;\n1.000;2,000;a(1,2);\n3;2;b;\n;;;\n0,5;"0,33333333";y;\n',
    ],
)
def test_a_table_from_a_spreadsheet(files, tmp_path, text):
    assert read_plan(saved(tmp_path, "a.sol", text), files[0]).tolist() == expected("a.sol")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y;1.234\nb;2,5\n", "line 1 .*y may be 1234 or a fraction, because b has ','"),
        ("b\t2,5\ny\t-12.000\n", "line 2 .*y may be -12000"),
        ("b;2.5\ny;1,234\n", "y may be 1234 or a fraction, because b has '.'"),
        ("value;name\n2,5;b\n1.234;y\n", "line 3 .*y may be 1234"),
        ("name,value,solution\nb,1,2\n", "value and solution may mean the same"),
        ("name,value,cost\nb,2,5,3\n", "line 2 .*more cells than the 3 headings"),
        ("name,value,cost\nb,,3\n", "column b needs a number"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(files, tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_plan(saved(tmp_path, "a.sol", text), files[0])


@pytest.mark.parametrize("text", ["y;1.234\nb;2\n", "y;1,234\nb;2,0\n", "y;1.2340\nb;2,0\n"])
def test_three_decimals_are_no_doubt_by_themselves(files, tmp_path, text):
    assert read_plan(saved(tmp_path, "a.sol", text), files[0]).tolist() == [0, 2, 0, 1.234, 0]


@pytest.mark.parametrize("name", SOLVED)
def test_no_comment_hides_a_format(files, tmp_path, name):
    instance, texts = files
    path = saved(tmp_path, name.replace("gurobi.mst", "start.sol"), "# Tuesday's plan\n\n" * 300 + texts[name])
    assert read_plan(path, instance).tolist() == expected(name)


@pytest.mark.parametrize("mark", ["# Columns 5", "# Objective value = 14", "objective value: 14"])
def test_no_comment_hides_a_truncation(files, tmp_path, mark):
    with pytest.raises(InputError, match="truncated"):
        read_plan(saved(tmp_path, "a.sol", "# Tuesday's plan\n" * 300 + f"{mark}\nb 2\n"), files[0])


@pytest.mark.parametrize("name", SOLVED)
def test_the_columns_may_have_been_reordered(files, tmp_path, name):
    instance, texts = files
    for order in ([4, 2, 0, 1, 3], [1, 4, 0, 3, 2]):
        names = tuple(NAMES[at] for at in order)
        instance = Structure(names, instance.row_names, files[0].integer[order], True).align(instance, "", "")
    plan = read_plan(saved(tmp_path, name, texts[name]), instance)
    assert plan[np.argsort(order)].tolist() == expected(name)


@pytest.mark.parametrize("name", [name for name in SOLVED if name not in ("gurobi.mst", "cbc_csv.sol", "cbc_all.sol")])
def test_a_file_cut_at_any_line_is_refused_or_has_lost_nothing(files, tmp_path, name):
    instance, texts = files
    text = texts[name]
    for end in [found.end() for found in re.finditer("\n|, ", text)]:
        try:
            plan = read_plan(saved(tmp_path, name, text[:end]), instance)
        except InputError as error:
            assert name in str(error)
        else:
            assert plan.tolist() == expected(name), text[:end]


def test_duals_and_the_basis_are_not_taken_for_the_plan(tmp_path):
    instance = solved(tmp_path, LP[: LP.index("Generals")] + "End\n")
    for name in (*HIGHS, "gurobi.json"):
        assert read_plan(tmp_path / name, instance).tolist() == pytest.approx([2, 2, 1 / 9, 0, 0], abs=1e-6)


def test_an_integer_that_lost_digits_is_open(tmp_path):
    instance = solved(
        tmp_path, "Minimize\n obj: n + m\nSubject To\n c: n >= 1234567\n d: m >= 3\nGenerals\n n m\nEnd\n"
    )
    assert read_plan(tmp_path / "highs_0.sol", instance).tolist() == [1234567, 3]
    assert read_plan(tmp_path / "highs_1.sol", instance).tolist() == pytest.approx([math.nan, 3], nan_ok=True)


def test_the_files_of_an_infeasible_model_say_so(tmp_path):
    instance = solved(tmp_path, LP.replace(">= 1", ">= 9"))
    for name in (*HIGHS[1:], "gurobi.json"):
        with pytest.raises(InputError, match=f"{name} holds no feasible plan"):
            read_plan(tmp_path / name, instance)


LAUGHS = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY x "ha"><!ENTITY y "&x;&x;">]><CPLEXSolution>&y;</CPLEXSolution>'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("solution status: infeasible\nno solution available\n", "no feasible plan: SCIP"),
        (CBC.replace("Optimal", "Integer infeasible"), "no feasible plan: CBC"),
        (CBC.replace("Optimal", "Stopped on time (no integer solution - continuous used)"), "no integer solution"),
        (cplex(('solutionStatusString="infeasible" primalFeasible="0"', PLAN)), "no feasible plan: CPLEX"),
        ("=infeas=\n", "no feasible plan"),
        (CBC[:-28], "truncated"),
        (LAUGHS, "DOCTYPE"),
        ("<osrl><optimization/></osrl>", "no CPLEXSolution"),
        (cplex(("", PLAN)).replace('"b"', '"c"'), "no column c"),
        ('{"SolutionInfo": {"SolCount": 1}, "Vars": [{"VTag": ["t"], "X": 2}]}', "tags"),
        ('{"demand": [1, 2]}', "lacks the SolutionInfo"),
        ('{"a": ' + "[" * 100_000, "damaged JSON"),
        ("cbc: optimal\n\nOptions\n3\n1\n1\n0\n", "`name value` lines"),
        ("NAME model\n C      b 2\nENDATA\n", "`name value` lines"),
        ("\nValue of objective function: 14\n\nActual values of the variables:\nb 2\n", "`name value` lines"),
        ("HiGHS_basis_file v2\nValid\n", "`name value` lines"),
        (LP, "`name value` lines"),
        ("b\t1,234\n", "needs a number"),
        ("s mip 2 5 o 14.17\nj 1 0\nj 2 2\nj 3 2\nj 4 0\nj 5 0\ne o f\n", "another order"),
    ],
    ids=range(19),
)
def test_refusals_name_the_file_and_the_cause(files, tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"a\.sol.*{cause}"):
        read_plan(saved(tmp_path, "a.sol", text), files[0])


def test_a_folded_column_is_written_for_highs_and_accepted_from_it(tmp_path):
    lp = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\nMaximize\n 5 p + 2 q"
    lp += " + 9 Constant\nSubject To\n c: p + q <= 4\nBounds\n p <= 3\n Constant = 1\nGenerals\n p q\nEnd\n"
    instance = solved(tmp_path, lp)
    assert instance.folded == {"Constant": 1}
    swapped = replace(Structure.of(instance), column_names=("q", "p")).align(instance, "", "")
    for name in ("highs_0.sol", "highs_4.sol", "gurobi.sol"):
        assert read_plan(tmp_path / name, swapped).tolist() == [1, 3]

    write_sol(ours := tmp_path / "ours.sol", swapped, np.array([2.0, 1.0]))
    assert read_sol(ours, instance).tolist() == [1, 2]
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    assert highs.readSolution(str(ours), 0) == highspy.HighsStatus.kOk
    assert highs.getSolution().col_value == [1, 2, 1]
    with gurobi_env() as env, gurobipy.read(str(tmp_path / "model.lp"), env) as model:
        model.read(str(ours))
        model.update()
        assert model.getAttr("Start") == [1, 2]


def test_the_fullest_plan_beside_a_model_is_taken(files, tmp_path):
    model = saved(tmp_path, "a.lp", LP)
    saved(tmp_path, "a.json", '{"demand": 3}')
    assert solution_beside(model) is None
    for name, text in (("a.MST", ""), ("a.lp.json", files[1]["gurobi.json"]), ("a.sol", "")):
        assert saved(tmp_path, name, text) == solution_beside(model)
