"""A bundle on disk: a folder of two files, which is replaced as a whole and never at a user's expense."""

from __future__ import annotations

import json
import os
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bipc.bundle import version_1, version_2
from bipc.errors import InputError
from bipc.outputs import head, is_foreign, is_record, require_store, require_writable
from bipc.storage import Record, atomic_file, atomic_folder, load_record, require_format, save_record, write_json

_CODECS = {1: version_1, 2: version_2}
_INDEX, _ARRAYS = "bundle.json", "arrays.safetensors"
_LITTER = re.compile(r"\.DS_Store|\.+(bundle\.json|arrays\.safetensors)(\.[0-9a-f]{12}\.tmp)+")
"""What a file manager, or a save that was killed, leaves in a bundle."""


def write_bundle(folder: Path, index: dict[str, Any], arrays: Record) -> None:
    _require_no_loss(folder)
    with ExitStack() as stack:
        if _must_stay(folder):
            paths = [stack.enter_context(atomic_file(folder / name)) for name in (_ARRAYS, _INDEX)]
        else:
            scratch = stack.enter_context(atomic_folder(folder))
            paths = [scratch / _ARRAYS, scratch / _INDEX]
        save_record(paths[0], arrays, "bundle", index["version"])
        write_json(paths[1], index)


def read_bundle(folder: Path) -> dict[str, Any]:
    """The arguments for `Bundle`, from the codec of the folder's version."""
    path = folder / _INDEX
    if not path.is_file():
        raise InputError(f"{folder} is not a bundle: it has no {_INDEX}. Make one with `bipc fit`.")
    try:
        index = json.loads(path.read_bytes())
        require_format(path, index, "bundle", max(_CODECS))
        codec = _CODECS[index["version"]]
        try:
            settings = codec.decode_settings(index)
        except InputError as error:
            raise InputError(f"{path} is damaged: {error} Correct it, or fit again.") from None
        return dict(settings | codec.decode_arrays(load_record(folder / _ARRAYS, "bundle", index["version"])))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is damaged ({error}). Restore it, or fit again.") from None


def require_replaceable(folder: Path) -> None:
    """Find out before a fit that its bundle, or the finished solves beside it, could not be kept there."""
    _require_no_loss(folder)
    work = Path(f"{os.path.realpath(folder)}.work")
    require_store(work)
    require_writable(folder, folder if _must_stay(folder) else work.parent)


def _require_no_loss(folder: Path) -> None:
    """Saving replaces the folder, so it must hold nothing but an earlier bundle."""
    if not os.path.exists(folder):
        return
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, and a bundle is a folder. Choose another name.")
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"{folder} is write-protected. Choose another folder for the bundle, or make it writable.")
    # One recognised file vouches for the other, so that fitting again mends a damaged bundle.
    ours = is_record(head(folder / _ARRAYS)) or re.search(rb'"kind"\s*:\s*"bundle"', head(folder / _INDEX))
    for path in sorted(folder.iterdir()):
        if is_foreign(path, lambda _: ours) if path.name in (_INDEX, _ARRAYS) else not _LITTER.fullmatch(path.name):
            raise InputError(f"{folder} holds {path.name}, which is no part of a bundle. Choose a new or empty folder.")


def _must_stay(folder: Path) -> bool:
    """A mount point cannot be swapped for a new folder, a shell would stay in the old one, and links would be cut."""
    return os.path.isdir(folder) and (
        os.path.ismount(folder.resolve())
        or folder.samefile(".")
        or any((folder / name).is_symlink() for name in (_INDEX, _ARRAYS))
    )
