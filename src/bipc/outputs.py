"""What an output may replace: nothing, an empty file, or what bipc wrote there before.

bipc's files are told by how they begin. That needs no marker beside them, and holds for those of every release.
"""

from __future__ import annotations

import errno
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from bipc.atomic import is_stream
from bipc.errors import InputError

_HEAD = 2**16
_CLUTTER = ("thumbs.db", "desktop.ini")


def head(path: Path, size: int = _HEAD) -> bytes:
    """A file's first bytes. Empty for anything that is not a readable file."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(size)
    except OSError:
        pass
    return b""


def is_foreign(path: Path, ours: Callable[[bytes], object]) -> bool:
    """Whether writing a file here would destroy something whose first bytes are not `ours`."""
    if not os.path.exists(path) or is_stream(path):
        return False
    return path.is_dir() or (path.stat().st_size > 0 and not ours(head(path)))


def contents(folder: Path) -> list[Path]:
    """What a folder holds, apart from hidden files and those that file managers leave."""
    if not os.path.isdir(folder):
        return []
    try:
        return sorted(p for p in folder.iterdir() if not p.name.startswith(".") and p.name.lower() not in _CLUTTER)
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror}. Choose another folder.") from None


def require_writable(path: Path, folder: Path) -> None:
    """Find out before the work that `path`, which is made in `folder`, could not be written."""
    try:
        path.stat()
    except OSError as error:
        if error.errno in (errno.ELOOP, errno.ENAMETOOLONG):
            raise InputError(f"{path} cannot be written: {error.strerror}. Choose another name.") from None
    real = Path(os.path.realpath(folder))
    nearest = next(parent for parent in (real, *real.parents) if os.path.lexists(parent))
    if not os.path.isdir(nearest) or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{path} cannot be written, because {nearest} is not a writable folder. Choose another place.")


def require_generated(path: Path, count: int = 1) -> None:
    """A generated model may replace an earlier one.

    `count` says that this is the first of so many numbered files, which are then checked before any is written.
    """
    series = [path]
    if count > 1 and path.name.endswith(first := "_0000.mps.gz"):
        numbered = re.compile(re.escape(path.name.removesuffix(first)) + r"_([0-9]{4}|[1-9][0-9]{4,})\.mps\.gz")
        series += [p for p in contents(path.parent) if (found := numbered.fullmatch(p.name)) and int(found[1]) < count]
    for one in series:
        if is_foreign(one, _is_generated):
            raise InputError(
                f"{one} exists and is not a model that bipc generated, so it is not replaced. Choose another folder."
            )


def is_record(start: bytes) -> bool:
    """Whether these bytes begin one of our safetensors files."""
    return start[8:].startswith(b'{"__metadata__":{"bipc":')


def is_store(folder: Path) -> bool:
    """Whether a folder holds our finished solves, and no file of the user's under the name of their log."""
    log = folder / "failures.jsonl"
    if is_foreign(log, lambda start: start.startswith(b'{"time": ') and b'"key": ' in start):
        return False
    # By name too, because a store whose records are damaged must still resume.
    return any(
        path == log or re.fullmatch(r"[0-9a-f]{32}\.safetensors", path.name) or is_record(head(path, 64))
        for path in contents(folder)
    )


def require_store(folder: Path) -> None:
    """Finished solves go into a new or empty folder, or one that has them already."""
    if (os.path.exists(folder) and not folder.is_dir()) or (contents(folder) and not is_store(folder)):
        raise InputError(
            f"{folder} is where bipc keeps finished solves, but it holds something else. "
            "Move it away, or choose another name for the output."
        )


def _is_generated(start: bytes) -> bool:
    # `write_mps` gives gzip no name and no time.
    if not start.startswith(b"\x1f\x8b\x08\0\0\0\0\0\0\xff"):
        return False
    try:
        text = zlib.decompressobj(wbits=31).decompress(start, 2**24)
    except zlib.error:
        return False
    layout = rb"(?:\* bipc-feature .*\n)*NAME \S+\n(?:OBJSENSE\n    MAX\n)?ROWS\n N  OBJ_*\n"
    return text.startswith(b"* bipc-feature ") or re.match(layout, text) is not None
