"""A trained network with its scores, and their stored form."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bipc.errors import InputError
from bipc.learning.settings import NetworkParams
from bipc.learning.stored_names import StoredNames
from bipc.learning.training_data import Examples
from bipc.mip.arrays import Floats, Mask
from bipc.prediction.domains import Domains
from bipc.prediction.forward import probabilities
from bipc.prediction.registry import NETWORK, is_name
from bipc.storage import Arrays, Record, load_record, save_record


@dataclass(frozen=True, eq=False)
class Trial:
    params: NetworkParams
    taxonomy: str
    weights: Arrays
    """Empty where no column ever changed, so that no network is needed."""
    metrics: dict[str, float]
    """On validation, over the columns that vary. See `scores`, and `column_scores` where P3 is in the sweep."""
    curves: list[list[float]]
    """Training and validation loss per epoch."""
    seconds: float
    data_key: str

    @property
    def confusion(self) -> list[list[int]]:
        """Rows are the label (zero, non-zero), and columns the prediction."""
        names = ("true_zeros", "false_nonzeros"), ("false_zeros", "true_nonzeros")
        return [[int(self.metrics[name]) for name in row] for row in names]

    def record(self) -> Record:
        return Record(TRIAL.encode(self) | {"params": NETWORK_PARAMS.encode(self.params)}, self.weights)

    @classmethod
    def from_record(cls, record: Record) -> Trial:
        return TRIAL.decode(record.facts, params=NETWORK_PARAMS.decode(record.facts["params"]), weights=record.arrays)

    def save(self, path: Path) -> None:
        # Version 2 adds the shared network's weights.
        save_record(path, self.record(), "trial", 2)

    @classmethod
    def load(cls, path: Path) -> Trial:
        return cls.from_record(load_record(path, "trial", 2))


class _StoredParams(StoredNames[NetworkParams]):
    """A plug-in has settings of its own. A reader that knows no plug-ins refuses a bundle with those."""

    def encode(self, holder: NetworkParams) -> dict[str, Any]:
        if holder.is_plugin:
            return {"predictor": holder.predictor, "options": dict(holder.options), "seed": holder.seed}
        return super().encode(holder)

    def decode(self, stored: Mapping[str, Any], **others: Any) -> NetworkParams:
        # Settings may name code to import, and a stored file may not.
        if not is_name(name := stored.get("predictor", NETWORK)):
            raise InputError(f"A stored trial is damaged: {name!r:.80} is not a predictor's name. Train again.")
        return super().decode(stored, predictor=name, options=stored.get("options", {}), **others)


# Version 1. The stored names are frozen: to rename a field, add old_name="new_name".
TRIAL = StoredNames(Trial, "taxonomy metrics curves seconds data_key")
NETWORK_PARAMS = _StoredParams(
    NetworkParams,
    "learning_rate layers width epochs batch_size weight_decay seed architecture chunk_megabytes paper paper_megabytes",
)


def scores(domains: Domains, frequency: Floats, weights: Arrays, examples: Examples, counted: Mask) -> dict[str, float]:
    """Loss beside that of the plain frequencies, class accuracy, and F1 with non-zero as the positive class.

    With wide columns there is also `bucket_accuracy`: of their non-zero labels, the share in the likeliest bucket.
    """
    frequency = frequency[counted]
    rows = np.arange(len(frequency))
    is_zero, wide = ((domains.low == 0) & (domains.high == 0))[counted], domains.wide[domains.active[counted]]
    confusion = np.zeros(4)
    loss = baseline = right = buckets = right_buckets = 0.0
    for overall, local, target in zip(examples.overall, examples.local, examples.targets[:, counted], strict=True):
        chances = probabilities(weights, overall, local)[counted] if weights else frequency
        loss -= float(np.log(chances[rows, target] + 1e-12).sum())
        baseline -= float(np.log(frequency[rows, target]).sum())
        right += int((chances.argmax(axis=1) == target).sum())
        used = ~is_zero[rows, target]
        confusion += np.bincount(2 * used + ((chances * is_zero).sum(axis=1) < 0.5), minlength=4)
        buckets += int((used & wide).sum())
        right_buckets += int(((np.where(is_zero, -1, chances).argmax(axis=1) == target) & used & wide).sum())
    count = max(len(examples) * len(rows), 1)
    metrics = {"val_loss": loss / count, "frequency_loss": baseline / count, "accuracy": right / count}
    metrics |= confusion_metrics(confusion)
    return metrics | ({"bucket_accuracy": right_buckets / buckets} if buckets else {})


def confusion_metrics(confusion: Floats) -> dict[str, float]:
    names = "true_zeros", "false_nonzeros", "false_zeros", "true_nonzeros"
    f1 = float(2 * confusion[3] / max(2 * confusion[3] + confusion[1] + confusion[2], 1))
    return {"f1": f1} | dict(zip(names, confusion.tolist(), strict=True))
