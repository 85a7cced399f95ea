"""Replacing the bundle in a folder. It may hold the only copy of the days that `update` added, so those are kept."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from bipc.bundle import version_3
from bipc.bundle.folder import has_added_days, read_bundle, write_bundle, writing
from bipc.bundle.parts import Parts
from bipc.errors import InputError
from bipc.history.matching.indices import split_keys
from bipc.history.matching.naming import Naming
from bipc.history.matching.union import LITTLE
from bipc.mip.instance import dense_row
from bipc.mip.names import places
from bipc.mip.structure import Structure
from bipc.prediction.recent import Day, bettered, with_day_at
from bipc.storage import digest

P = TypeVar("P", bound=Parts)

_REMEDY = "Move that folder away, or choose another one."


def save(bundle: P, folder: Path, fitted_from: Collection[str] = ()) -> P:
    """Returns the bundle as it was written. `fitted_from` has the keys of models that the user is known to have."""
    version_3.encode_settings(bundle)  # A schedule that cannot be stored is refused before a folder is made.
    with writing(folder):
        known = {*fitted_from, *bundle.added, *bundle.history.days}
        if (old := predecessor(folder, bundle.structure, bundle.naming, known)) is not None:
            bundle = with_days_of(bundle, old)
        write(bundle, folder)
    return bundle


def write(bundle: Parts, folder: Path) -> None:
    """For a caller within `writing`, whose bundle descends from the one that is there."""
    write_bundle(folder, version_3.encode_settings(bundle), version_3.encode_arrays(bundle), bundle.readers)


def predecessor(folder: Path, structure: Structure, naming: Naming, known: Collection[str]) -> Parts | None:
    """The folder's bundle, if a successor with this structure and naming can take over its days.

    Raises `InputError` if added days other than the `known` ones would be lost.
    """
    try:
        old = Parts(**read_bundle(folder))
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


def added_days(bundle: Parts, apart_from: Collection[str] = ()) -> list[int]:
    """The places in the history of the days that `update` has added."""
    added = set(bundle.added).difference(apart_from)
    return [at for at, key in enumerate(bundle.history.days) if key in added]


def fits(old: Parts, structure: Structure, naming: Naming) -> bool:
    """Whether the columns of a bundle's days mean the same in a series with this structure and naming."""
    if old.structure.maximize != structure.maximize:
        return False
    if (old.naming.anchor or naming.anchor) and digest(old.naming.record()) != digest(naming.record()):
        return False
    ours, theirs = old.structure.column_names, structure.column_names
    if old.fingerprint is not None:
        return set(ours) == set(theirs)
    if np.mean(places(ours, theirs) >= 0) >= LITTLE:
        return True
    # Where columns come and go, history also speaks through their families.
    return old.history.memory is not None and set(split_keys(ours).families) == set(split_keys(theirs).families)


def with_days_of(new: P, old: Parts) -> P:
    """With the added days of a bundle that `fits`, apart from those that have dropped out of the new one."""
    history, structure, past = new.history, new.structure, old.history
    rows = added_days(old, apart_from=set(new.added).difference(history.days))
    points = history.embedding.translated(past.points[rows], structure, past.embedding, old.structure)
    for row, point in zip(rows, points, strict=True):
        if past.memory is None:
            columns, plan = old.structure.column_names, dense_row(past.plans, row)
        else:
            present = np.flatnonzero(past.memory.present[row])
            columns, plan = tuple(past.memory.keys[at] for at in present), dense_row(past.memory.plans, row)[present]
        same = len(columns) == len(structure.column_names) and (places(columns, structure.column_names) >= 0).all()
        day = Day(past.days[row], columns, plan, past.objectives[row], point, bool(same))
        if day.key in history.days:
            history = bettered(history, structure, day)
            continue
        history = with_day_at(history, structure, day, len(history.objectives), past.day_weights[row])
        if row == len(past.objectives) - 1 and new.last_plan is not None:
            new = replace(new, last_plan=old.last_plan or new.last_plan)
    if history is not new.history:
        new = replace(new.with_history(history), readers=new.readers & old.readers)
    if (updates := new.updates or old.updates) is not None:
        updates = replace(updates, most_days=max(updates.most_days, len(history.objectives)))
    return replace(new, added=tuple(dict.fromkeys((*old.added, *new.added))), updates=updates)
