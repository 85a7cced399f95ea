"""The control `warm-start`. It has a module of its own, so that its stored solves outlast edits to the correction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.mip.instance import dense_row
from bipc.prediction.history import History
from bipc.racing.race import Entrant
from bipc.solvers import Search
from bipc.storage import digest


@dataclass(frozen=True, eq=False)
class NearestPlan:
    history: History

    def __call__(self, search: Search) -> None:
        history = self.history
        plan = dense_row(history.plans, int(history.nearest(history.embedding(search.instance))[0]))
        search.offer(plan)
        backdoor = history.domains.columns[history.domains.backdoor]
        start = np.full(search.instance.num_columns, np.nan)
        start[backdoor] = plan[backdoor]
        search.solve(start=start)


def warm_start(history: History) -> Entrant:
    """The nearest stored plan counts if it is still feasible. Its backdoor is a start that the solver completes."""
    plans, domains = history.plans, history.domains
    key = digest("warm-start", history.points, domains.columns[domains.backdoor], plans.data, plans.indices)
    return Entrant("warm-start", NearestPlan(history), key)
