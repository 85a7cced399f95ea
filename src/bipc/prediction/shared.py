"""The shared network (P3) in NumPy. A test holds it equal to torch's."""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from bipc.mip.arrays import Floats, Indices
from bipc.prediction.column_inputs import ColumnInputs
from bipc.prediction.odds import expit, logit
from bipc.storage import Arrays

LOGIT_LIMIT = 30.0


def is_shared(weights: Arrays) -> bool:
    return "family_hashes" in weights


def family_hashes(families: Sequence[str]) -> Indices:
    """The weights know a family by this, because an update may number the families anew."""
    return np.array([zlib.crc32(name.encode(errors="replace")) for name in families], dtype=np.int64)


def starting_logits(inputs: ColumnInputs) -> Floats:
    """Those that give the rates of history. The network adds to them."""
    return np.where(inputs.group >= 0, np.log(inputs.rate), logit(inputs.rate)).astype(np.float32)


def nonzero_chances(weights: Arrays, inputs: ColumnInputs, families: Sequence[str]) -> Floats:
    """`families` names the codes of `inputs.family`. Columns of a family that training lacked keep their rate."""
    trained = {code: at for at, code in enumerate(weights["family_hashes"].tolist())}
    family = np.array([*(trained.get(code, -1) for code in family_hashes(families).tolist()), -1])[inputs.family]
    hidden, layer = inputs.table @ weights["first.weight"].T + weights["family.weight"][family], 0
    while f"layers.{layer}.weight" in weights:
        hidden = np.maximum(hidden, 0) @ weights[f"layers.{layer}.weight"].T + weights[f"layers.{layer}.bias"]
        layer += 1
    logits = (starting_logits(inputs) + hidden[:, 0] * (family >= 0)).clip(-LOGIT_LIMIT, LOGIT_LIMIT).astype(float)
    odds = np.exp(logits)
    return np.where(inputs.group >= 0, odds / np.bincount(inputs.group + 1, odds)[inputs.group + 1], expit(logits))
