"""Users' files as text: the one place that decompresses and decodes."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path

from xopen import xopen

from bipc.errors import InputError
from bipc.mip.names import reveal

LARGEST_TEXT = 2 * 2**30
"""Bytes in a file, after decompression."""

LONGEST_LINE = 256 * 2**20
"""Bytes without a line break. An LP file may hold its whole objective on one line."""

COMPRESSIONS = (".gz", ".bz2", ".xz")

# Before Python 3.11.5 a possessive quantifier on a group matches too much (gh-106052), so groups are atomic instead.
NUMBER = r"[+-]?+(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?>[eE][+-]?+[0-9]++|)"
"""A number as model files spell it. `float` alone would also take `nan`, `1_000` and the digits of other scripts."""

SAMPLE = 2**12
"""Bytes that are read for a look at a file's start."""

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1")
_CONTROL_Z = b"\x1a"  # DOS tools end a file with it.
MODEL_ENDINGS = (".mps", ".lp")
PLAN_ENDINGS = (".sol", ".json", ".mst")
"""In order of preference: a start may leave columns open."""


def split_name(path: Path) -> tuple[str, str]:
    """`Week.1.MPS.gz` gives `("Week.1", ".mps")`. The ending is empty unless it marks a model or a solution."""
    if path.suffix.lower() in COMPRESSIONS:
        path = Path(path.stem)
    ending = path.suffix.lower()
    return (path.stem, ending) if ending in (*MODEL_ENDINGS, *PLAN_ENDINGS) else (path.name, "")


def read_text(path: Path) -> str:
    """The file's text, with `\\n` line ends. Its content tells its compression and its encoding."""
    return b"".join(runs_of_lines(path, 2**22)).decode()


def runs_of_lines(path: Path, size: int) -> Iterator[bytes]:
    """The file's text in UTF-8, in runs of whole lines of about this size.

    ASCII needs no decoding, so it is passed on as it is read. From the first other byte on, the rest is held.
    """
    runs = _raw_runs(path, size)
    for run in runs:
        if _is_ascii(run):
            yield _with_line_feeds(run)
        else:
            rest = _with_line_feeds(_decoded(path, b"".join([run, *runs]).removesuffix(_CONTROL_Z)).encode())
            lines = io.BytesIO(rest)
            while part := lines.read(size):
                yield part + lines.readline()


def starts_in_ascii(path: Path) -> bool:
    return _is_ascii(next(_chunks(path, SAMPLE), b""))


def finite_number(word: str) -> float | None:
    """The number that a word spells, or None."""
    if re.fullmatch(NUMBER, word) and math.isfinite(number := float(word)):
        return number
    return None


def line_error(path: Path, text: str, at: int, problem: str, first_line: int = 1) -> InputError:
    """An error about the line that holds position `at`."""
    start = text.rfind("\n", 0, at) + 1
    line = text.count("\n", 0, start) + first_line
    shown = re.sub(r"[ \t]+", " ", reveal(text[max(start, at - 40) : at + 120].split("\n")[0])).strip(" ")
    return InputError(f"{path}, line {line} ({shown!r}): {problem}")


def _is_ascii(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data


def _with_line_feeds(text: bytes) -> bytes:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.removesuffix(_CONTROL_Z)


def _decoded(path: Path, data: bytes) -> str:
    import chardet  # It takes a tenth of a second to start, which ASCII files need not wait for.

    found = chardet.detect(data, max_bytes=len(data), include_encodings=_ENCODINGS, prefer_superset=True)["encoding"]
    try:
        text = data.decode(found) if found else None
    except UnicodeDecodeError:
        raise InputError(f"{path} is truncated or damaged {found} text. Export it again.") from None
    if text is None or "\0" in text:
        raise InputError(f"{path} is not text. Unpack a zip or tar archive, and save any other file as plain text.")
    # Read as Windows-1252, `é` in UTF-8 is `Ã©`. A name that is spelt in both would make two columns.
    if found == "Windows-1252" and re.search(rb"\xc3[\x80-\xbf]", data):
        raise InputError(f"{path} mixes UTF-8 with another encoding. Save it as UTF-8, and check its accented letters.")
    return text.lstrip("\ufeff")


def _raw_runs(path: Path, size: int) -> Iterator[bytes]:
    unfinished = list[bytes | memoryview]()
    for chunk in _chunks(path, size):
        if end := chunk.rfind(b"\n") + 1:
            yield b"".join([*unfinished, memoryview(chunk)[:end]])
            unfinished = []
        unfinished.append(chunk[end:])
    if last := b"".join(unfinished):
        yield last


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    """Unpacking stops at the limits, since a small compressed file can hold more than fits in memory."""
    total = unbroken = 0
    for chunk in _unpacked(path, size):
        total += len(chunk)
        unbroken = 0 if b"\n" in chunk or b"\r" in chunk else unbroken + len(chunk)
        if total > LARGEST_TEXT:
            raise InputError(
                f"{path} holds more than {LARGEST_TEXT / 2**30:g} GiB of text, the limit for one file. "
                "Pass a model of this size to bipc from Python instead."
            )
        if unbroken > LONGEST_LINE:
            raise InputError(f"{path} has a line of over {LONGEST_LINE / 2**20:g} MiB, the limit. Write it as MPS.")
        yield chunk


def _unpacked(path: Path, size: int) -> Iterator[bytes]:
    try:
        # Given a name, xopen trusts its ending. But browsers unpack a download and leave the `.gz`.
        with (
            path.open("rb") as file,
            open(file.fileno(), "rb", closefd=False) as unnamed,
            xopen(unnamed, "rb", threads=0) as stream,
        ):
            while chunk := stream.read(size):
                yield chunk
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name one file in it.") from None
    except MemoryError:
        raise
    except Exception as error:  # Each decompressor has errors of its own.
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
        raise InputError(f"{path} is a truncated or damaged compressed file ({error}). Copy it again.") from None
