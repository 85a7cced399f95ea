"""Labels: the solver's plans for each instance, and their stored form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from bipc.history.operator_stats import Stats
from bipc.history.version_1 import decode_stats, encode_stats
from bipc.mip.arrays import Floats
from bipc.mip.instance import dense_row
from bipc.storage import Record, digest, load_record, nest, save_record


@dataclass(frozen=True, eq=False)
class Label:
    """A few checked plans of one instance, best first."""

    plans: csr_array
    objectives: tuple[float, ...]
    bound: float | None
    """A valid bound of the full model."""
    status: str
    seconds: float
    operator_stats: Stats = field(default_factory=dict)
    """How the operators fared in finding them."""

    @classmethod
    def of(
        cls,
        plans: Sequence[Floats],
        objectives: Sequence[float],
        bound: float | None = None,
        status: str = "feasible",
        seconds: float = 0.0,
    ) -> Label:
        used = [np.flatnonzero(plan).astype(np.int32) for plan in plans]
        data = np.concatenate([np.zeros(0), *(plan[at] for plan, at in zip(plans, used, strict=True))])
        parts = data, np.concatenate([np.zeros(0, np.int32), *used]), np.cumsum([0, *map(len, used)], dtype=np.int32)
        matrix = csr_array(parts, shape=(len(plans), len(plans[0]) if plans else 0))
        return cls(matrix, tuple(objectives), bound, status, seconds)

    @property
    def objective(self) -> float | None:
        return self.objectives[0] if self.objectives else None

    def plan(self, rank: int = 0) -> Floats:
        return dense_row(self.plans, rank)

    def resized(self, columns: int) -> Label:
        """For the same instance, padded to another width."""
        plans = self.plans.copy()
        plans.resize(plans.shape[0], columns)
        return replace(self, plans=plans)

    def record(self) -> Record:
        facts = {
            "objectives": list(self.objectives),
            "bound": self.bound,
            "status": str(self.status),
            "seconds": self.seconds,
            "columns": self.plans.shape[1],
            "experience": encode_stats(self.operator_stats),
        }
        return Record(facts, {"data": self.plans.data, "indices": self.plans.indices, "indptr": self.plans.indptr})

    @classmethod
    def from_record(cls, record: Record) -> Label:
        facts, arrays = record.facts, record.arrays
        shape = len(facts["objectives"]), facts["columns"]
        plans = csr_array((arrays["data"], arrays["indices"], arrays["indptr"]), shape=shape)
        operator_stats = decode_stats(facts.get("experience", {}))
        return cls(plans, tuple(facts["objectives"]), facts["bound"], facts["status"], facts["seconds"], operator_stats)


Labels = Mapping[str, Label]
"""By instance name. An instance whose solve failed is missing, and one with no plan has no objective."""


def labels_key(labels: Labels) -> str:
    return digest(*(part for name in sorted(labels) for part in (name, labels[name].record())))


def save_labels(path: Path, labels: Labels) -> None:
    records = [labels[name].record() for name in sorted(labels)]
    arrays = {key: array for at, record in enumerate(records) for key, array in nest(str(at), record.arrays).items()}
    save_record(path, Record({"names": sorted(labels), "labels": [r.facts for r in records]}, arrays), "labels")


def load_labels(path: Path) -> dict[str, Label]:
    stored = load_record(path, "labels")
    return {
        name: Label.from_record(
            Record(facts, {part: stored.arrays[f"{at}.{part}"] for part in ("data", "indices", "indptr")})
        )
        for at, (name, facts) in enumerate(zip(stored.facts["names"], stored.facts["labels"], strict=True))
    }
