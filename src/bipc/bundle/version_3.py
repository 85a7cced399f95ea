"""Version 3 of the bundle, the one that is written. The stored names are frozen.

It adds to version 2 the cap and half-life of the history, and which model each of its days is. `bundle.json` also
holds the checksum of its arrays, which is the business of `folder.py`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from bipc.bundle import version_1, version_2
from bipc.bundle.parts import Parts
from bipc.bundle.summary import require_keys
from bipc.bundle.version_1 import by_stored_name
from bipc.correction.schedule import Schedule
from bipc.errors import InputError
from bipc.history import version_1 as operators
from bipc.prediction.recent import UpdateParams
from bipc.storage import Record, nest

VERSION = 3

_UPDATES = {"most_days": "most_days", "half_life": "half_life"}


def encode_settings(bundle: Parts) -> dict[str, Any]:
    """The content of `bundle.json`."""
    return {
        "kind": "bundle",
        "version": VERSION,
        "pays": bundle.pays,
        "updates": bundle.updates and by_stored_name(bundle.updates, _UPDATES),
        "schedule": _encode_schedule(bundle.schedule),
        "summary": by_stored_name(bundle.summary, version_1.SUMMARY),
    }


def decode_settings(index: dict[str, Any]) -> dict[str, Any]:
    """Arguments for `Bundle`."""
    require_keys("it", index, ("updates",))
    if (updates := index["updates"]) is not None:
        require_keys("updates", updates, _UPDATES, _UPDATES)
        updates = UpdateParams(**{field: updates[name] for name, field in _UPDATES.items()})
    return version_1.decode_settings(index) | {"updates": updates}


def encode_arrays(bundle: Parts) -> Record:
    """The content of `arrays.safetensors`."""
    learned = version_2.encode_learned(bundle.history, bundle.encoder)
    facts = learned.facts | {"added": bundle.added, "dropped": bundle.dropped, "days": bundle.history.days}
    arrays = learned.arrays | nest("structure", bundle.structure.arrays()) | nest("weights", bundle.weights)
    arrays |= nest("coverage", by_stored_name(bundle.coverage, version_1.COVERAGE))
    if not bundle.naming.plain:
        naming = bundle.naming.record()
        facts["naming"] = naming.facts
        arrays |= nest("naming", naming.arrays)
    if bundle.fingerprint is not None:
        arrays |= nest("fingerprint", bundle.fingerprint.arrays())
    if (last := bundle.last_plan) is not None:
        arrays |= nest("last", {"moments": version_2.packed(last.moments), "values": last.values})
    return Record(facts, arrays)


def decode_arrays(record: Record) -> dict[str, Any]:
    """Arguments for `Bundle`."""
    parts, facts = version_2.decode_arrays(record), record.facts
    parts.pop("updates", None)
    return parts | {"history": replace(parts["history"], keys=tuple(facts["days"])), "dropped": tuple(facts["dropped"])}


def _encode_schedule(schedule: Schedule) -> dict[str, Any]:
    names, starts = {one.name for one in schedule.neighbourhoods}, {one.name for one in schedule.starts}
    pairs = [
        (move, stored_scope)
        for move, title in operators.NEIGHBOURHOODS.items()
        for stored_scope, scope in operators.SCOPES.items()
        if f"{title} ({scope})" in names
    ]
    table = by_stored_name(schedule, version_1.SHARES) | {
        "moves": list(dict.fromkeys(move for move, _ in pairs)),
        "scopes": list(dict.fromkeys(scope for _, scope in pairs) or operators.SCOPES),
        "openings": [stored for stored, name in operators.STARTS.items() if name in starts],
    }
    if version_1._decode_schedule(table) != schedule:
        raise InputError(
            "This schedule cannot be stored, because it has operators or parameters of its own. "
            "Save the bundle as it was fitted, and replace its schedule after loading."
        )
    return table
