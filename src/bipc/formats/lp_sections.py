"""LP text without its comments, cut into sections."""

from __future__ import annotations

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bipc.errors import InputError
from bipc.formats.live import unsupported
from bipc.formats.model_text import ModelText
from bipc.formats.words import Words

_FLAGS = re.IGNORECASE | re.ASCII
SENSE = r"m(?:in|ax)(?:imi[sz]e|imum)?"
LISTS = ("general", "binary", "semi-continuous", "semi-integer")
SUMS = ("min", "max", "rows", "lazy", "cuts")
WHOLE_WORDS = ("Gurobi", "SCIP", "PuLP")
"""The writers that let a name hold operators and backslashes."""

_OTHER_DIALECTS = "If it is not CPLEX-style LP, as lp_solve's files are not, export the model as MPS."
_PULP_HEADERS = ("Bounds", "Generals", "Binaries")
_READ = {
    "rows": r"subject +to:?|subjectto|such *that|s\.t\.?|st\.?",
    "lazy": r"lazy +constraints(?: +[0-9](?= *\n))?|delayed +rows",
    "cuts": r"user +cuts|model +cuts",
    "bounds": r"bounds?",
    "general constraints": r"general +constr\w*|gen(?:eral)? *cons",
    "general": r"generals?|gens?|integers?|ints?",
    "binary": r"binary|binaries|bins?",
    "semi-integer": r"semi[ -]?integers?|s\.i\.",
    "semi-continuous": r"semi[ -]?continuous|semis?|s\.c\.",
    "sos": r"sos[12]?",
    "pwlobj": r"pwlobj",
    "pwl": r"pwl",
    "end": r"end",
}
_REFUSED = {
    "nonlinear constraints": r"(?:non-?linear|nl) *constr\w*",
    "a nonlinear objective": r"non-?linear +objective",
    "partial-integer columns": r"partial +integers?|p\.i\.",
    "multiple scenarios": r"scenario +\S+(?= *\n)",
}
_KINDS = {**_REFUSED, **_READ}
_HEADER = re.compile(
    r"\n([ \t]*+)(?=[bdegilmnpsu][a-z.-]++[12]?\s)(?:{})(?!\S)".format(
        "|".join(f"({spelling})" for spelling in _KINDS.values()).replace(" +", r"[ \t]+")
    ),
    _FLAGS,
)
_IN_A_STATEMENT = re.compile(r"[ \t]*+(?:[<>=:]|[,)]\s|free[ \t]*\n)", _FLAGS)
_OPEN_SUM = re.compile(r"\s[+-]\s*\Z")
_SIGN = re.compile(r"[ \t]*+[+-]")


@dataclass(frozen=True)
class Section:
    kind: str
    start: int
    end: int
    line: int
    """The line of the header, on which the section starts."""
    indent: int


@dataclass(frozen=True)
class LpText:
    file: ModelText
    text: str
    """With a line break before and after, and without comments and long stretches of sums."""
    gaps: Sequence[tuple[int, int]]
    """For each such stretch, its place in `text` and its number of lines."""
    writer: str
    """The tool that the opening comment shows, where that matters. Otherwise empty."""
    taken: Words
    """The distinct words of the stretches."""

    @property
    def path(self) -> Path:
        return self.file.path

    def line_at(self, at: int) -> int:
        return self.text.count("\n", 0, at) + sum(lines for place, lines in self.gaps if place <= at)

    def error(self, line: int, problem: str, word: str = "") -> InputError:
        return self.file.error(line, problem, word)

    def error_at(self, at: int, problem: str) -> InputError:
        return self.error(self.line_at(at), problem, self.text[at : at + 20].partition("\n")[0])


def without_comments(piece: bytes, writer: str) -> bytes:
    if writer not in WHOLE_WORDS and not piece.isascii():
        piece = piece.replace("\xa0".encode(), b" ")
    if b"\\" not in piece:
        return piece
    return re.sub(r"\\(?<!\S\\).*" if writer in WHOLE_WORDS else r"\\.*", "", piece.decode()).encode()


def possible_headers(piece: bytes, line_starters: Words) -> set[str]:
    """The kinds of section that lines of this piece may start."""
    letters = string.ascii_letters.encode()
    likely = line_starters[line_starters.starts_with(letters)]
    if not (likely.ends_with(letters + b".") | (likely.lengths == len("sos1"))).any():  # The usual case, and quick.
        return set()
    return {_kind(header) for header in _HEADER.finditer("\n" + piece.decode())}


def sections_of(source: LpText) -> list[Section]:
    """The sections in their order. The first is of kind `min` or `max`, and holds the objective."""
    text = source.text
    if not (sense := re.match(rf"\s*({SENSE})(?!\S)([ \t]+multi-objectives)?", text, _FLAGS)):
        at = len(text) - len(text.lstrip())
        raise source.error_at(at, f"an LP file starts with Minimize or Maximize. Correct the line. {_OTHER_DIALECTS}")
    last = len(text) - len("end")
    while last > 0 and text[last + 2].isspace():  # `rstrip` would copy the text.
        last -= 1
    if not re.fullmatch(r"\send", text[last - 1 : last + 3], _FLAGS):
        raise InputError(
            f"{source.path} does not finish with End, so it is probably truncated. Copy or export it again. "
            f"{_OTHER_DIALECTS}"
        )
    if sense[2]:
        raise unsupported(source.path, "multiple objectives")

    headers = _headers(source, sense.end(), last)
    starts = [(sense[1][:3].lower(), sense.end(), 0), *((_kind(h), h.end(), len(h[1])) for h in headers)]
    sections = []
    for (kind, start, indent), end in zip(starts, [*(header.start() for header in headers), last], strict=True):
        if kind == "end":
            raise source.error_at(start, "more follows End. Keep one model in the file.")
        if kind not in _REFUSED:
            sections.append(Section(kind, start, end, source.line_at(start), indent))
        elif text[start:end].strip() or kind == "multiple scenarios":
            raise unsupported(source.path, kind)
    return sections


def _kind(header: re.Match[str]) -> str:
    return list(_KINDS)[(header.lastindex or 0) - 2]


def _headers(source: LpText, start: int, end: int) -> list[re.Match[str]]:
    """The keywords that start a line and are not columns of that name."""
    text = source.text
    found = [
        header
        for header in _HEADER.finditer(text, start, end)
        if not _IN_A_STATEMENT.match(text, header.end())
        and (len(header[0].split()) > 1 or not _OPEN_SUM.search(text, max(header.start() - 80, 0), header.start()))
    ]
    # `st` may be a column and `Subject To` may not, so the longest spelling is the header.
    rows = max((header for header in found if _kind(header) == "rows"), key=lambda h: len(h[0].strip()), default=None)
    headers: list[re.Match[str]] = []
    for header in found:
        if header is not rows and len(header[0].split()) == 1:
            in_objective = rows and header.start() < rows.start()
            if in_objective or _kind(header) == "rows" or _starts_a_sum(header):
                continue
            if headers and _kind(headers[-1]) in LISTS and _is_listed(source, header, headers):
                continue
        headers.append(header)
    return headers


def _starts_a_sum(header: re.Match[str]) -> bool:
    if _kind(header) == "bounds" and re.compile(r"[ \t]*[+-][\w.]+[ \t]*<").match(header.string, header.end()):
        return False
    return bool(_SIGN.match(header.string, header.end()))


def _is_listed(source: LpText, keyword: re.Match[str], headers: list[re.Match[str]]) -> bool:
    """Whether a keyword within a list of integers is a column."""
    text, word, current = source.text, keyword[0].strip(), headers[-1]
    deeper = len(keyword[1]) > len(current[1])
    if deeper and source.writer in ("Gurobi", "SCIP"):
        return True
    lists = next(header.start() for header in headers if _kind(header) in LISTS)
    taken = {header.end() for header in headers}
    uses = re.compile(rf"{re.escape(word)}(?<![^\s0-9+=<>:-]{re.escape(word)})(?![^\s+<>=-])")
    stored = (padded.tobytes() for _, padded in source.taken.by_width())
    in_sums = any(word.encode() in each and uses.search(each.replace(b"\0", b" ").decode()) for each in stored)
    if not in_sums and all(use.end() in taken for use in uses.finditer(text, 0, lists)):
        # PuLP ends with its binaries, sorted, and names the unused ones nowhere else.
        if source.writer != "PuLP" or current[0].strip() != "Binaries" or word in _PULP_HEADERS:
            return False
        if (names := text[current.end() :].split()[:-1]) != sorted(names):
            return False
        if len(word) <= len("bound"):
            return True
    elif deeper or (source.writer == "PuLP" and word not in _PULP_HEADERS):
        return True
    if re.compile(rf"\n[ \t]{{{len(current[1]) + 1},}}\S").search(
        text, lists
    ):  # Entries are indented, and this is not.
        return False
    problem = f"{word} may be a section or the column of that name. Rename the column, or write MPS."
    raise source.error_at(keyword.start() + 1, problem)
