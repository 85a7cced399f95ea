"""Telling a plan's format from its content."""

from __future__ import annotations

import re
from collections.abc import Container
from pathlib import Path

from bipc.formats.plans import glpsol, highs
from bipc.formats.plans.cbc import parse_cbc
from bipc.formats.plans.cplex import parse_cplex
from bipc.formats.plans.gurobi_json import parse_gurobi_json
from bipc.formats.plans.listing import Listing, lines
from bipc.formats.plans.pairs import parse_pairs
from bipc.formats.plans.scip import parse_scip
from bipc.formats.text import split_name

_HEAD = 4000

_BY_START = {
    r"Model\s+status\b(?!:)|#\s+Primal\s+solution\s+values": highs.parse_raw,
    r"Columns\s+Index\s+Status\s": highs.parse_pretty,
    r"[0-9]{1,12}\s+[0-9]+\s+: Number of columns and rows": highs.parse_old_raw,
    r"c\s+Problem:|(?:c\b.*\n)*?s\s+(?:mip|bas|ipt)\s": glpsol.parse_raw,
    r"Problem:.*\s+Rows:": glpsol.parse_pretty,
    r"[A-Z].* - objective value\s": parse_cbc,
}


def parse_plan(path: Path, text: str, columns: Container[str], sense: float) -> tuple[Listing, bool]:
    """The file's values, and whether it is made of plain `name value` lines."""
    whole, text = text, _without_opening_comments(text)
    head = _without_cells(text.lstrip()[:_HEAD])
    start = split_name(path)[1] == ".mst"
    for pattern, parse in _BY_START.items():
        if re.match(pattern, head):
            return parse(path, _without_cells(text)), False
    if re.match(r"solution status:|objective value:|no solution available", head):
        return parse_scip(path, _without_cells(text), start), False
    if re.match(r"<[?!]|<[\w:]+(?:>|\s+[\w:]+\s*=)", head):
        return parse_cplex(path, text, sense), False
    if re.match(r'\s*\{\s*(?:["}]|$)', text):
        return parse_gurobi_json(path, text), False
    return parse_pairs(path, whole, columns, start), True


def _without_opening_comments(text: str) -> str:
    """Blanks for the `#` lines above a solver's first line. Every character keeps its place."""
    end = next((at for line, at in lines(text) if not re.match(r"#(?!\s+Primal\s+solution)", line)), len(text))
    return re.sub(".", " ", text[:end]) + text[end:]


def _without_cells(text: str) -> str:
    """Blanks for the tabs and quotes that a spreadsheet puts around words or lines. Every character keeps its place."""
    text = text.replace("\t", " ")
    return re.sub(r'(?<!\S)"([^"\n]*,[^"\n]*)"(?!\S)', r" \1 ", text) if '"' in text else text
