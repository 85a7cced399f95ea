"""Instance sets: the structure stored once, and for each instance only what differs from the reference."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bipc.atomic import atomic_folder
from bipc.errors import InputError
from bipc.history.matching.naming import Naming
from bipc.mip.arrays import entries_at, entry_keys
from bipc.mip.instance import Instance
from bipc.mip.special.carried import SpecialPart
from bipc.mip.structure import Structure
from bipc.storage import Arrays, Record, digest, load_record, nest, require_format, save_record, unnest, write_json

VECTORS = ("cost", "lower", "upper", "row_lower", "row_upper")
SPLITS = ("train", "validation", "test")
KEEP_TOGETHER = "Keep only models of one structure together."

_KIND, _VERSION = "instance set", 3
"""Version 2 adds the file of `Changes`, and 3 special constraints. A set is written as the lowest that holds it."""
_NO_SPECIAL = "no_special"
_CHANGES = "changes.safetensors"


def split_of(index: int) -> str:
    """Four in six instances train, one validates and one tests. Raising the count moves none of them."""
    return SPLITS[max(index % 6 - 3, 0)]


def split_without_test(index: int) -> str:
    """Every fifth instance validates."""
    return "validation" if index % 5 == 4 else "train"


def difference(reference: Instance, instance: Instance) -> Record:
    """What turns the reference into this instance, whose rows and columns must be in the same order."""
    arrays: Arrays = {}
    for part in VECTORS:
        new = getattr(instance, part)
        if len(at := np.flatnonzero(new != getattr(reference, part))):
            arrays |= {f"{part}.at": at.astype(np.int32), f"{part}.value": new[at]}
    if instance.matrix is not reference.matrix and (changed := (instance.matrix != reference.matrix).tocsr()).nnz:
        changed.sort_indices()
        keys = entry_keys(changed)
        arrays |= {"matrix.at": keys, "matrix.value": entries_at(instance.matrix, keys)}
    if instance.special is not reference.special:
        old, own = _special_arrays(reference), _special_arrays(instance)
        arrays |= {name: new for name, new in own.items() if name not in old or not np.array_equal(new, old[name])}
        if not own:
            arrays[_NO_SPECIAL] = np.ones(1, dtype=bool)
    facts = {"name": instance.name, "offset": instance.offset, "features": dict(instance.features)}
    return Record(facts, arrays)


def _special_arrays(instance: Instance) -> Arrays:
    return {} if instance.special is None else nest("special", instance.special.arrays())


def _special_from(arrays: Arrays) -> SpecialPart | None:
    return SpecialPart.from_arrays(own) if (own := unnest("special", arrays)) else None


def patched(reference: Instance, change: Record) -> Instance:
    """The inverse of `difference`."""
    parts: dict[str, Any] = {}
    for part in VECTORS:
        if f"{part}.at" in change.arrays:
            parts[part] = getattr(reference, part).copy()
            parts[part][change.arrays[f"{part}.at"]] = change.arrays[f"{part}.value"]
    if "matrix.at" in change.arrays:
        old, keys, values = reference.matrix, change.arrays["matrix.at"], change.arrays["matrix.value"]
        old_keys = entry_keys(old)
        at = np.searchsorted(old_keys, keys)
        known = at < len(old_keys)
        known[known] = old_keys[at[known]] == keys[known]
        data = old.data.copy()
        data[at[known]] = values[known]
        matrix = csr_array((data, old.indices, old.indptr), shape=old.shape)
        if not known.all() or not values.all():
            matrix = matrix + csr_array((values[~known], np.divmod(keys[~known], old.shape[1])), shape=old.shape)
            matrix.eliminate_zeros()
            matrix.sort_indices()
        parts["matrix"] = matrix
    if _NO_SPECIAL in change.arrays:
        parts["special"] = None
    elif unnest("special", change.arrays):
        parts["special"] = _special_from(_special_arrays(reference) | change.arrays)
    return replace(reference, **parts, **change.facts)


@dataclass(frozen=True)
class Member:
    name: str
    split: str
    key: str
    """A hash of the instance's data. Stored solves are filed under it."""
    file: str


@dataclass(eq=False)
class Changes:
    """What a set keeps of a series whose names change. Its instances have keys for names, and are padded."""

    naming: Naming
    last: str = ""
    moments: tuple[str, ...] = ()
    """The latest instance outside the test split, and its columns' keys in absolute time, if an index moves."""

    def record(self) -> Record:
        naming = self.naming.record()
        return Record({"naming": naming.facts, "last": self.last, "moments": self.moments}, naming.arrays)

    @classmethod
    def from_record(cls, record: Record) -> Changes:
        facts = record.facts
        return cls(Naming.from_record(Record(facts["naming"], record.arrays)), facts["last"], tuple(facts["moments"]))


@dataclass(frozen=True, eq=False)
class InstanceSet:
    """A stored series. Instances are rebuilt on demand, so memory does not grow with their number."""

    folder: Path
    members: tuple[Member, ...]
    reference_key: str
    sources: Mapping[str, str] = field(default_factory=dict)
    """By name, the `instance_key` of each of a user's models as it was read. It is not stored."""

    @classmethod
    def write(
        cls,
        folder: Path,
        reference: Instance,
        instances: Iterable[tuple[Instance, str]],
        changes: Changes | None = None,
    ) -> InstanceSet:
        """Store instances, each with its split. They are matched to the reference by name."""
        structure = Structure.of(reference)
        reference_key = instance_key(reference)
        members: dict[str, Member] = {}
        with atomic_folder(folder) as scratch:
            save_record(scratch / "reference.safetensors", _reference_record(reference), "reference instance")
            for index, (instance, split) in enumerate(instances):
                if instance.name in members:
                    raise InputError(f"Two instances are called {instance.name}. Give each its own name.")
                aligned = structure.align(instance, reference.name, KEEP_TOGETHER)
                change = difference(reference, aligned)
                file = f"instances/{index:06}.safetensors"
                save_record(scratch / file, change, "instance")
                key = digest(reference_key, Record({**change.facts, "name": ""}, change.arrays))
                members[instance.name] = Member(instance.name, split, key, file)
            listing = [vars(member) for member in members.values()]
            if changes is not None:
                save_record(scratch / _CHANGES, changes.record(), "changes")
            index_file = {"kind": _KIND, "version": _VERSION, "reference_key": reference_key, "members": listing}
            write_json(scratch / "set.json", index_file)
        return cls(folder, tuple(members.values()), reference_key)

    @classmethod
    def open(cls, folder: Path) -> InstanceSet:
        path = folder / "set.json"
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            require_format(path, content, _KIND, _VERSION)
            return cls(folder, tuple(Member(**member) for member in content["members"]), content["reference_key"])
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{folder} is not an instance set: its set.json is missing or damaged.") from None

    @cached_property
    def reference(self) -> Instance:
        record = load_record(self.folder / "reference.safetensors", "reference instance")
        arrays, structure = record.arrays, Structure.from_arrays(record.arrays)
        shape = len(structure.row_names), len(structure.column_names)
        families = unnest("family", arrays)
        parts: dict[str, Any] = vars(structure) | {part: arrays[part] for part in VECTORS}
        return Instance(
            **parts,
            matrix=csr_array((arrays["data"], arrays["indices"], arrays["indptr"]), shape=shape),
            offset=record.facts["offset"],
            name=record.facts["name"],
            features=record.facts["features"],
            families={name: families[name] for name in record.facts["families"]},
            special=_special_from(arrays),
        )

    @cached_property
    def changes(self) -> Changes | None:
        """None for a series whose names are fixed."""
        path = self.folder / _CHANGES
        return Changes.from_record(load_record(path, "changes")) if path.exists() else None

    def split(self, *splits: str) -> tuple[Member, ...]:
        return tuple(member for member in self.members if member.split in splits)

    def change(self, member: Member) -> Record:
        return load_record(self.folder / member.file, "instance")

    def instance(self, member: Member) -> Instance:
        return patched(self.reference, self.change(member))

    def instances(self, members: Sequence[Member]) -> Iterator[Instance]:
        return (self.instance(member) for member in members)


def instance_key(instance: Instance) -> str:
    """A hash of the model, whatever it is called."""
    return digest(Record({}, _reference_record(instance).arrays), float(instance.offset))


def _reference_record(reference: Instance) -> Record:
    matrix = reference.matrix
    arrays = {part: getattr(reference, part) for part in VECTORS} | Structure.of(reference).arrays()
    arrays |= {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr} | _special_arrays(reference)
    facts = {
        "name": reference.name,
        "offset": reference.offset,
        "features": dict(reference.features),
        "families": list(reference.families),
    }
    return Record(facts, arrays | nest("family", dict(reference.families)))
