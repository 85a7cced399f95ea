import re
from dataclasses import replace

import pytest
from numpy import inf

from bipc.errors import BipcWarning, InputError
from bipc.formats.read import read
from tests.formats.samples import MODEL, MPS, assert_same, edited, saved


def read_edited(folder, old, new):
    return read(saved(folder, "a.mps", edited(MPS, old, new)))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        ("OBJSENSE\n    MAX", "objsense\nmax"),
        ("NAME café\n", "* a comment\n\n"),
        ("  ", "\t"),
        ("\n", " \n\n* note\n"),
        ("\n    ", "\n"),
        ("    R  ", "    "),
        ("    R  ", "    cap  "),
        (" B  ", " "),
        ("BV B  open", "BV B  open  1"),
        (" BV B  open\n", ""),
        ("5.25", "+.525D1"),
        (" G  need", " g  need\n N  spare"),
        (" G  need", "LAZYCONS\n G  need"),
        ("ROWS\n", "OBJNAME\n profit\nROWS\n N  spare\n"),
        ("ENDATA", " UP B  thé_à  Infinity\nSOS\nENDATA"),
        (" G  need", "DELAYEDROWS\n G  need"),
        (" G  need", " G  need $ the demand"),
        ("need  5.25", "need  5.25 $ per tonne 3"),
        ("need  2", "need  2 $note"),
        ("profit  -7", "profit  -7 $ need 3"),
        ("B  open", "B  open $ a switch"),
        ("x[1,2]  6", "x[1,2]  6 $at most"),
        ("ENDATA\n", " UP B  thé_à  1e30\nENDATA"),
        ("thé_à  need  5.25", "thé_à  need  5.25\n* the end"),
    ],
)
def test_spellings_of_one_model(tmp_path, old, new):
    assert_same(read_edited(tmp_path, old, new), MODEL)


@pytest.mark.parametrize("name", ["name", "OBJSENSE", "RHS", "MAX", "BOUNDS", "ENDATA", "1", "$a", "$", "a\xa0b"])
def test_a_column_may_have_any_name(tmp_path, name):
    assert_same(read_edited(tmp_path, "open", name), replace(MODEL, column_names=("x[1,2]", name, "thé_à")))


@pytest.mark.parametrize("word", ["5,25", "abc", "nan", "1_0", "0x10", "1e", "5.2.5", "5 25", "\u22125"])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("need  5.25", "need  {}"),
        ("profit  3", "profit  {}"),
        ("need  2", "need  {}"),
        ("x[1,2]  6", "x[1,2]  {}"),
        ("BOUNDS", "RANGES\n    S  cap  {}\nBOUNDS"),
    ],
)
def test_a_non_number_is_refused_with_its_line(tmp_path, word, old, new):
    text = edited(MPS, old, new.format(word))
    line = edited(MPS, old, new.format("@")).split("@")[0].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line} .*{re.escape(word)}"):
        read(saved(tmp_path, "a.mps", text))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("need  5.25", "nead  5.25", "line 15 .*no row nead"),
        ("open  profit", "o  zz", "no row zz"),
        ("need  2", "nead  2", "no row nead"),
        ("B  open", "B  opn", "no column opn"),
        ("need  5.25", "cap  5.25", "two entries in row cap"),
        ("need  5.25", "profit  5.25", "two entries in row profit"),
        ("thé_à  need", "x[1,2]  need", "listed before"),
        ("need  2", "cap  2", "cap has two values"),
        ("G  need", "G  cap", "several rows named cap"),
        ("G  need", "X  need", "N, L, G or E"),
        ("R  profit", "S  profit", "several sets"),
        ("BV B", "BV C", "several sets"),
        ("open  profit", "open\xa0profit", r"open\\xa0profit"),
        ("BV B", "XX B", "kind of bound"),
        ("x[1,2]  6", "x[1,2]", "no value"),
        ("ENDATA", " UP B  x[1,2]  5\nENDATA", "two different UP"),
        ("ENDATA", " FX B  open  3\nENDATA", "binary"),
        ("BOUNDS", "BONUDS", "BONUDS.*section"),
        ("ROWS", "EXTRA\nROWS", "EXTRA"),
        ("    MAX", "    MOST", "MIN or MAX"),
        ("ENDATA\n", MPS.join(["ENDATA\n", ""]), "one model"),
        ("5.25", "1e999", "thé_à"),
        ("profit  3", "profit  1e25", "cost of column x"),
        ("'INTORG'", "'INTEND'", "[Mm]arker"),
        ("'INTORG'", "'SOSORG'", "SOS"),
        ("ENDATA", "QUADOBJ\n    open  open  1\nENDATA", "quadratic objective"),
        ("ENDATA", "QCMATRIX cap\n    open  open  1\nENDATA", "quadratic constraints"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_edited(tmp_path, old, new)


def test_every_truncation_is_refused(tmp_path):
    for length in range(len(MPS) - 1):
        with pytest.raises(InputError):
            read(saved(tmp_path, "a.mps", MPS[:length]))


@pytest.mark.parametrize(
    ("lines", "bounds"),
    [
        (["BV B open", "FX B open 1"], (1, 1)),
        (["BV B open", "FX B open 0"], (0, 0)),
        (["LO B open 1", "BV B open"], (1, 1)),
        (["UP B open 9", "FX B open 4"], (4, 4)),
        (["LO B open 2"], (2, inf)),
        (["PL B open"], (0, inf)),
        (["FR B open", "UP B open 3"], (-inf, 3)),
        (["UP B open -3", "LI B open -5"], (-5, -3)),
        (["MI B open", "UI B open -3"], (-inf, -3)),
    ],
)
def test_bounds_combine(tmp_path, lines, bounds):
    instance = read_edited(tmp_path, "BV B  open", "\n ".join(lines))
    assert (instance.lower[1], instance.upper[1]) == bounds


def test_negative_upper_bound_opens_the_lower_with_a_warning(tmp_path):
    with pytest.warns(BipcWarning, match="negative upper bound"):
        instance = read_edited(tmp_path, "x[1,2]  6", "x[1,2]  -6")
    assert (instance.lower[0], instance.upper[0]) == (-inf, -6)


@pytest.mark.parametrize("tiny", [1e-11, 1e-14, -3.7e-200])
def test_tiny_coefficients_are_kept(tmp_path, tiny):
    assert read_edited(tmp_path, "5.25", str(tiny)).matrix[1, 2] == tiny


@pytest.mark.parametrize("section", ["USERCUTS", "MODELCUTS"])
def test_cuts_are_left_out(tmp_path, section):
    text = edited(MPS, "COLUMNS", f"{section}\n L  cut\nCOLUMNS")
    text = edited(edited(text, "need  1", "need  1  cut  1"), "profit  -7", "profit  -7  cut  6")
    assert_same(read(saved(tmp_path, "a.mps", text)), MODEL)


def test_a_row_may_start_with_a_dollar(tmp_path):
    assert_same(read_edited(tmp_path, "need", "$need"), replace(MODEL, row_names=("cap", "$need")))


def test_a_column_named_only_under_bounds_is_unused(tmp_path):
    with pytest.warns(BipcWarning, match="spare, 2nd only under BOUNDS"):
        instance = read_edited(tmp_path, "BOUNDS", "BOUNDS\n BV B  spare\n LO B  2nd  -2")
    assert instance.column_names[3:] == ("spare", "2nd")
    assert (*instance.lower[3:], *instance.upper[3:], *instance.integer[3:]) == (0, -2, 1, inf, True, False)
    assert not instance.matrix.toarray()[:, 3:].any()


@pytest.mark.parametrize(
    ("kind", "span", "sides"), [("L", 3, (7, 10)), ("G", -3, (10, 13)), ("E", 3, (10, 13)), ("E", -3, (7, 10))]
)
def test_ranges(tmp_path, kind, span, sides):
    text = edited(edited(MPS, "L  cap", f"{kind}  cap"), "BOUNDS", f"RANGES\n    S  cap  {span}\nBOUNDS")
    instance = read(saved(tmp_path, "a.mps", text))
    assert (instance.row_lower[0], instance.row_upper[0]) == sides


FIXED = """\
NAME          TWO WORDS
ROWS
 N  the cost
 G  row 1
COLUMNS
    MARK 1    'MARKER'                 'INTORG'
    my x      the cost           1.5   row 1                2
    MARK 2    'MARKER'                 'INTEND'
    y         row 1                3   $ a remark
RHS
              row 1                4
BOUNDS
 UP BND 1     my x                 8
ENDATA
"""


def test_fixed_format_keeps_blanks_in_names(tmp_path):
    instance = read(saved(tmp_path, "a.mps", FIXED))
    assert (instance.column_names, instance.row_names) == (("my x", "y"), ("row 1",))
    assert instance.matrix.toarray().tolist() == [[2, 3]]
    assert (*instance.cost, *instance.row_lower, *instance.upper, *instance.integer) == (1.5, 0, 4, 8, inf, True, False)
    with pytest.raises(InputError, match=r"line 7 .*my x the cost 1,5"):
        read(saved(tmp_path, "a.mps", edited(FIXED, "1.5", "1,5")))
