"""CPLEX's XML: a solution, a pool of them, or MIP starts."""

from __future__ import annotations

import math
import re
from pathlib import Path
from xml.parsers import expat

from bipc.errors import InputError
from bipc.formats.plans.listing import Entry, LeftOut, Listing, no_plan
from bipc.formats.text import finite_number

_LEFT_OUT = {"3": LeftOut.ZERO, "4": LeftOut.ZERO_IF_INTEGER}
"""By `writeLevel`: 1 lists all columns, 2 the integer ones, 3 the non-zero ones and 4 the non-zero integer ones."""

_Solution = tuple[dict[str, str], list[Entry]]


def parse_cplex(path: Path, text: str, sense: float) -> Listing:
    """The solution with the best stated objective, or the first where none is stated."""
    solutions = _solutions(path, text)
    if not solutions:
        raise InputError(f"{path} is XML with no CPLEXSolution in it. Use CPLEX's .sol or .mst, or `name value` lines.")
    plans = [(header, entries) for header, entries in solutions if _holds_plan(header)]
    if not plans:
        raise no_plan(path, "CPLEX", solutions[0][0].get("solutionStatusString", "not primal feasible"))

    def badness(solution: _Solution) -> float:
        objective = finite_number(solution[0].get("objectiveValue", ""))
        return math.inf if objective is None else sense * objective

    header, entries = min(plans, key=badness)
    left_out = _LEFT_OUT.get(header.get("writeLevel", ""), LeftOut.OPEN)
    if not entries and left_out is LeftOut.OPEN:
        raise InputError(f"{path} holds no values. Write the solution again, or remove the file.")
    return Listing(entries, left_out)


def _holds_plan(header: dict[str, str]) -> bool:
    if re.search(r"\binfeasible\b|unbounded|no integer solution", header.get("solutionStatusString", "")):
        return False
    # CPLEX writes primalFeasible="0" on the feasible members of a pool too.
    return header.get("primalFeasible") != "0" or header.get("solutionMethodString") == "mip"


def _solutions(path: Path, text: str) -> list[_Solution]:
    solutions: list[_Solution] = []

    def element(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "CPLEXSolution":
            solutions.append(({}, []))
        elif solutions and tag == "header":
            solutions[-1][0].update(attributes)
        elif solutions and tag == "variable":
            if "name" not in attributes:
                raise InputError(f"{path}, line {parser.CurrentLineNumber}: a variable has no name. Add its name.")
            solutions[-1][1].append(Entry(attributes["name"], attributes.get("value", "").strip()))

    def refuse_doctype(*_: object) -> None:
        # Entities can be declared only there, so none can expand without limit or name another file.
        raise InputError(f"{path} has a DOCTYPE, which CPLEX never writes. Remove it, or write the solution again.")

    parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever its declaration says.
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = element, refuse_doctype
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{path} is truncated or damaged XML ({error}). Copy it again.") from None
    return solutions
