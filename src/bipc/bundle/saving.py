"""Replacing the bundle in a folder. It may hold the only copy of the days that `update` added, so those are kept."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from bipc.bundle import version_3
from bipc.bundle.bundle import Bundle
from bipc.bundle.days import added_days, fits, with_days_of
from bipc.bundle.folder import has_added_days, write_bundle, writing
from bipc.errors import InputError
from bipc.matching.naming import Naming
from bipc.mip.structure import Structure

_REMEDY = "Move that folder away, or choose another one."


def save(bundle: Bundle, folder: Path, fitted_from: Collection[str] = ()) -> Bundle:
    """Returns the bundle as it was written. `fitted_from` has the keys of models that the user is known to have."""
    version_3.encode_settings(bundle)  # A schedule that cannot be stored is refused before a folder is made.
    with writing(folder):
        known = {*fitted_from, *bundle.added, *bundle.history.days}
        if (old := predecessor(folder, bundle.structure, bundle.naming, known)) is not None:
            bundle = with_days_of(bundle, old)
        write(bundle, folder)
    return bundle


def write(bundle: Bundle, folder: Path) -> None:
    """For a caller within `writing`, whose bundle descends from the one that is there."""
    write_bundle(folder, version_3.encode_settings(bundle), version_3.encode_arrays(bundle), bundle.readers)


def predecessor(folder: Path, structure: Structure, naming: Naming, known: Collection[str]) -> Bundle | None:
    """The folder's bundle, if a successor with this structure and naming can take over its days.

    Raises `InputError` if added days other than the `known` ones would be lost.
    """
    try:
        old = Bundle.load(folder)
    except InputError as error:
        if has_added_days(folder):
            raise InputError(
                f"{folder} holds days that `update` added, which cannot be kept while it does not open. "
                f"{_REMEDY} The cause: {error}"
            ) from None
        return None
    if fits(old, structure, naming):
        return old
    if lost := added_days(old, apart_from=known):
        raise InputError(
            f"{folder} holds days that `update` added ({len(lost):,}), and replacing it would lose them: their columns "
            f"or their objective's sense are not those of the new bundle. {_REMEDY}"
        )
    return None
