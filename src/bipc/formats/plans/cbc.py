"""CBC's solution files: a status line, then `index name value reduced-cost`."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.formats.plans.listing import Entry, LeftOut, Listing, lines, no_plan, number_after
from bipc.formats.text import line_error


def parse_cbc(path: Path, text: str) -> Listing:
    rest = lines(text)
    heading, _ = next(rest)
    status = heading.partition(" - objective value")[0]
    # After these, the values are those of a relaxation.
    if re.search("infeasible|unbounded|no integer solution", status, re.IGNORECASE):
        raise no_plan(path, "CBC", status.partition(" - ")[0] + ")" * ("(" in status))
    entries: list[Entry] = []
    last = -1
    for line, at in rest:
        words = line.removeprefix("**").split()  # The stars mark a value outside its bounds.
        if len(words) < 4 or not re.fullmatch("[0-9]{1,12}", words[0]):
            problem = "expected CBC's index, name, value and reduced cost. If the file is truncated, copy it again."
            raise line_error(path, text, at, problem)
        # With `printingOptions all` or `rows`, the rows come first and the columns count from zero again.
        if int(words[0]) <= last:
            entries.clear()
        last = int(words[0])
        entries.append(Entry(" ".join(words[1:-2]), words[-2], at))
    return Listing(entries, LeftOut.ZERO, number_after(".* - objective value", heading), digits=8)
