"""Gurobi's JSON solution files."""

from __future__ import annotations

import json
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.plans.listing import Entry, LeftOut, Listing, no_plan

MARK = '"SolutionInfo"'
"""The key that tells these files from other JSON."""

_NO_PLAN = {"3": "INFEASIBLE", "4": "INF_OR_UNBD", "5": "UNBOUNDED"}


def parse_gurobi_json(path: Path, text: str) -> Listing:
    try:
        # Numbers stay text, which is also how Gurobi 9 wrote them.
        content = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is truncated or damaged JSON ({error}). Copy it again.") from None
    info, variables = content.get("SolutionInfo"), content.get("Vars", [])
    if not (isinstance(info, dict) and isinstance(variables, list) and all(isinstance(v, dict) for v in variables)):
        raise InputError(
            f"{path} is JSON, but lacks the SolutionInfo and Vars of Gurobi's solutions. Write the plan as .sol."
        )
    status = _NO_PLAN.get(str(info.get("Status")))
    if status or info.get("SolCount") == "0" or not (variables or "ObjVal" in info):
        raise no_plan(path, "Gurobi", status or f"{info.get('Status')}, no solution")

    # Once anything in a model has a tag, Gurobi lists only what is tagged. Otherwise it leaves out the zeros.
    tagged = any("VTag" in variable for variable in variables) or '"CTag"' in text
    if any("VarName" not in variable for variable in variables) or (tagged and not variables):
        raise InputError(f"{path} lists tags (VTag), and not the columns' names. Write the plan as .sol.")
    entries = [Entry(str(variable["VarName"]), str(variable.get("X", ""))) for variable in variables]
    return Listing(entries, LeftOut.OPEN if tagged else LeftOut.ZERO)
