"""Reading LP text: HiGHS parses it, once the forms that it refuses or misreads have been rewritten or named."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path

import numpy as np

from bipc.errors import InputError
from bipc.mip.highs_reader import Complaint, read_with_highs
from bipc.mip.instance import Instance
from bipc.mip.live import unsupported
from bipc.mip.names import hide, reveal, reveal_all
from bipc.mip.text import NUMBER, line_error

_FLAGS = re.IGNORECASE | re.ASCII
_PIECE = 2**22
_GUROBI_COMMENT = "\\ LP format - for model browsing"
_SIDE = rf"(?:{NUMBER}|[+-]?inf(?:inity)?)"
_OPERATORS = str.maketrans({character: hide(character) for character in "+-*^<>=:"})

_UNSUPPORTED = (
    (r"::(?:(?<=S[12]::)|(?<=S[12] ::))", "SOS constraints"),
    (r"->(?<=[\s01]->)", "indicator constraints"),
    (r"\n[ \t]*+(?:general[ \t]+constr\w*|gencons)[ \t]*\n", "general constraints"),
    (r"\n[ \t]*+m(?:in|ax)\w*[ \t]+multi-objectives", "multiple objectives"),
    (r"\n[ \t]*+pwlobj[ \t]*\n", "a piecewise-linear objective"),
    (r"\n[ \t]*+user[ \t]+cuts[ \t]*\n", "user cuts"),
    (r"\nscenario[ \t]+\w+[ \t]*\n", "multiple scenarios"),
    (r"\[(?<=[\s+:-]\[)(?>(?:[^\[\]*^]+|\[[^\]]*\])*)[*^]", "quadratic terms"),
)
_BINARY = ("binary", "binaries", "bin")
_SECTIONS = (*_BINARY, "general", "generals", "gen", "integer", "integers", "bounds", "bound", "semi-continuous")
_KEYWORDS = frozenset((*_SECTIONS, "semi", "semis", "sos", "end"))
_LATE_HEADER = re.compile(rf"\n([ \t]*+)({'|'.join(sorted(_KEYWORDS))})(?!\S)([ \t]*+\n)?", _FLAGS)

_INDEX_WITH_OPERATOR = re.compile(r"\[[^\s\]+*^<>=:-]*+[+*^<>=:-][^\s\]]*+\]|\([^\s)+*^<>=:-]*+[+*^<>=:-][^\s)]*+\)")
_ODD_GUROBI_NAME = re.compile(
    rf"\s(?!(?:[+-]|[<>]?=|[<>]|=[<>]|{_SIDE}|semi-continuous)\s)((?:[0-9.]|[^\s+*^<>=-]*+[+*^<>=-])[^\s:]*+)", _FLAGS
)
_RANGED_ROW = re.compile(
    rf"\n[ \t]*+([^\s:]++)[ \t]*+:[ \t]*+({_SIDE})[ \t]*+([<>])=?+(?![ \t]*+{_SIDE}[ \t]*+\n)(?=[^<>=:]++\3)", _FLAGS
)


def parse_lp(path: Path, text: str) -> Instance:
    """The model in LP text, as CPLEX, Gurobi, HiGHS, SCIP, Pyomo, PuLP or JuMP write it."""
    by_gurobi = _GUROBI_COMMENT in text[:2000]
    # Every rewrite keeps the line breaks, so that a complaint can quote the user's own line.
    plain = "\n" + re.sub(r"\\.*", "", text) + "\n"
    if not re.search(r"(?<!\S)end\Z", plain.rstrip()[-4:], _FLAGS):
        raise InputError(f"{path} does not finish with End, so it is probably truncated. Copy or export it again.")
    if not re.match(r"\s*m(in|ax)(imi[sz]e|imum)?\s", plain, _FLAGS):
        at = len(plain) - len(plain.lstrip())
        raise line_error(path, plain[1:], at - 1, "an LP file starts with Minimize or Maximize. Correct the line.")
    for pattern, feature in _UNSUPPORTED:
        if re.search(pattern, plain, _FLAGS):
            raise unsupported(path, feature)

    plain = re.sub(r"\n[ \t]*+lazy[ \t]+constraints[ \t0-9]*(?=\n)", "\n", plain, flags=_FLAGS)
    plain = re.sub(r"\nsos(?=\s++end\s*\Z)", "\n", plain, flags=_FLAGS)  # An empty section.
    plain = _hide_names(plain, by_gurobi)
    far_sides: list[tuple[str, str, float]] = []

    def one_sided(found: re.Match[str]) -> str:
        far_sides.append((reveal(found[1]), found[3], float(found[2])))
        return f"\n {found[1]}: "

    plain = _RANGED_ROW.sub(one_sided, plain)
    try:
        instance = read_with_highs(path, _pieces(plain), ".lp")
    except Complaint as complaint:
        cause, line = complaint.args
        cause = cause.replace(" is ignored", " is read differently by each solver")
        if line:
            at = sum(len(before) + 1 for before in text.split("\n", line)[: line - 1])
            raise line_error(path, text, at, f"{cause}. Correct the line.") from None
        raise InputError(f"{path}: {cause}. Correct the file.") from None

    _refuse_false_columns(path, instance)
    _refuse_keyword_columns(path, instance, plain)
    instance = _with_binaries(_with_far_sides(path, instance, far_sides), plain)
    rows = tuple(name.removeprefix("HiGHS_") if name.startswith("HiGHS_R") else name for name in instance.row_names)
    instance = replace(instance, row_names=rows)
    return _without_constant(instance) if by_gurobi else instance


def _hide_names(text: str, by_gurobi: bool) -> str:
    text = _INDEX_WITH_OPERATOR.sub(lambda found: found[0].translate(_OPERATORS), text)
    if by_gurobi:  # Gurobi ends a name only at a blank, so `a-b` and `2nd` are names.
        text = _ODD_GUROBI_NAME.sub(_hide_gurobi_name, text)
    return text


def _pieces(text: str) -> Iterator[str]:
    """HiGHS allows no brackets in names. Their stand-ins are wide characters, so a large text is never held whole."""
    for start in range(1, len(text), _PIECE):
        yield text[start : start + _PIECE].replace("[", hide("[")).replace("]", hide("]"))


def _hide_gurobi_name(found: re.Match[str]) -> str:
    name = found[1].translate(_OPERATORS)
    return found[0][0] + (hide(name[0]) + name[1:] if name[0].isascii() else name)


def _refuse_false_columns(path: Path, instance: Instance) -> None:
    """Any word is a column to an LP parser, also half a number or a misspelt section."""
    names = instance.column_names
    if found := re.search(
        r"\n(,.*|[0-9]+,[0-9]+|nan|inf|infinity|#N/A|#[A-Z/0]+[!?])\n", "\n".join(("", *names, "")), _FLAGS
    ):
        raise InputError(f"{path} has {found[1]!r} where a number or a name belongs. Write numbers as in 5.25.")
    idle = (np.bincount(instance.matrix.indices, minlength=len(names)) == 0) & (instance.cost == 0)
    for name in (names[at] for at in np.flatnonzero(idle & instance.integer)):
        if name.isalpha() and (close := get_close_matches(name.lower(), _SECTIONS, 1, 0.75)):
            raise InputError(f"{path} lists {name}, an unused column. If it is the section {close[0]}, correct it.")


def _refuse_keyword_columns(path: Path, instance: Instance, text: str) -> None:
    """A column named `gen` or `bin` at the start of a list of integers is taken for a section."""
    for name in (name for name in instance.column_names if name.lower() in _KEYWORDS):
        if found := re.search(rf"\n[ \t]*+({name})(?!\S)(?![ \t]*+(?:[<>=:+-]|(?i:free)\s))", text):
            problem = f"{name} may be a section or the column of that name. Rename the column, or write MPS."
            raise line_error(path, text[1:], found.start(1) - 1, problem)


def _with_far_sides(path: Path, instance: Instance, far_sides: list[tuple[str, str, float]]) -> Instance:
    if not far_sides:
        return instance
    index = {name: at for at, name in enumerate(instance.row_names)}
    lower, upper = instance.row_lower.copy(), instance.row_upper.copy()
    for name, relation, side in far_sides:
        if name not in index or len(index) < instance.num_rows:
            raise InputError(f"{path} has a ranged row ({name}) and rows that share a name. Give each row its own.")
        (lower if relation == "<" else upper)[index[name]] = side
    return replace(instance, row_lower=lower, row_upper=upper)


def _with_binaries(instance: Instance, text: str) -> Instance:
    """HiGHS lets the Bounds section widen a binary column, where Gurobi lets it only narrow one."""
    if not (wide := instance.integer & ~instance.binary).any():
        return instance
    # An indented keyword with more on its line is a column of that name.
    headers = [header for header in _LATE_HEADER.finditer(text.replace("\n", "\n\n")) if header[3] or not header[1]]
    listed: set[str] = set()
    for header, following in pairwise(headers):
        if header[2].lower() in _BINARY:
            listed.update(reveal_all(header.string[header.end() : following.start()].split()))
    binary = wide & np.array([name in listed for name in instance.column_names])
    lower = np.where(binary, np.maximum(instance.lower, 0), instance.lower)
    return replace(instance, lower=lower, upper=np.where(binary, np.minimum(instance.upper, 1), instance.upper))


def _without_constant(instance: Instance) -> Instance:
    """Gurobi writes the objective's constant as a column `Constant` that is fixed at 1."""
    if "Constant" not in instance.column_names:
        return instance
    at = instance.column_names.index("Constant")
    if instance.lower[at] != 1 or instance.upper[at] != 1 or (instance.matrix.indices == at).any():
        return instance
    keep = np.arange(instance.num_columns) != at
    return replace(
        instance,
        cost=instance.cost[keep],
        matrix=instance.matrix[:, keep],
        lower=instance.lower[keep],
        upper=instance.upper[keep],
        integer=instance.integer[keep],
        column_names=instance.column_names[:at] + instance.column_names[at + 1 :],
        offset=instance.offset + float(instance.cost[at]),
    )
