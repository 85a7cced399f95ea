"""The marks by which bipc knows the plan files that it has written."""

from __future__ import annotations

import re
from pathlib import Path

from bipc.atomic import is_stream
from bipc.formats.text import read_text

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
