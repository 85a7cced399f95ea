"""What one fit leaves in its store so that the next, with more models, repeats no solve."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bipc.errors import InputError
from bipc.formats.read import read
from bipc.history.labels import Label, Labels
from bipc.history.sets import VECTORS, InstanceSet, instance_key
from bipc.mip.arrays import entry_keys
from bipc.mip.instance import Instance
from bipc.storage import Record, digest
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
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    try:
        return instance_key(read(source))
    except InputError:
        return "unreadable"  # Storing the series says why.


def key_of_any_width(instance: Instance, settings: str) -> str:
    """Padding only appends zeros, so the non-zeros and their places tell the instance whatever the union's size."""
    vectors = [np.trim_zeros(getattr(instance, part), "b") for part in VECTORS]
    places = np.divmod(entry_keys(instance.matrix), instance.num_columns)
    integer = np.flatnonzero(instance.integer & ((instance.lower != 0) | (instance.upper != 0)))
    data = *vectors, *places, instance.matrix.data, integer, instance.maximize, float(instance.offset)
    return digest("label of any width", settings, *data)


class EarlierLabels:
    """Labels that outlast a series' growth. A new row or column changes the key of every padded instance."""

    def __init__(self, instances: InstanceSet, store: Store, settings: str) -> None:
        self._instances, self._store = instances, store
        self._keys = {one.name: key_of_any_width(one, settings) for one in instances.instances(instances.members)}

    def found(self) -> dict[str, Label]:
        """Those of fits with other rows or columns. Under the same ones, the stored solves are found as usual."""
        labels = {}
        for name, key in self._keys.items():
            record = self._store.get(key)
            if record is not None and record.facts["reference"] != self._instances.reference_key:
                labels[name] = Label.from_record(record).resized(self._instances.reference.num_columns)
        return labels

    def keep(self, labels: Labels) -> None:
        for name, label in labels.items():
            if label.objective is not None and label.status != "given" and self._store.get(self._keys[name]) is None:
                record = label.record()
                facts = record.facts | {"reference": self._instances.reference_key}
                self._store.put(self._keys[name], Record(facts, record.arrays))
