"""The solver settings and tricks that BIPC's rounds use, for its opponents. They are no part of any method."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Indices
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.mip.propagate import cheapest_point, narrowed, propagate
from bipc.prediction.domains import mostly_large
from bipc.solvers import Effort, Search, Solver, Status
from bipc.solvers.submip import Bounds, SubMipParams, quick_relaxation, solve_submip
from bipc.storage import Record

NO_COLUMNS: Indices = np.zeros(0, dtype=np.int64)

_QUICK_GAP, _QUICK_SHARE = 0.01, 0.3
"""A quick start, or the first relaxed solve, stops at this gap or after this share of the round."""
_RELAXED_SHARE = 0.6
"""On the full model, the share of the time left for relaxing and rounding. Only the exact solve gives a bound."""


class Trick(StrEnum):
    """The values are stored with fitted baselines, so they are frozen."""

    PROPAGATE = "propagate"
    """Propagate bounds before the solver sees them, try the plans that need no solver, and cut off worse plans."""
    RELAX = "relax"
    """Solve for large integers as continuous columns, and round them."""
    QUICK_START = "quick-start"
    """Begin with a short solve under `Effort.FIRST` that stops at a loose gap."""
    PLAIN_FINISH = "plain-finish"
    """The last solve, of the full model, has the default settings whatever the effort."""


@dataclass(frozen=True)
class Tools:
    """A way to call the solver. The default is the plain call."""

    effort: Effort = Effort.DEFAULT
    tricks: tuple[Trick, ...] = ()
    large: Indices = field(default_factory=lambda: NO_COLUMNS, compare=False)
    """The columns that `Trick.RELAX` relaxes."""

    @property
    def name(self) -> str:
        return "+".join((self.effort, *self.tricks))

    @classmethod
    def named(cls, name: str) -> Tools | None:
        """The inverse of `name`, or None if no tools have this name."""
        effort, *tricks = name.split("+")
        try:
            return cls(Effort(effort), tuple(map(Trick, tricks)))
        except ValueError:
            return None

    @property
    def settings(self) -> dict[str, str]:
        """As a fitted baseline stores them, beside the array `large`."""
        return {"effort": str(self.effort), "tricks": " ".join(self.tricks)}

    @classmethod
    def from_record(cls, record: Record) -> Tools:
        """Of a fitted baseline. Version 1 has only the effort."""
        tricks = tuple(map(Trick, record.facts.get("tricks", "").split()))
        return cls(Effort(record.facts["effort"]), tricks, record.arrays.get("large", NO_COLUMNS))

    @property
    def final_effort(self) -> Effort:
        return Effort.DEFAULT if Trick.PLAIN_FINISH in self.tricks else self.effort

    def without(self, trick: Trick) -> Tools:
        return replace(self, tricks=tuple(one for one in self.tricks if one is not trick))

    def solve(self, search: Search, bounds: Bounds, seconds: float) -> Status:
        """Solve a restricted model. It may count as infeasible if it holds no better plan than the incumbent."""
        end, careful = search.elapsed + seconds, Trick.PROPAGATE in self.tricks
        first = search.incumbent is None or not search.stages
        if careful:
            if (implied := narrowed(search.instance, search.by_column, *bounds)) is None:
                return Status.INFEASIBLE
            bounds = implied
            if search.incumbent is None:
                _offer_cheapest(search, bounds)
        if self._relaxes(bounds):
            status = self._relax_and_round(search, bounds, seconds, first)
            # Where rounding has found nothing, the exact solve still may.
            if status is Status.INFEASIBLE or search.incumbent is not None:
                return status
        elif first and Trick.QUICK_START in self.tricks and self._start_quickly(search, bounds, seconds):
            return Status.INFEASIBLE
        left = max(end - search.elapsed, 0.0)
        return search.solve(*bounds, seconds=left, effort=self.effort, only_better=careful)

    def solve_extended(self, search: Search, extended: Instance, seconds: float) -> Status:
        """The same for a model whose first columns are the instance's, and which adds helper columns and rows."""
        if not self.without(Trick.PLAIN_FINISH).tricks:
            return search.solve_extended(extended, seconds=seconds, effort=self.effort)
        count = search.instance.num_columns
        with Search(extended, search.solver, search.remaining, lambda plan: search.offer(plan.values[:count])) as side:
            return self.solve(side, (extended.lower, extended.upper), seconds)

    def finish(self, search: Search) -> None:
        """Give the full model the time that is left, from the best plan so far."""
        instance, first = search.instance, search.incumbent is None
        bounds = instance.lower, instance.upper
        if first and Trick.PROPAGATE in self.tricks:
            search.offer(instance.idle_plan())
            _offer_cheapest(search, bounds)
        if self._relaxes(bounds):
            self._relax_and_round(search, bounds, _RELAXED_SHARE * search.remaining, first)
        elif first and Trick.QUICK_START in self.tricks:
            self._start_quickly(search, bounds, search.remaining)
        if not search.done:
            search.solve(effort=self.final_effort)

    def _relaxes(self, bounds: Bounds) -> bool:
        return Trick.RELAX in self.tricks and bool(np.any(bounds[0][self.large] < bounds[1][self.large]))

    def _start_quickly(self, search: Search, bounds: Bounds, seconds: float) -> bool:
        """Whether the bounds have proved infeasible."""
        status = search.solve(*bounds, seconds=_QUICK_SHARE * seconds, gap=_QUICK_GAP, effort=Effort.FIRST)
        return status is Status.INFEASIBLE

    def _relax_and_round(self, search: Search, bounds: Bounds, seconds: float, first: bool) -> Status:
        end = search.elapsed + seconds
        # A relaxed solve gives no plan until it ends, so a short one goes first.
        if first:
            effort = Effort.FIRST if Trick.QUICK_START in self.tricks else self.effort
            quick = _QUICK_SHARE * seconds
            if solve_submip(search, self.large, bounds, quick, effort, gap=_QUICK_GAP) is Status.INFEASIBLE:
                return Status.INFEASIBLE
        return solve_submip(search, self.large, bounds, end - search.elapsed, self.effort)


def _offer_cheapest(search: Search, bounds: Bounds) -> None:
    implied = propagate(search.instance, search.by_column, *bounds)
    if not len(implied.violated):
        search.offer(cheapest_point(search.instance, implied.lower, implied.upper))


_SHARED = (Trick.PROPAGATE, Trick.RELAX)
TOOLBOX = (
    Tools(Effort.FIRST, (*_SHARED, Trick.PLAIN_FINISH)),
    Tools(),
    Tools(Effort.LIGHT, (*_SHARED, Trick.QUICK_START, Trick.PLAIN_FINISH)),
    Tools(Effort.FOCUS, _SHARED),
    Tools(Effort.DEFAULT, (*_SHARED, Trick.QUICK_START)),
    Tools(Effort.FIRST),
    Tools(Effort.FOCUS),
    Tools(Effort.FIRST, _SHARED),
)
"""The most promising first. The first four, which the default budget reaches, hold every effort and every trick."""


def toolbox(solver: Solver, large: Indices, choices: Iterable[Tools] = TOOLBOX) -> list[Tools]:
    """The choices that differ for this solver and these large columns, so that none wastes a place in the heat."""
    found = []
    for choice in choices:
        tools = replace(choice, large=large) if len(large) else choice.without(Trick.RELAX)
        if not solver.backend.efforts.get(tools.effort):
            tools = replace(tools.without(Trick.PLAIN_FINISH), effort=Effort.DEFAULT)
        found.append(tools)
    return list(dict.fromkeys(found))


def large_columns(instance: Instance, plans: csr_array) -> Indices:
    """The general integers of the families that mostly take large values in these plans, one to a row."""
    general = instance.integer & ~instance.binary
    if not np.any(general):
        return NO_COLUMNS
    families = (columns[general[columns]] for columns in integer_families(instance).values())
    large = [columns for columns in families if mostly_large(plans.data[np.isin(plans.indices, columns)])]
    return np.sort(np.concatenate([NO_COLUMNS, *large]))


@dataclass(frozen=True)
class FullModel:
    """The full model alone. With no history, its LP relaxation has to tell which integers are large."""

    tools: Tools

    def __call__(self, search: Search, /) -> None:
        tools = self.tools
        if Trick.RELAX in tools.tricks and (relaxation := quick_relaxation(search, SubMipParams())) is not None:
            tools = replace(tools, large=large_columns(search.instance, csr_array(relaxation.values[None])))
        tools.finish(search)
