"""Reading an MPS or LP file, whichever it holds."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.model_text import ModelText
from bipc.formats.mps import read_mps
from bipc.formats.text import SAMPLE, split_name
from bipc.mip.instance import Instance

_FIRST_WORD = re.compile(r"^[ \t]*([^\s*\\]\w*)", re.MULTILINE)
"""Of the first line that is no comment."""


def read_file(path: Path) -> Instance:
    """The content decides the format. The ending only says whose complaint to give when the content is neither."""
    name, ending = split_name(path)
    text = ModelText.of_file(path)
    word = _first_word(text).upper()
    if word in ("NAME", "ROWS", "OBJSENSE"):
        return replace(read_mps(text), name=name)

    from bipc.formats.lp import read_lp  # An MPS file need not wait for these.
    from bipc.formats.lp_sections import SENSE

    if ending == ".lp" or re.fullmatch(SENSE, word, re.IGNORECASE):
        return replace(read_lp(text), name=name)
    if ending == ".mps":
        return replace(read_mps(text), name=name)
    raise InputError(f"{path} is neither an MPS nor an LP file. Export the model in one of these formats.")


def _first_word(text: ModelText) -> str:
    for piece in text.pieces(SAMPLE):
        if found := _FIRST_WORD.search(piece.decode()):
            return found[1]
    raise InputError(f"{text.path} is empty. Export the model again.")
