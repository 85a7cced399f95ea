"""One small model, spelt as MPS, as LP and as arrays."""

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.instance import Instance

MPS = """\
NAME café
OBJSENSE
    MAX
ROWS
 N  profit
 L  cap
 G  need
COLUMNS
    M  'MARKER'  'INTORG'
    x[1,2]  profit  3  cap  2
    x[1,2]  need  1
    open  profit  -1  cap  -4
    M  'MARKER'  'INTEND'
    thé_à  profit  0.5  cap  1
    thé_à  need  5.25
RHS
    R  cap  10  need  2
    R  profit  -7
BOUNDS
 UP B  x[1,2]  6
 BV B  open
 LO B  thé_à  -1
ENDATA
"""

LP = """\
\\ café
Maximize
 profit: 3 x[1,2] - open + 0.5 thé_à + 7
Subject To
 cap: 2 x[1,2] - 4 open + thé_à <= 10
 need: x[1,2] + 5.25 thé_à >= 2
Bounds
 x[1,2] <= 6
 thé_à >= -1
Generals
 x[1,2]
Binaries
 open
End
"""

MODEL = Instance(
    cost=np.array([3, -1, 0.5]),
    matrix=csr_array(np.array([[2, -4, 1], [1, 0, 5.25]])),
    row_lower=np.array([-np.inf, 2]),
    row_upper=np.array([10, np.inf]),
    lower=np.array([0, 0, -1.0]),
    upper=np.array([6, 1, np.inf]),
    integer=np.array([True, True, False]),
    column_names=("x[1,2]", "open", "thé_à"),
    row_names=("cap", "need"),
    maximize=True,
    offset=7.0,
)


def assert_same(found, expected, names=True):
    parts = ["cost", "row_lower", "row_upper", "lower", "upper", "integer", "maximize", "offset"]
    for part in parts + ["column_names", "row_names"] * names:
        np.testing.assert_array_equal(getattr(found, part), getattr(expected, part), err_msg=part)
    assert found.matrix.has_canonical_format
    assert found.matrix.data.all()
    assert (found.matrix != expected.matrix).nnz == 0


def edited(text, old, new):
    assert old in text
    return text.replace(old, new)


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def gurobi_env():
    import gurobipy

    return gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
