"""What every plan format is parsed into, and the errors that all of them share."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from bipc.errors import InputError
from bipc.formats.text import NUMBER, finite_number

_LINE = re.compile(r"\S.*")


class Entry(NamedTuple):
    name: str
    word: str | None
    """The value as printed, or None where the file calls it unknown."""
    at: int | None = None
    """Its place in the text, for messages."""


class LeftOut(Enum):
    """What a format means by not listing a column."""

    ZERO = auto()
    OPEN = auto()
    ZERO_IF_INTEGER = auto()


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]
    left_out: LeftOut
    objective: float | None = None
    """The objective that the file states. Where zeros are left out, it is the only sign that lines are missing."""
    digits: int = 17
    """Significant digits that the format prints."""
    by_position: bool = False
    """The format has no names, and lists every column in the order of the model file."""


def lines(text: str, start: int = 0, end: int | None = None) -> Iterator[tuple[str, int]]:
    """Each line that is not blank, stripped, with its place in the text."""
    for found in _LINE.finditer(text, start, len(text) if end is None else end):
        yield found[0].rstrip(), found.start()


def number_after(label: str, text: str) -> float | None:
    """The number that follows a pattern at the start of a line."""
    found = re.search(rf"^[ \t]*{label}[ \t]*({NUMBER})(?!\S)", text, re.MULTILINE | re.IGNORECASE)
    return finite_number(found[1]) if found else None


def no_plan(path: Path, solver: str, status: str) -> InputError:
    return InputError(
        f"{path} holds no feasible plan: {solver} wrote it with the status {status.strip()[:80]!r}. "
        "Solve the model again, or remove the file."
    )


def truncated(path: Path, sign: str) -> InputError:
    return InputError(f"{path} {sign}, so it is truncated. Copy it again.")


def require_count(path: Path, entries: list[Entry], stated: int) -> None:
    if len(entries) < stated:
        raise truncated(path, f"has {len(entries)} of its {stated} values")
