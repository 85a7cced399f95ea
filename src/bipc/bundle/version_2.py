"""Version 2 of the bundle: version 1, and what changing names and updates need.

It is only read, apart from the part that stored training data shares. The stored names are frozen. Its key `fallback`
names a method that the search now covers, and is passed over.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bipc.bundle import version_1
from bipc.history.matching.naming import Naming
from bipc.prediction.encoder import Encoder
from bipc.prediction.history import History
from bipc.prediction.memory import Memory
from bipc.prediction.overlap import LastPlan
from bipc.prediction.recent import UpdateParams
from bipc.storage import Arrays, Record, nest, unnest

decode_settings = version_1.decode_settings


def decode_arrays(record: Record) -> dict[str, Any]:
    """Arguments for `Bundle`."""
    parts, facts = version_1.decode_arrays(record), record.facts
    history, added = _decode_history(parts["history"], record), tuple(facts.get("added", ()))
    # In this version the added days are the latest ones, in their order.
    days = (*history.days, *added)[-len(history.objectives) :]
    parts |= {"history": replace(history, keys=days), "added": added}
    if added and len(days) > 1 and (fading := history.day_weights[-2]) < 1:
        # The weights show the half-life. Of the cap, all that is known is that these days were within it.
        parts["updates"] = UpdateParams(max(UpdateParams.most_days, len(days)), float(f"{-1 / np.log2(fading):.6g}"))
    if "naming" in facts:
        parts["naming"] = Naming.from_record(Record(facts["naming"], unnest("naming", record.arrays)))
    if fingerprint := unnest("fingerprint", record.arrays):
        from bipc.history.matching.fingerprint import Fingerprint  # Most bundles need not wait for this.

        parts["fingerprint"] = Fingerprint.from_arrays(fingerprint)
    if last := unnest("last", record.arrays):
        parts["last_plan"] = LastPlan(_unpacked(last["moments"]), last["values"])
    return parts


def encode_learned(history: History, encoder: Encoder) -> Record:
    """The part that stored training data shares with a bundle."""
    record = version_1.encode_learned(history, encoder)
    return Record(record.facts, record.arrays | _history_arrays(history))


def decode_learned(record: Record) -> tuple[History, Encoder]:
    history, encoder = version_1.decode_learned(record)
    return _decode_history(history, record), encoder


def _history_arrays(history: History) -> Arrays:
    arrays: Arrays = {} if history.weights is None else {"day_weights": history.weights}
    if (memory := history.memory) is not None:
        texts = {"keys": memory.keys, "families": memory.families, "indices": memory.indices}
        parts = {name: packed(text) for name, text in texts.items()}
        parts |= {"family": memory.family, "index": memory.index, "present": np.packbits(memory.present, axis=1)}
        arrays |= nest("memory", parts | nest("plans", version_1.matrix_arrays(memory.plans)))
    return arrays


def _decode_history(history: History, record: Record) -> History:
    memory = None
    if parts := unnest("memory", record.arrays):
        keys = _unpacked(parts["keys"])
        memory = Memory(
            keys=keys,
            present=np.unpackbits(parts["present"], axis=1, count=len(keys)).astype(bool),
            plans=version_1.matrix_from(unnest("plans", parts)),
            families=_unpacked(parts["families"]),
            family=parts["family"],
            indices=_unpacked(parts["indices"]),
            index=parts["index"],
        )
    return replace(history, weights=record.arrays.get("day_weights"), memory=memory)


def packed(texts: Sequence[str]) -> np.ndarray:
    return np.frombuffer(json.dumps(texts, separators=(",", ":")).encode(), np.uint8)


def _unpacked(array: np.ndarray) -> tuple[str, ...]:
    return tuple(json.loads(array.tobytes()))
