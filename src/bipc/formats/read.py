"""From a file or a live solver model to an instance."""

from __future__ import annotations

import os
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from bipc.errors import InputError, some_of
from bipc.formats.dialects import binary_refusal, dialect_refusal
from bipc.formats.folder import split_name
from bipc.formats.live import from_gurobi, from_highs
from bipc.formats.lp import parse_lp
from bipc.formats.lp_sections import SENSE
from bipc.formats.mps import parse_mps
from bipc.formats.text import line_error, read_text
from bipc.mip.instance import Floats, Instance
from bipc.mip.names import distinct, repeated

INFINITY = 1e20
"""Both solvers take a bound or side of this size as missing."""


def read(source: object) -> Instance:
    """Read a model's data.

    Args:
        source: The path of an MPS or LP file, a `gurobipy.Model` or a `highspy.Highs`. An instance passes through.

    Returns:
        The instance.

    Raises:
        InputError: The source is anything but a well-formed mixed-integer linear program.
    """
    if isinstance(source, Instance):
        return source
    if isinstance(source, str | os.PathLike):
        return _finished(_read_file(Path(source)), str(source))
    # Whoever holds a live model has imported its solver, so we need not.
    if (gurobipy := sys.modules.get("gurobipy")) and isinstance(source, gurobipy.Model):
        return _finished(from_gurobi(source), "The Gurobi model")
    if (highspy := sys.modules.get("highspy")) and isinstance(source, highspy.Highs):
        return _finished(from_highs(source, "The HiGHS model"), "The HiGHS model")
    raise InputError(
        f"A {type(source).__name__} is not a model that bipc reads. "
        "Pass the path of an MPS or LP file, a gurobipy.Model or a highspy.Highs."
    )


def _read_file(path: Path) -> Instance:
    name, ending = split_name(path)
    try:
        text = read_text(path)
    except InputError as error:
        raise binary_refusal(path) or error from None
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Export the model again.")
    if (at := text.find("\x1b")) >= 0:
        raise line_error(
            path, text, at, "this is a terminal's colour code. Write the model to a file, not to a screen."
        )
    # The content decides, and the ending only says whose complaint to give when the content is neither.
    start = re.search(r"^[ \t]*([^\s*\\]\w*)", text, re.MULTILINE)
    word = start[1].upper() if start else ""
    if word in ("NAME", "ROWS", "OBJSENSE"):
        ending = ".mps"
    elif re.fullmatch(SENSE, word, re.IGNORECASE):
        ending = ".lp"
    try:
        if ending not in (".mps", ".lp"):
            raise InputError(f"{path} is neither an MPS nor an LP file. Export the model in one of these formats.")
        return replace((parse_mps if ending == ".mps" else parse_lp)(path, text), name=name)
    except InputError as error:
        raise dialect_refusal(path, text) or error from None


def _finished(instance: Instance, source: str) -> Instance:
    """Bring every reader's result to the form that `Instance` promises."""
    columns, rows, matrix = instance.column_names, distinct(instance.row_names), instance.matrix
    if not columns:
        raise InputError(f"{source} has no columns, so there is nothing to solve. Check how it was built.")
    if twice := repeated(columns):
        raise InputError(f"{source} has several columns of one name ({some_of(twice)}). Give each column its own.")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    lower, upper = _open(instance.lower), _open(instance.upper)
    row_lower, row_upper = _open(instance.row_lower), _open(instance.row_upper)
    for what, names, bad in (
        ("cost of column", columns, np.flatnonzero(~(np.abs(instance.cost) < INFINITY))),
        ("coefficient of column", columns, matrix.indices[~(np.abs(matrix.data) < INFINITY)]),
        ("bound of column", columns, np.flatnonzero(~((lower < np.inf) & (upper > -np.inf)))),
        ("side of row", rows, np.flatnonzero(~((row_lower < np.inf) & (row_upper > -np.inf)))),
        ("objective", ("constant",), np.flatnonzero([not abs(instance.offset) < INFINITY])),
    ):
        if len(bad):
            raise InputError(
                f"{source}: the {what} {names[bad[0]]} is infinite or not a number. "
                f"Give it a value below {INFINITY:g} in size."
            )
    return replace(instance, row_names=rows, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def _open(sides: Floats) -> Floats:
    return np.where(np.abs(sides) >= INFINITY, np.copysign(np.inf, sides), sides)
