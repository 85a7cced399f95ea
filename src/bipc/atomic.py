"""Replacing a file or a folder whole or not at all, with the permissions that it had or that its sources allow."""

from __future__ import annotations

import errno
import fcntl
import os
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bipc.errors import BipcError

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")
_MOST_LINKS = 40


class OutputError(BipcError, OSError):
    """A file could not be written. It has the `errno` of the cause, and the user's name for the file."""

    def __str__(self) -> str:
        full = self.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some disk space" if full else "Check the path and its permissions"
        return f"{self.filename} cannot be written: {self.strerror}. {remedy}, or choose another place."


@dataclass(frozen=True)
class Readers:
    """Who may read some source files, and so what is made from them. `Readers()` is everybody."""

    closed: frozenset[tuple[Path, int | None]] = frozenset()
    """Each file or folder that keeps other users out, with the group that it lets in, if any."""

    @classmethod
    def of(cls, sources: Iterable[object]) -> Readers:
        """Only regular files count. A model in memory, or a pipe, says nothing about who may read it."""
        files = {Path(one).resolve() for one in sources if isinstance(one, str | os.PathLike) and os.path.isfile(one)}
        folders = {folder for file in files for folder in file.parents}
        closed = set()
        for paths, others, group in ((files, stat.S_IROTH, stat.S_IRGRP), (folders, stat.S_IXOTH, stat.S_IXGRP)):
            for path in paths:
                if not (status := path.stat()).st_mode & others:
                    # With an access list, the group's bits are only a limit on that list.
                    closed.add((path, status.st_gid if status.st_mode & group and not _has_list(path) else None))
        return cls(frozenset(closed))

    def __and__(self, other: Readers) -> Readers:
        return Readers(self.closed | other.closed)

    def restrict(self, path: Path) -> None:
        """Take from a file or a folder the permissions that let anyone else in."""
        if self.closed and (groups := self._groups(path)):
            _restrict(path, groups)

    @contextmanager
    def guarding(self, folder: Path) -> Iterator[None]:
        """Restrict a folder of bipc's own before the block writes to it, and the files in it afterwards."""
        if groups := self._groups(folder):
            with errors_of(folder):
                folder.resolve().mkdir(parents=True, exist_ok=True)
            _restrict(folder, groups)
        try:
            yield
        finally:
            for path in folder.rglob("*") if groups else ():
                _restrict(path, groups)

    def _groups(self, path: Path) -> set[int | None]:
        """A closed folder around both the source and the copy keeps the same people out of both, and is left out."""
        real = Path(os.path.realpath(path))
        return {group for source, group in self.closed if not real.is_relative_to(source)}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other thread or process holds the folder's lock. It ends with the block, or with the process."""
    with errors_of(folder):
        handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def atomic_file(path: Path, readers: Readers = Readers(), like: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds. A pipe or device gets a copy instead.

    The file takes the permissions of the one that it replaces, or of `like`, as far as `readers` allows.
    """
    if is_stream(path):
        with _copied_to_stream(path) as scratch:
            yield scratch
        return
    target = Path(os.path.realpath(path))
    scratch = _scratch(target)
    try:
        with errors_of(path):
            replaces = _prepare(like or target)
            scratch.touch(0o600 if replaces else 0o666, exist_ok=False)
            readers.restrict(scratch)
        with errors_of(path, within=scratch):
            yield scratch
        with errors_of(path):
            keep_permissions(like or target, scratch)
            readers.restrict(scratch)
            os.replace(scratch, target)
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a scratch folder that replaces `path` only if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch, old = _scratch(target), _scratch(target)
    try:
        with errors_of(path):
            scratch.mkdir(0o700 if _prepare(target) else 0o777)
        with errors_of(path, within=scratch):
            yield scratch
        with errors_of(path):
            for new in (*scratch.rglob("*"), scratch):
                keep_permissions(target / new.relative_to(scratch), new)
            if target.exists():
                target.rename(old)
            scratch.rename(target)
    finally:
        if os.path.lexists(old) and not target.exists():
            old.rename(target)
        shutil.rmtree(scratch, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)


def is_stream(path: Path) -> bool:
    """Whether the path is a pipe, a device, or an open descriptor such as `/dev/stdout`, wherever that leads."""
    return descriptor(path) is not None or (os.path.exists(path) and not path.is_file() and not path.is_dir())


def descriptor(path: Path) -> int | None:
    """The descriptor of this process that a path such as `/dev/stdout` or `/dev/fd/3` names."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / os.readlink(path)
    return None


@contextmanager
def _copied_to_stream(path: Path) -> Iterator[Path]:
    with errors_of(path), tempfile.TemporaryDirectory(prefix="bipc-") as folder:
        yield (scratch := Path(folder) / "content")
        number = descriptor(path)
        for printed in (sys.stdout, sys.stderr):
            if number is not None and printed is not None:
                printed.flush()
        # Opening /dev/stdout afresh would empty the file that it is redirected to.
        with scratch.open("rb") as source, open(path if number is None else os.dup(number), "wb") as stream:
            shutil.copyfileobj(source, stream)


@contextmanager
def errors_of(path: Path, within: Path | None = None) -> Iterator[None]:
    """Report a failure under the user's name for the file. With `within`, errors about other files pass as they are."""
    try:
        yield
    except OSError as error:
        if isinstance(error, BrokenPipeError) and descriptor(path) == 1:
            raise  # As in `| head`, which is no fault.
        if within is not None and isinstance(error.filename, str | os.PathLike):
            if not Path(error.filename).is_relative_to(within):
                raise
            path = path / Path(error.filename).relative_to(within)
        raise OutputError(error.errno, error.strerror or str(error), str(path)) from None


def _scratch(path: Path) -> Path:
    return path.parent / f".{path.name[:50]}.{uuid.uuid4().hex[:12]}.tmp"


def _prepare(target: Path) -> bool:
    """Make the target's folder, and say whether there is something to replace."""
    try:
        target.stat()
    except FileNotFoundError:
        target.parent.mkdir(parents=True, exist_ok=True)
        return False
    return True


def _restrict(path: Path, groups: set[int | None]) -> None:
    with suppress(FileNotFoundError, PermissionError):  # FAT and some network shares have no modes.
        status = path.stat()
        denied = stat.S_IRWXO | (0 if groups == {status.st_gid} else stat.S_IRWXG)
        path.chmod(stat.S_IMODE(status.st_mode) & ~denied)


def _has_list(path: Path) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            return _ACCESS_LISTS[0] in os.listxattr(path)
    return False


def keep_permissions(old: Path, new: Path) -> None:
    """Give `new` the owner, mode and access lists of `old`, as far as this user and this file system can."""
    try:
        before = old.stat()
    except (FileNotFoundError, NotADirectoryError):
        return
    mode = stat.S_IMODE(before.st_mode)
    for owner, group in ((-1, before.st_gid), (before.st_uid, -1)):
        with suppress(OSError):
            os.chown(new, owner, group)
    if sys.platform == "linux":
        for name in _ACCESS_LISTS:
            with suppress(OSError):
                os.removexattr(new, name)  # One inherited from the folder could let more people in.
            with suppress(OSError):
                os.setxattr(new, name, os.getxattr(old, name))
    if new.stat().st_gid != before.st_gid:
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3  # Another group gets no more than everybody had.
    with suppress(PermissionError):  # FAT and some network shares have no modes.
        new.chmod(mode)
