"""Dive: solve the LP, round some fractional columns up, and solve again from that basis until none is left.

A solver's own search spends seconds on cuts before it does this.
"""

from __future__ import annotations

import math
from collections import deque
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bipc.correction.greedy import Moves
from bipc.correction.restriction import Bounds
from bipc.errors import Checked, SolverError
from bipc.mip.gaps import gap
from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.mip.reduce import reduced
from bipc.prediction.targets import linking_columns
from bipc.solvers import Search, Status
from bipc.solvers.protocol import OnPlan
from bipc.solvers.submip import _with_margin

if TYPE_CHECKING:
    from highspy import HighsBasis

    from bipc.solvers.warm_lp import WarmLp

_WHOLE = 1e-6


@dataclass(frozen=True)
class DiveParams(Checked):
    least_part: float = 0.1
    """A step rounds at least this part of the fractional columns, and more where the time is short."""
    spare_steps: float = 9.0
    """That part is then `spare_steps` over the steps that there is time for, as each makes other columns fractional."""
    stops: tuple[float, ...] = (0.25, 0.6, 0.85)
    """At these parts of the time, the columns that cannot always be rounded up go down, if that gives a plan."""
    descent_part: float = 0.25
    descent_steps: int = 12
    """That part of them goes down at a time, and all that are left at the last step."""
    margin: float = 2e-3
    """Large integers weigh this much more in each inequality, which leaves room to round them."""
    jump: float = 5e-4
    careful_steps: float = 30.0
    """While there is time for so many solves, a step that worsens the objective by that part is tried with fewer
    columns, and a single column also downwards."""
    most_retreats: int = 4
    """How many steps are taken back where a column can go neither up nor down."""
    hasty_share: float = 0.15
    """Of a dive's time, for a hasty one before it, which takes no step back for a jump."""


def dive(
    search: Search,
    bounds: Bounds,
    loose: Indices,
    seconds: float,
    hasty: OnPlan | None = None,
    params: DiveParams = DiveParams(),
) -> tuple[Status, Floats | None]:
    """A point within the bounds that meets all rows and beats the incumbent. Only `loose` integers may be fractional.

    Where none is loose, each such point is offered at once. Without a point, the status says whether the dive met a
    dead end (INFEASIBLE) or ran out of time (NO_PLAN). If `hasty` is given, it first gets the point of a hasty dive.
    """
    from bipc.solvers.warm_lp import WarmLp  # Opening or updating a bundle loads no solver.

    end = min(search.elapsed + seconds, search.time_limit)
    if (part := reduced(search.instance, search.by_column, *bounds)) is None:
        return Status.INFEASIBLE, None
    (small, free), point = part, bounds[0].copy()
    if not len(free):
        return Status.FEASIBLE, point
    whole = search.instance.integer.copy()
    whole[loose] = False
    if len(loose):
        small = _with_margin(small, small.integer & ~whole[free], params.margin)

    def offer(values: Floats) -> None:
        point[free] = values
        if not len(loose):
            search.offer(point)

    try:
        lp = WarmLp(small)
    except SolverError:  # HiGHS refuses huge coefficients. The other heuristics scale the model first.
        return Status.NO_PLAN, None
    with closing(lp):
        diver = _Dive(search, small, whole[free], lp, end, params, offer)
        status = diver.solve_root()
        if status is Status.OPTIMAL and hasty is not None:
            soon, root = search.elapsed + params.hasty_share * (end - search.elapsed), lp.values
            with lp.aside():
                diver.run(soon, jump=1.0)
            lp.values = root
            if diver.best is not None:
                hasty(point)
        status = diver.run(end, params.jump) if status is Status.OPTIMAL else status
    return (status, None) if diver.best is None else (Status.FEASIBLE, point)


class _Dive:
    def __init__(
        self, search: Search, model: Instance, whole: Mask, lp: WarmLp, end: float, params: DiveParams, offer: OnPlan
    ) -> None:
        self._search, self._model, self._whole, self._lp = search, model, whole, lp
        self._end, self._params, self._offer = end, params, offer
        self._by_column = model.matrix.tocsc()
        self._pure, self._safe, self._linking = pure_rows(model), _may_rise(model), linking_columns(model)
        self.best: Floats | None = None
        self._branches: deque[tuple[Floats, Floats, HighsBasis | None]] = deque(maxlen=params.most_retreats + 1)
        self._began, self._solves = 0.0, 0
        self._lower = np.where(whole, np.ceil(model.lower - _WHOLE), model.lower)
        self._upper = np.where(whole, np.floor(model.upper + _WHOLE), model.upper)

    def solve_root(self) -> Status:
        return self._solve(self._lower, self._upper)

    def run(self, end: float, jump: float) -> Status:
        """One pass, from the root's values and basis. `best` is kept from pass to pass."""
        search, status, lower, upper = self._search, Status.OPTIMAL, self._lower, self._upper
        self._began, self._end, self._jump = search.elapsed, end, jump
        self._solves, self._retreats, self._tried_down = 0, 0, False
        self._most = len(lower)  # The largest batch. It shrinks after one that was infeasible.
        self._branches.clear()
        stops = [self._began + part * (self._end - self._began) for part in self._params.stops]
        while status is Status.OPTIMAL:
            values = self._lp.values
            fractional = np.flatnonzero(self._whole & (np.abs(values - np.rint(values)) > _WHOLE))
            # Columns that can always be rounded up come last, so that there is a plan whenever the time runs out.
            if not len(risky := fractional[~self._safe[fractional]]):
                self._keep(values)
            if not len(fractional):
                break
            if stops and search.elapsed > stops[0]:
                stops = [stop for stop in stops if stop > search.elapsed]
                # If only some columns are left that can always be rounded up, they get the rest of the time.
                if len(risky) == len(fractional):
                    with self._lp.aside():
                        self._descend(values, lower, upper)
                elif (settled := self._descend(values, lower, upper)) is not None:
                    lower, upper = settled
                    continue
            status, lower, upper = self._step(values, risky if len(risky) else fractional, lower, upper)
        return status

    def _step(self, values: Floats, columns: Indices, lower: Floats, upper: Floats) -> tuple[Status, Floats, Floats]:
        """Round some of the columns up, then fewer, then one down, and then go back to the latest other branch."""
        params, now, basis = self._params, self._search.elapsed, self._lp.basis
        part = max(params.least_part, params.spare_steps * self._pace / max(self._end - now, 1e-9))
        self._most = min(2 * self._most, len(lower))
        batch = self._batch(values, columns)[: min(math.ceil(part * len(columns)), self._most)]
        while True:
            raised = lower.copy()
            raised[batch] = np.ceil(values[batch])
            status = self._solve(raised, upper)
            careful = params.careful_steps * self._pace < self._end - self._search.elapsed
            jumps = status is Status.OPTIMAL and careful and self._rise(values) > self._jump
            if status is not Status.INFEASIBLE and not jumps:
                break
            if not jumps and self.best is None and not self._tried_down:
                self._tried_down = True
                with self._lp.aside():
                    self._descend(values, lower, upper)
            if len(batch) == 1:
                break
            self._most = max(len(batch) // 4, 1)
            batch = batch[: self._most]
        lowered = upper.copy()
        lowered[batch[-1]] = np.floor(values[batch[-1]])
        if jumps:
            rise, kept = self._rise(values), (self._lp.values, self._lp.basis)
            self._lp.go_back_to(basis)
            if self._solve(lower, lowered) is Status.OPTIMAL and self._rise(values) < rise:
                self._branches.append((raised, upper, kept[1]))
                return Status.OPTIMAL, lower, lowered
            self._lp.values = kept[0]
            self._lp.go_back_to(kept[1])
        self._branches.append((lower, lowered, basis))
        lower = raised
        while status is Status.INFEASIBLE and self._branches and self._retreats <= params.most_retreats:
            lower, upper, basis = self._branches.pop()
            self._lp.go_back_to(basis)
            status = self._solve(lower, upper)
            self._retreats += status is Status.INFEASIBLE
        return status, lower, upper

    def _rise(self, before: Floats) -> float:
        """By which part the LP's objective is worse than at that point."""
        return gap(self._model.objective(self._lp.values), self._model.objective(before))

    def _descend(self, values: Floats, lower: Floats, upper: Floats) -> Bounds | None:
        """Where rounding up asks too much: round the lowest down, which makes room for the others.

        Returns the bounds that fix the plan's integers, apart from those that can always be rounded up.
        """
        risky, params = self._whole & ~self._safe, self._params
        for left in range(params.descent_steps, -1, -1):
            fractional = np.flatnonzero(risky & (np.abs(values - np.rint(values)) > _WHOLE))
            if not len(fractional):
                self._keep(values)
                return np.where(risky, np.rint(values), lower), np.where(risky, np.rint(values), upper)
            floor, upper = np.floor(values + _WHOLE), np.where(risky, np.ceil(values - _WHOLE), upper)
            if left <= 1 or self._end - self._search.elapsed < 3 * self._pace:
                lower, upper = np.where(risky, floor, lower), np.where(risky, floor, upper)
            else:
                fraction = (values - floor)[fractional]
                lowest = fractional[fraction <= np.quantile(fraction, params.descent_part) + _WHOLE]
                upper[lowest] = floor[lowest]
            if self._solve(lower, upper) is not Status.OPTIMAL:
                break
            values = self._lp.values
        return None

    @property
    def _pace(self) -> float:
        """The seconds for one solve from a basis."""
        return (self._search.elapsed - self._began) / max(self._solves, 1)

    def _keep(self, values: Floats) -> None:
        values = np.where(self._whole, np.ceil(values - _WHOLE), values)
        if self._beats_best(values):
            self.best = values
            self._offer(values)

    def _solve(self, lower: Floats, upper: Floats) -> Status:
        """Bounds that hold no better plan count as infeasible."""
        search, self._solves = self._search, self._solves + 1
        status = self._lp.resolve(lower, upper, 0.0 if search.done else self._end - search.elapsed)
        if status is not Status.OPTIMAL:
            return status
        better = self._beats_best(self._lp.values) and search.improves(self._model.objective(self._lp.values))
        return status if better else Status.INFEASIBLE

    def _beats_best(self, values: Floats) -> bool:
        return self.best is None or bool(self._model.sense * self._model.cost @ (values - self.best) < 0)

    def _batch(self, values: Floats, fractional: Indices) -> Indices:
        """Those nearest to their ceiling first, and no two that compete for a row of integers.

        Columns that open capacity go before all others, which mostly follow from them, as a start-up from a status.
        """
        fractional = fractional[self._linking[fractional]] if self._linking[fractional].any() else fractional
        model, distance = self._model, np.ceil(values[fractional]) - values[fractional]
        moves = Moves.of(self._by_column, fractional)
        side = np.where(moves.entry > 0, model.row_upper[moves.rows], model.row_lower[moves.rows])
        chosen = np.flatnonzero(moves.winners(distance, np.isfinite(side) & self._pure[moves.rows]))
        return fractional[chosen[np.argsort(distance[chosen])]]


def pure_rows(instance: Instance) -> Mask:
    """The rows that have only integer columns."""
    return abs(instance.matrix) @ ~instance.integer == 0


def _may_rise(instance: Instance) -> Mask:
    """The columns whose rise can break no row."""
    matrix, lengths = instance.matrix, np.diff(instance.matrix.indptr)
    capped, floored = (np.repeat(np.isfinite(side), lengths) for side in (instance.row_upper, instance.row_lower))
    return np.bincount(matrix.indices[np.where(matrix.data > 0, capped, floored)], minlength=instance.num_columns) == 0
