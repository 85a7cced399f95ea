"""What one fit leaves in its store so that the next, with more models, repeats no solve."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from bipc.dataset.sets import instance_key
from bipc.formats.read import read
from bipc.storage import Record
from bipc.tasks import Store

_KEY = "order-of-models"


def in_order_of_arrival(sources: Sequence[object], store: Store | None) -> list[object]:
    """The models that earlier fits have seen, in their order then, followed by the new ones.

    The order decides the reference and the split, and through them the keys of most stored solves.
    """
    if store is None:
        return list(sources)
    stored = store.get(_KEY)
    known: list[str] = [] if stored is None else stored.facts["order"]
    names = [_identity(source) for source in sources]
    if (order := list(dict.fromkeys([*known, *names]))) != known:
        store.put(_KEY, Record({"order": order}))
    place = {name: at for at, name in enumerate(order)}
    return [sources[at] for at in sorted(range(len(sources)), key=lambda at: place[names[at]])]


def _identity(source: object) -> str:
    """Models built in a loop often share one name, so those in memory go by their data."""
    return Path(source).name if isinstance(source, str | os.PathLike) else instance_key(read(source))
