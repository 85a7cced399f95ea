"""SCIP's solution files: a status, the objective, then `name value (obj:cost)` for the non-zero columns."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, number_after, truncated


def parse_scip(path: Path, text: str, start: bool) -> Listing:
    """`start` says that the file's name ends in `.mst`, as that of SCIP's `write mipstart`, which has integers only."""
    entries = []
    status = ""
    for line, at in lines(text):
        if line.startswith("solution status:"):
            status = line.partition(":")[2]
            if re.search("infeasible|unbounded", status):
                raise no_plan(path, "SCIP", status)
        elif line == "no solution available":
            raise no_plan(path, "SCIP", line)
        elif not line.startswith(("objective value:", "#")) or "(obj:" in line:
            *before, word = line.partition("(obj:")[0].rsplit(None, 1) or [""]
            entries.append(Entry(before[0], None if word == "unknown" else word, at) if before else Entry(word, "", at))
    objective = number_after("objective value:", text)
    if objective is None and not entries:
        raise truncated(path, "ends before SCIP's objective value")
    return Listing(entries, LeftOut.OPEN if start else LeftOut.ZERO, objective, digits=15)
