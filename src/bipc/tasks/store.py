"""Finished results on disk, one atomically written file per key."""

from __future__ import annotations

import errno
import filecmp
import json
import re
import shutil
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from bipc.atomic import atomic_file
from bipc.errors import BipcError, InputError
from bipc.storage import Record, digest, load_record, save_record

_KIND = "task result"
_SAFE_NAME = re.compile(r"[0-9a-z][0-9a-z_-]{0,99}")


class Store:
    """A folder of records. It needs no lock: every writer renames a complete file of its own into place."""

    def __init__(self, folder: Path, *, copies: Path | None = None) -> None:
        """`copies` is a folder that gets a copy of each record that is read or written, for `take_in` elsewhere."""
        self.folder = Path(folder).absolute()
        self._copies = None if copies is None else Path(copies).absolute()
        self.failure_log = self.folder / "failures.jsonl"
        self._damaged: set[str] = set()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot hold results: {error.strerror}. Choose another folder.") from error

    @property
    def damaged(self) -> int:
        """How many entries were found damaged."""
        return len(self._damaged)

    def path(self, key: str) -> Path:
        return self.folder / f"{key if _SAFE_NAME.fullmatch(key) else digest(key)}.safetensors"

    def get(self, key: str) -> Record | None:
        """The record stored under `key`, or None if it is missing or damaged."""
        path = self.path(key)
        try:
            record = load_record(path, _KIND) if path.exists() else None
        except (InputError, OSError):
            self._damaged.add(key)
            return None
        if record is not None and self._copies is not None:
            _copy(path, self._copies)
        return record

    def put(self, key: str, record: Record) -> None:
        try:
            save_record(self.path(key), record, _KIND)
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            raise BipcError(
                f"A result could not be saved in {self.folder}: {error.strerror or error}. "
                f"{'Free some disk space' if full else 'Make the folder writable'} and run the same command again; "
                "finished results are kept."
            ) from error
        if self._copies is not None:
            _copy(self.path(key), self._copies)

    def take_in(self, folder: Path) -> None:
        """Move the intact records of another folder here. They replace those under the same keys."""
        other = Store(folder)
        for path in list(other.folder.glob("*.safetensors")):
            if other.get(path.stem) is not None:
                _copy(path, self.folder)
            path.unlink()

    def log_failure(self, name: str, key: str, error: str) -> None:
        """Add a line to the failure log, if the disk takes it."""
        entry = {"time": datetime.now(UTC).isoformat(timespec="seconds"), "name": name, "key": key, "error": error}
        line = json.dumps(entry).encode() + b"\n"
        # One unbuffered write in append mode keeps the lines of two runs apart.
        with suppress(OSError), self.failure_log.open("ab", buffering=0) as log:
            log.write(line)


def _copy(path: Path, folder: Path) -> None:
    target = folder / path.name
    if not (target.exists() and filecmp.cmp(path, target, shallow=False)):
        with atomic_file(target) as scratch:
            shutil.copyfile(path, scratch)
