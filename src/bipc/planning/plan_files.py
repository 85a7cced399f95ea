"""Writing a result's plan as a `.sol` file or as a table."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bipc.atomic import atomic_file, errors_of, is_stream
from bipc.errors import InputError
from bipc.formats.plans.marks import HEADINGS, REPLANNED
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.outputs import head, is_foreign, old_plan, require_plan_file, require_writable, set_plan_aside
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

    require_output(path)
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


def require_output(path: Path) -> None:
    """As `require_plan_file`, and a table of bipc's counts as a plan too."""
    if is_stream(path) or not _is_table(head(path)):
        require_plan_file(path)
    elif not os.access(path, os.W_OK):
        raise InputError(f"{path} is write-protected. Name another file for the plan, or make it writable.")
    else:
        require_writable(path, Path(os.path.realpath(path)).parent)


def old_output(path: Path) -> Path:
    """Where `set_aside` puts this plan."""
    old = Path(os.path.realpath(path) + ".old")
    return old if old.is_file() and not old.is_symlink() and not is_foreign(old, _is_table) else old_plan(path)


def set_aside(path: Path) -> Path | None:
    """As `set_plan_aside`, also for a table."""
    if not is_stream(path) and _is_table(head(path)):
        return Path(os.path.realpath(path)).replace(old_output(path))
    return set_plan_aside(path)


def _is_table(start: bytes) -> bool:
    return bool(HEADINGS.match(start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")))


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
