"""When the neighbourhood search gives way to the full model."""

from __future__ import annotations

import math

from bipc.correction.schedule import EARLY, Schedule
from bipc.dataset.operator_stats import Stats
from bipc.mip.gaps import gap
from bipc.solvers import FULL_MODEL, Search
from bipc.solvers.submip import set_up_seconds


class Handover:
    def __init__(self, search: Search, schedule: Schedule, priors: Stats) -> None:
        limit, full = search.time_limit, priors.get(FULL_MODEL)
        self._search, self._drift, self._began = search, schedule.drift, search.elapsed
        self._first = search.trace[-1][1]
        self._set_up = set_up_seconds(search.instance, schedule.params.rounds)
        self.end = limit if schedule.full_share * limit < self._set_up else (1 - schedule.full_share) * limit
        seconds_to_proof = full.seconds / full.reward if full and full.reward else math.inf
        self._patience = min(schedule.patience * limit, seconds_to_proof / 2)
        self._slice = schedule.slice_share * limit

    @property
    def stall(self) -> float:
        """The seconds since the last better plan."""
        return self._search.elapsed - max(self._search.trace[-1][0], self._began)

    def due(self) -> bool:
        search = self._search
        # With no round after it, a slice would only make the full model start twice.
        if search.done or search.elapsed + (self._slice if self.slice_due() else 0) >= self.end:
            return True
        drifted = gap(self._first, search.trace[-1][1]) > self._drift
        return (drifted or self.stall >= self._patience) and search.remaining >= self._set_up

    def slice_due(self) -> bool:
        return self._slice > self._set_up and self._search.elapsed >= EARLY * self._search.time_limit

    def give_slice(self) -> None:
        self._search.solve(seconds=self._slice)
        self._search.mark(FULL_MODEL)
        self._slice = 0.0
