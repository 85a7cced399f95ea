"""A bundle on disk: two files in a folder, which change in one step. Other files in the folder are left alone.

`bundle.json` holds the checksum of its arrays, so replacing that file is the switch from one bundle to the next:

1. The new arrays are written beside the old ones, with their checksum in the name.
2. `bundle.json` is replaced.
3. The new arrays take the place of the old ones. Until then, readers find them by the checksum.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bipc.atomic import Readers, atomic_file, errors_of, locked
from bipc.bundle import version_1, version_2, version_3
from bipc.errors import InputError
from bipc.outputs import contents, head, is_foreign, is_record, require_store, require_writable
from bipc.storage import Record, json_bytes, load_record, record_bytes, require_format

_CODECS = {1: version_1, 2: version_2, 3: version_3}
_INDEX, _ARRAYS = "bundle.json", "arrays.safetensors"
_UNFINISHED = r"{0}\.[0-9a-f]{{32}}|\.+{0}[.0-9a-f]*(\.[0-9a-f]{{12}}\.tmp)+"
"""What a writer that was killed leaves beside the file of a given name."""


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """The lock that every writer holds, from reading the bundle that is there until `write_bundle` has replaced it."""
    require_own(folder)
    with errors_of(folder):
        Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)
    with locked(folder):
        yield


def write_bundle(folder: Path, index: dict[str, Any], arrays: Record, readers: Readers) -> None:
    """Call it within `writing`."""
    content, checksum = record_bytes(arrays, "bundle", index["version"])
    try:
        _write(_waiting(folder, checksum), content, readers, like=folder / _ARRAYS)
        _write(folder / _INDEX, json_bytes(index | {"arrays": checksum}), readers)
    finally:
        _settle(folder)


def read_bundle(folder: Path) -> dict[str, Any]:
    """The arguments for `Bundle`, from the codec of the folder's version. It takes no lock."""
    path = folder / _INDEX
    if not path.is_file():
        raise InputError(f"{folder} is not a bundle: it has no {_INDEX}. Make one with `bipc fit`.")
    while True:
        text = path.read_bytes()
        try:
            return _decoded(folder, text)
        except (InputError, FileNotFoundError):
            if path.read_bytes() == text:  # Otherwise a writer has switched to the next bundle meanwhile.
                raise


def has_added_days(folder: Path) -> bool:
    """Whether the folder's arrays are intact and have been updated, whatever the state of its `bundle.json`."""
    try:
        return bool(load_record(folder / _ARRAYS, "bundle", version=2**31).facts.get("added"))
    except InputError:
        return False


def require_replaceable(folder: Path) -> None:
    """Find out before a fit that its bundle, or the finished solves beside it, could not be kept there."""
    require_own(folder)
    work = Path(f"{os.path.realpath(folder)}.work")
    require_store(work)
    require_writable(folder, folder)
    require_writable(work, work)


def require_own(folder: Path) -> None:
    """The folder is new, empty or a bundle, and no file of the user's has the name of one of ours."""
    if not os.path.exists(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a bundle is a folder. Choose another name.")
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"{folder} is write-protected. Choose another folder for the bundle, or make it writable.")
    # One recognised file vouches for the other, so that fitting again mends a damaged bundle.
    ours = is_record(head(folder / _ARRAYS)) or re.search(rb'"kind"\s*:\s*"bundle"', head(folder / _INDEX))
    for path in contents(folder):
        if path.name in (_INDEX, _ARRAYS):
            foreign = is_foreign(path, lambda _: ours)
        else:
            foreign = not ours and not _is_unfinished(path, _ARRAYS)
        if foreign:
            raise InputError(f"{folder} holds {path.name}, which is no part of a bundle. Choose a new or empty folder.")


def _decoded(folder: Path, text: bytes) -> dict[str, Any]:
    path = folder / _INDEX
    try:
        index = json.loads(text)
        require_format(path, index, "bundle", max(_CODECS))
        codec = _CODECS[index["version"]]
        try:
            settings = codec.decode_settings(index)
        except InputError as error:
            raise InputError(f"{path} is damaged: {error} Correct it, or fit again.") from None
        record, file = _arrays(folder, index)
        # Writing to this folder again keeps the files' permissions, so they limit only copies elsewhere.
        closed = {(folder.resolve() if at == file else at, group) for at, group in Readers.of([file]).closed}
        return dict(settings | codec.decode_arrays(record), readers=Readers(frozenset(closed)))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or fit again.") from None


def _arrays(folder: Path, index: dict[str, Any]) -> tuple[Record, Path]:
    """The arrays that go with the index, and their real path."""
    if (checksum := _checksum(index)) is not None:
        with suppress(InputError, FileNotFoundError):
            return load_record(path := _waiting(folder, checksum), "bundle", index["version"], checksum), path
    return load_record(folder / _ARRAYS, "bundle", index["version"], checksum), (folder / _ARRAYS).resolve()


def _checksum(index: dict[str, Any]) -> str | None:
    if index["version"] < 3:
        return None
    if not re.fullmatch("[0-9a-f]{32}", index["arrays"]):
        raise ValueError("arrays must be a checksum")
    return str(index["arrays"])


def _waiting(folder: Path, checksum: str) -> Path:
    return Path(f"{os.path.realpath(folder / _ARRAYS)}.{checksum}")


def _write(path: Path, content: bytes, readers: Readers, like: Path | None = None) -> None:
    with atomic_file(path, readers, like) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # Or a power cut could leave the new name on an empty file.


def _settle(folder: Path) -> None:
    """Put the arrays that the index names in their place, and remove what this writer or a killed one left over."""
    index, arrays = (Path(os.path.realpath(folder / name)) for name in (_INDEX, _ARRAYS))
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        if (checksum := _checksum(json.loads(index.read_bytes()))) is not None:
            os.replace(_waiting(folder, checksum), arrays)
    for file in (index, arrays):
        for path in file.parent.iterdir():
            if _is_unfinished(path, file.name):
                with suppress(OSError):
                    path.unlink()


def _is_unfinished(path: Path, name: str) -> bool:
    return re.fullmatch(_UNFINISHED.format(re.escape(name)), path.name) is not None
