"""A tool's mark changes what its file means, whatever comments a user has put around it."""

import warnings

import pytest

import bipc
from bipc.errors import InputError
from bipc.formats.read import read
from tests.formats.samples import assert_same, edited, saved
from tests.formats.test_dialects import WRITTEN

PULP_MPS = """\
*SENSE:Maximize
NAME          van
ROWS
 N  OBJ
 L  cap
COLUMNS
    x         cap        {0}
    x         OBJ        {1}
RHS
    RHS       cap        {0}
BOUNDS
 UP BND       unused     {0}
ENDATA
"""
PULP_3 = PULP_MPS.format("2.000000000000e+00", "3.000000000000e+00")
PULP_4 = PULP_MPS.format("2.000000000000e0", "-3.000000000000e0")
MARKED = {
    **{path.name: path.read_text() for path in sorted(WRITTEN.iterdir())},
    "pulp3.mps": PULP_3,
    "pulp4.mps": PULP_4,
    "pulp_objsense.mps": edited(PULP_3, "*SENSE:Maximize", "OBJSENSE\n MAX"),
    "pulp.lp": "\\* plan *\\\nMinimize\nOBJ: 2x + x\nSubject To\nc: x >= 1\nBounds\n 2x <= 4\nEnd\n",
    "cbc.lp": "\\Problem name: t\n\nMinimize\nOBJROW: - w\nSubject To\nBounds\nw <= 8\n w Free\nEnd\n",
    "gurobi.lp": "\\ LP format - for model browsing.\nMinimize\n  3x + a-b + 7 Constant\nSubject To\n"
    "Bounds\n Constant = 1\nEnd\n",
}


def read_with_warnings(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return read(path), [str(one.message) for one in caught]


@pytest.mark.parametrize("name", MARKED)
def test_no_comment_hides_a_mark(tmp_path, name):
    clean, warned = read_with_warnings(saved(tmp_path, name, MARKED[name]))
    note = '* bipc-feature "demand" 1.000000000000e+00\n' if name.endswith(".mps") else "\\ Tuesday\n"
    filler = f"{note[0]} a long preamble\n\n" * 400
    lines = MARKED[name].splitlines(keepends=True)
    edits = [filler + MARKED[name], *("".join([*lines[:at], note, *lines[at:]]) for at in range(4))]
    for text in edits:
        found, also_warned = read_with_warnings(saved(tmp_path, name, text))
        assert_same(found, clean)
        assert also_warned == warned


@pytest.mark.filterwarnings("ignore:.*PuLP's comment")
@pytest.mark.parametrize(
    ("side", "cost", "optimum"),
    [
        ("2.000000000000e+00", "3.000000000000e+00", 3),
        ("2.000000000000e-01", "3.000000000000e-01", 0.3),
        ("2.000000000000e0", "-3.000000000000e0", 3),
        ("2.000000000000e-1", "-3.000000000000e-1", 0.3),
        ("2.000000000000e10", "-3.000000000000e10", 3e10),
        ("2", "0", 0),
    ],
)
def test_a_maximisation_by_pulp_3_or_4(tmp_path, side, cost, optimum):
    instance = read(saved(tmp_path, "a.mps", PULP_MPS.format(side, cost)))
    assert (instance.maximize, instance.cost[0]) == (True, optimum)


def test_pulp_4_gives_the_best_plan_and_not_the_worst(tmp_path):
    result = bipc.solve(saved(tmp_path, "a.mps", "* Tuesday\n" + PULP_4), solver="highs")
    assert (result.objective, result.values["x"]) == (3, 1)


@pytest.mark.parametrize(
    "numbers", [("2", "3"), ("2.000000000000e-10", "3.000000000000e-10"), ("2.000000000000e+00", "3.000000000000e0")]
)
def test_a_maximisation_by_an_unknown_pulp_is_refused_until_it_states_its_sense(tmp_path, numbers):
    text = PULP_MPS.format(*numbers)
    with pytest.raises(InputError, match="PuLP 4 negates the costs and PuLP 3 does not"):
        read(saved(tmp_path, "a.mps", text))
    instance = read(saved(tmp_path, "a.mps", edited(text, "ROWS", "OBJSENSE\n MAX\nROWS")))
    assert instance.maximize and instance.cost[0] > 0


def test_two_senses_are_refused(tmp_path):
    with pytest.raises(InputError, match="both of PuLP's comments"):
        read(saved(tmp_path, "a.mps", "*SENSE:Minimize\n" + PULP_3))


@pytest.mark.parametrize("comment", ["\\ENCODING=ISO-8859-1\n", "\\FICO Xpress v9\n"])
def test_cplex_and_xpress_do_not_pass_for_cbc(tmp_path, comment):
    assert read(saved(tmp_path, "a.lp", comment + MARKED["cbc.lp"])).upper[0] == float("inf")
