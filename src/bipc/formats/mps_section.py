"""One section of an MPS file: its lines, and errors that quote them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bipc.errors import InputError, some_of
from bipc.formats.text import NUMBER, line_error
from bipc.mip.instance import Floats, Indices

GAP = r"[ \t]++"
VALUE = NUMBER.replace("eE", "eEdD")
SIDE = rf"(?:{VALUE}|[+-]?(?i:inf(?:inity)?))"


@dataclass(frozen=True)
class Section:
    """A stretch of the text in which each line follows a line break."""

    path: Path
    text: str
    start: int = 0
    end: int = 0

    @property
    def body(self) -> str:
        return self.text[self.start : self.end]

    def find(self, pattern: str) -> re.Match[str] | None:
        return re.compile(pattern, re.ASCII).search(self.text, self.start, self.end)

    def lines(self) -> Iterator[tuple[int, list[str]]]:
        for found in re.compile(r"\S.*", re.ASCII).finditer(self.text, self.start, self.end):
            yield found.start(), re.findall(r"\S+", found[0], re.ASCII)

    def without_comments(self, first: int, names: Collection[str] = ()) -> Section:
        """Cut each line at its first word that starts with `$`, from the word numbered `first` on, and is no name."""
        if self.text.find("$", self.start, self.end) < 0:
            return self

        def cut(line: re.Match[str]) -> str:
            for at, word in enumerate(re.finditer(r"\S+", line[0], re.ASCII)):
                if word[0][0] == "$" and word[0] not in names and (at >= first or (at == 2 and word[0] == "$")):
                    return "\n" + line[0][1 : word.start()]
            return line[0]

        text = self.text[: self.start] + re.sub(r"\n[^\n$]*+\$.*", cut, self.body)
        return replace(self, text=text, end=len(text))

    def error(self, at: int, problem: str) -> InputError:
        return line_error(self.path, self.text[1:], at - 1, problem)

    def error_about(self, name: str, problem: str) -> InputError:
        """An error at the last line that holds the name."""
        return self.error(max((at for at, words in self.lines() if name in words), default=self.start), problem)

    def require(self, shape: str, expected: str) -> None:
        if bad := self.find(rf"\n[ \t]*+(?=[^\n])(?!{shape}[ \t]*+(?![^\n]))(?P<line>.*)"):
            if len(bad["line"].split()) == 1:
                raise self.error(
                    bad.start("line"), "this is neither a known section nor a whole entry. Correct the line."
                )
            raise self.error(bad.start("line"), f"expected {expected}. Correct the line.")

    def fields(self, shape: str, expected: str) -> NDArray[Any]:
        """The shape's groups, with one row per group and one column per line."""
        self.require(shape, expected)
        pattern = re.compile(rf"\n[ \t]*+{shape}[ \t]*+(?![^\n])", re.ASCII)
        found = pattern.findall(self.text, self.start, self.end)
        return np.array(found, dtype=object).reshape(len(found), pattern.groups).T

    def look_up(self, names: NDArray[Any], index: Mapping[str, int], kind: str) -> Indices:
        places = np.fromiter(map(index.get, names, repeat(-1)), dtype=np.int64, count=len(names))
        if (places < 0).any():
            name = names[places.argmin()]
            raise self.error_about(name, f"the model has no {kind} {name}. Correct the name or remove the entry.")
        return places

    def require_one_set(self, sets: NDArray[Any]) -> None:
        if len(names := [name for name in dict.fromkeys(sets) if name]) > 1:
            problem = f"the section has several sets ({some_of(names)}), and solvers differ on which count. Keep one."
            raise self.error_about(names[1], problem)


def numbers(words: NDArray[Any]) -> Floats:
    try:
        return words.astype(float)
    except ValueError:  # Fortran writes 1D3.
        return np.array([float(word.lower().replace("d", "e")) for word in words])
