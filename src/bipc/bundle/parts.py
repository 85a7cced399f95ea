"""The data of a bundle. Storing it needs no more than this."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

from bipc.atomic import Readers
from bipc.bundle.summary import Summary
from bipc.correction.schedule import Schedule
from bipc.history.matching.naming import Naming
from bipc.mip.arrays import Floats
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.encoder import Encoder
from bipc.prediction.history import History
from bipc.prediction.overlap import LastPlan
from bipc.prediction.recent import UpdateParams, recounted, with_new_prior
from bipc.storage import Arrays

if TYPE_CHECKING:
    from bipc.history.matching.fingerprint import Fingerprint


@dataclass(frozen=True, eq=False, repr=False)
class Parts:
    """`Bundle` explains each field."""

    structure: Structure
    coverage: Coverage
    history: History
    encoder: Encoder
    weights: Arrays
    schedule: Schedule
    summary: Summary
    pays: bool = True
    naming: Naming = field(default_factory=Naming)
    fingerprint: Fingerprint | None = None
    last_plan: LastPlan | None = None
    added: tuple[str, ...] = ()
    same_hours: Floats | None = None
    updates: UpdateParams | None = None
    dropped: tuple[str, ...] = ()
    readers: Readers = field(default_factory=Readers)

    def with_history(self, history: History) -> Self:
        """With other days. The frequencies, and the network's start at them, are counted again."""
        history = recounted(history)
        return replace(self, history=history, weights=with_new_prior(self.weights, self.history, history))
