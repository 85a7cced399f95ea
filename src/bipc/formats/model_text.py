"""A model file's text in pieces. Held whole, it would take more memory than the model in it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.text import line_error, read_text, runs_of_lines, starts_in_ascii

_PIECE = 2**19
"""Bytes that are split at once: enough to hide NumPy's cost for each call, and few enough to stay in the cache."""


@dataclass(frozen=True)
class ModelText:
    """It can be gone through any number of times, so an error can look for its line."""

    path: Path
    held: Sequence[bytes] | None = None
    """The pieces, if they are not to be read from the file."""

    @staticmethod
    def of_file(path: Path) -> ModelText:
        """A pipe can be read only once, and a file that needs decoding is decoded once, so these are held."""
        streams = os.path.isfile(path) and starts_in_ascii(path)  # `Path.is_file` may raise, and not name the cause.
        return ModelText(path, None if streams else list(runs_of_lines(path, _PIECE)))

    def whole(self) -> str:
        return read_text(self.path) if self.held is None else b"".join(self.held).decode()

    def pieces(self, size: int = 0) -> Iterator[bytes]:
        """Runs of whole lines, in UTF-8."""
        for piece in runs_of_lines(self.path, size or _PIECE) if self.held is None else self.held:
            if b"\x1b" in piece:
                problem = "this is a terminal's colour code. Write the model to a file, not to a screen."
                raise line_error(self.path, text := self.whole(), text.index("\x1b"), problem)
            yield piece

    def line(self, number: int) -> str:
        """Lines count from 1."""
        for piece in self.pieces():
            if number <= (breaks := piece.count(b"\n")) + (not piece.endswith(b"\n")):
                return piece.split(b"\n", number)[number - 1].decode()
            number -= breaks
        return ""

    def error(self, number: int, problem: str, word: str = "") -> InputError:
        """An error that quotes the line, from near the word if the line is long."""
        line = self.line(number)
        return line_error(self.path, line, max(line.find(word), 0), problem, number)


def runs_of_text(text: str, start: int, end: int) -> Iterator[bytes]:
    """`text[start:end]` in runs of whole lines."""
    while start < end:
        stop = text.find("\n", start + _PIECE, end) + 1 or end
        yield text[start:stop].encode()
        start = stop
