"""The LP relaxation as a guide: exact where that is quick, and otherwise rough."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bipc.errors import Checked
from bipc.mip.instance import Floats, Indices, Instance
from bipc.mip.lagrangian import lagrangian_bound
from bipc.mip.propagate import without_forced
from bipc.mip.reduce import reduced
from bipc.solvers.first_order import RoughLp
from bipc.solvers.protocol import Basis, Relaxation
from bipc.solvers.search import Search
from bipc.solvers.submip import SubMipParams, set_up_seconds, too_large


@dataclass(frozen=True)
class GuideParams(Checked):
    small: int = 100_000
    """A model with fewer entries and columns than this gets the exact LP."""
    wide: float = 8.0
    """A larger one counts as narrow with fewer columns a row than this."""
    tolerance: float = 2e-3
    """The rough LP stops at this error."""
    fair: float = 0.01
    """As a narrow model's guide it stops at this one, once it has taken as long as a solver's set-up."""
    overtime: float = 3.0
    """While there is no plan, a guide may take so many times its time on top to reach that error."""
    useless: float = 0.3
    """With a larger error when its time is up, it guides nothing."""
    hopeless: float = 1.0
    """With a larger error by then, or halfway, as under huge penalties, a narrow model gets the exact LP after all."""
    bound_part: float = 0.3
    """An LP that has reached its tolerance gets this part of its time on top, to bound columns for a valid bound."""


@dataclass(frozen=True, eq=False)
class Rough:
    """The rough LP of the `model` over those `columns` that no row forces. The others stay at `point`."""

    lp: RoughLp
    model: Instance
    columns: Indices
    rows: Indices
    point: Floats

    def spread(self, values: Floats) -> Floats:
        whole = self.point.copy()
        whole[self.columns] = values
        return whole


@dataclass(eq=False)
class _Known:
    rough: Rough | None = None
    relaxation: Relaxation | None = None
    seconds: float = 0.0
    """What the rough LP has been allowed so far."""


_known: WeakKeyDictionary[Search, _Known] = WeakKeyDictionary()


def is_small(instance: Instance, guide: GuideParams = GuideParams()) -> bool:
    return instance.matrix.nnz + instance.num_columns < guide.small


def is_narrow(instance: Instance, guide: GuideParams = GuideParams()) -> bool:
    return instance.num_columns < guide.wide * instance.num_rows


def guiding_relaxation(
    search: Search,
    params: SubMipParams,
    start: Floats | None = None,
    seconds: float | None = None,
    guide: GuideParams = GuideParams(),
) -> Relaxation | None:
    """Within `seconds` for all of a search's calls, by default `params.lp_share` of its limit. It may give a bound.

    A rough one begins at `start`, such as an earlier plan. It may miss rows, and its objective is no bound.
    """
    instance, known = search.instance, _known.setdefault(search, _Known())
    as_guide, seconds = seconds is None, params.lp_share * search.horizon if seconds is None else seconds
    if is_small(instance, guide):
        return None if too_large(search, params) else search.relax(seconds)
    if (relaxation := search.relax(0.0)) is not None:
        return relaxation
    allowed, known.seconds = min(seconds - known.seconds, search.remaining), max(seconds, known.seconds)
    if allowed <= 0 or (known.rough and known.rough.lp.error <= guide.tolerance):
        return known.relaxation
    end = search.elapsed + allowed
    if (rough := known.rough or _rough(search, start)) is None:
        return None
    known.rough = rough
    rough.lp.run(
        min((end - search.elapsed) / 2, set_up_seconds(instance, params)), guide.tolerance, lambda: search.done
    )
    if is_narrow(instance, guide) and rough.lp.error > guide.hopeless:
        return None if too_large(search, params) else search.relax(seconds)
    tolerance = guide.fair if as_guide and is_narrow(instance, guide) else guide.tolerance
    rough.lp.run(end - search.elapsed, tolerance, lambda: search.done)
    if as_guide and search.incumbent is None:
        rough.lp.run(min(guide.overtime * allowed, search.remaining / 2), guide.fair, lambda: search.done)
    if rough.lp.error < guide.useless:
        values, duals = rough.spread(rough.lp.values), np.zeros(instance.num_rows)
        duals[rough.rows] = rough.lp.duals
        reduced_costs, basis = instance.cost - duals @ instance.matrix, np.full(len(values), Basis.FREE)
        known.relaxation = Relaxation(instance.objective(values), values, duals, reduced_costs, basis)
        spare = min(guide.bound_part * allowed, search.remaining) if rough.lp.error <= guide.tolerance else 0.0
        search._tighten(lagrangian_bound(rough.model, rough.lp.duals, spare))
    # Poor duals give a worse bound than none do, or no bound at all.
    search._tighten(lagrangian_bound(rough.model, np.zeros(len(rough.rows)), 0.0))
    return known.relaxation


def bound_roughly(search: Search, params: SubMipParams, seconds: float, guide: GuideParams = GuideParams()) -> None:
    """Give a search on a large model a bound, however weak, without waiting for the solver to reach its first LP."""
    if search.bound is not None or is_small(search.instance, guide):
        return
    start = None if search.incumbent is None else search.incumbent.values
    guiding_relaxation(search, params, start, (1 - guide.bound_part) * seconds, guide)
    if search.bound is None and (rough := rough_of(search)) is not None:
        for duals in (rough.lp.duals, np.zeros(len(rough.rows))):
            search._tighten(lagrangian_bound(rough.model, duals, min(guide.bound_part * seconds / 2, search.remaining)))


def rough_of(search: Search) -> Rough | None:
    """What `guiding_relaxation` has left, if it was not exact."""
    return _known[search].rough if search in _known else None


def _rough(search: Search, start: Floats | None) -> Rough | None:
    instance = search.instance
    lower, upper = without_forced(instance, instance.lower, instance.upper)
    if (part := reduced(instance, search.by_column, lower, upper)) is None or not part[0].num_rows:
        return None
    model, columns = part
    lp = RoughLp(model)
    if start is not None:
        lp.start_from(start[columns])
    return Rough(lp, model, columns, np.flatnonzero(abs(instance.matrix) @ (lower != upper)), lower)
