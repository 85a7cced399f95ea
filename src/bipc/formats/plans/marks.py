"""The marks by which bipc knows the plan files that it has written, and so may replace."""

from __future__ import annotations

import os
import re
from pathlib import Path

from bipc.atomic import descriptor, is_stream
from bipc.errors import InputError
from bipc.formats.text import read_text
from bipc.outputs import head, is_foreign, require_writable

REPLANNED = "# Re-planned: near a published plan, and not the best for its model"
HEADINGS = re.compile(r'"?name"?([,;\t])"?family"?(?:\1"?index_\d+"?)*\1"?value"?(\1"?changed_from"?)?\r?\n')


def is_replanned(path: Path) -> bool:
    if is_stream(path):  # It can be read only once.
        return False
    start = read_text(path)[:1000]
    return "# Re-planned" in start.replace("\t", " ") or bool((table := HEADINGS.match(start)) and table[2])


def lists_every_column(text: str) -> bool:
    """Whether bipc wrote this plan, so that a column which it lacks was not in its model."""
    return "written by bipc" in text[:100] or bool(HEADINGS.match(text))


def require_plan_file(path: Path) -> None:
    """A plan may replace an earlier plan of bipc's. Another solver's may have taken hours, so it is kept."""
    if (number := descriptor(path)) is not None:
        try:
            os.fstat(number)
        except (OSError, OverflowError):
            raise InputError(f"{path} is not open. Name a file for the plan.") from None
    if is_stream(path):
        return
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name a file for the plan, such as {path / 'plan.sol'}.")
    if is_foreign(path, _is_plan):
        raise InputError(
            f"{path} exists and is not a plan that bipc wrote, so it is not replaced. Name another file, or remove it."
        )
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise InputError(f"{path} is write-protected. Name another file for the plan, or make it writable.")
    require_writable(path, Path(os.path.realpath(path)).parent)


def old_plan(path: Path) -> Path:
    """Where `set_plan_aside` puts this plan: `today.sol.old`, with one more `.old` if the user has that name."""
    old = Path(os.path.realpath(path) + ".old")
    while old.is_symlink() or is_stream(old) or is_foreign(old, _is_plan):
        old = old.with_name(old.name + ".old")
    return old


def set_plan_aside(path: Path) -> Path | None:
    """Rename an earlier plan of ours, so that it is neither lost nor taken for the answer of a solve that has none."""
    if is_stream(path) or not _is_plan(head(path)):
        return None
    return Path(os.path.realpath(path)).replace(old_plan(path))


def _is_plan(start: bytes) -> bool:
    """A `.sol` file or a table. An editor may have saved it again, with a byte-order mark or as UTF-16."""
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    return text.startswith("# Solution written by bipc") or bool(HEADINGS.match(text))
