"""Writing a result's plan as a `.sol` file or as a table."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bipc.atomic import atomic_file, errors_of
from bipc.formats.plans.marks import REPLANNED, require_plan_file
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.planning.replan import Change

_PLAIN_NAME = re.compile(
    r"(?!(?:true|false|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-./ ]?\d+)$)[^\W\d]", re.I
)
"""What a spreadsheet takes neither for a formula nor for a number, a date or a truth value."""
_FORMULA_START = re.compile('(?:^|(?<=[;\t]))(?=[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])(?!-[0-9]+$)')
_NO_BREAK_SPACE = "\u00a0"
"""A spreadsheet keeps a cell that begins with it as text, and reading a plan strips it like any blank."""


def write_plan(path: Path, instance: Instance, values: Floats, changes: Sequence[Change] | None) -> None:
    """`changes` is None unless the plan is a re-planned one."""
    from bipc.formats.sol import write_sol  # A solve checks its output first, and need not wait for this.

    require_plan_file(path)
    if path.suffix.lower() == ".csv":
        text, encoding = _table(instance, values, changes), "utf-8"
        encoding += "" if text.isascii() else "-sig"  # Excel needs the mark.
    elif changes is None:
        write_sol(path, instance, values)
        return
    else:
        with errors_of(path), tempfile.TemporaryDirectory(prefix="bipc-") as folder:
            write_sol(plain := Path(folder) / "plan.sol", instance, values)
            # HiGHS counts the lines of the header, so the mark takes the place of one.
            text, encoding = plain.read_text("utf-8").replace("# ---", REPLANNED, 1), "utf-8"
    with atomic_file(path) as scratch:
        scratch.write_text(text, encoding, newline="\n")


def alternative_path(path: Path, number: int) -> Path:
    """`plan.sol` for the best, and then `plan.alt2.sol`."""
    return path if number == 1 else path.with_name(f"{path.stem}.alt{number}{path.suffix}")


def _table(instance: Instance, values: Floats, changes: Sequence[Change] | None) -> str:
    """The name comes first, so that its quotes hold in a spreadsheet that splits at semicolons too."""
    from bipc.planning.indices import families, index_headings, indices

    names, kinds = instance.column_names, families(instance)
    rows = [indices(name, family) for name, family in zip(names, kinds, strict=True)]
    headings, old = index_headings(rows), {one.column: str(one.old) for one in changes or ()}
    lines = [["name", "family", *headings, "value", *["changed_from"] * (changes is not None)]]
    for name, family, row, value in zip(names, kinds, rows, values.tolist(), strict=True):
        shown = [_FORMULA_START.sub("'", cell) for cell in (family, *row, *[""] * (len(headings) - len(row)))]
        cells = map(_quoted, [name if _PLAIN_NAME.match(name) else _NO_BREAK_SPACE + name, *shown])
        lines.append([*cells, repr(value + 0.0).removesuffix(".0"), *[old.get(name, "")] * (changes is not None)])
    return "".join(",".join(line) + "\n" for line in lines)


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,;"\s]', cell) else cell
