"""The plans of solved instances, in order of their likeness to a new one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import dense_row

_NEAR = 8


@dataclass(frozen=True, eq=False)
class SimilarSolutions:
    plans: csr_array
    """A row for each solved instance, over all columns of the model."""
    objectives: Floats
    order: Indices
    """The rows, nearest first."""
    columns: Indices
    """The integer columns."""

    def __len__(self) -> int:
        return len(self.order)

    def __getitem__(self, place: int) -> Floats:
        """The integer values of the plan at this place in the order."""
        return np.rint(dense_row(self.plans, self.order[place])[self.columns])

    def nearest(self, count: int = _NEAR) -> Iterator[Floats]:
        return (self[place] for place in range(min(count, len(self))))

    def used(self, width: int, count: int = _NEAR) -> Mask:
        """Which of the model's `width` columns are not zero in one of the nearest plans."""
        used = np.zeros(width, dtype=bool)
        for row in self.order[:count]:
            used[self.plans.indices[self.plans.indptr[row] : self.plans.indptr[row + 1]]] = True
        return used

    def joined(self, plan: Floats, objective: float, place: int) -> SimilarSolutions:
        """With one more plan, at this place in the order."""
        plans = vstack([self.plans, csr_array(plan[None])], format="csr") if len(self) else csr_array(plan[None])
        order = np.insert(self.order, min(place, len(self)), len(self))
        return replace(self, plans=plans, objectives=np.append(self.objectives, objective), order=order)

    @property
    def usual_objectives(self) -> list[float]:
        """Those of the nearest, each on its own instance."""
        return self.objectives[self.order[:_NEAR]].tolist()


NO_SOLUTIONS = SimilarSolutions(
    csr_array((0, 0)), np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
)
