"""A model as the solver gets it: without its constant, scaled, and if need be with its big-Ms split."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.solvers.backends import Settings
from bipc.solvers.big_m import Split, split_big_m, tighten_big_m
from bipc.solvers.protocol import Care, Effort, Exchange, Model, OnPlan, Relaxation, Status
from bipc.solvers.scaling import objective_factor, scaled_matrix

UNSEEN_COST = 1e-5
"""A solver may treat a smaller cost as zero, and two objectives that differ by less as equal."""
_LARGEST_COST = 1e10


@dataclass(frozen=True)
class Conditioning:
    care: Care = Care.USUAL
    factor: float | None = None
    """For the objective. None chooses it from the costs."""


class Conditioned:
    """Takes and gives values in the units of `instance`. `constant` is the objective's, for the user's options.

    With the best `plan` so far, plans that are worse than it may be lost.
    """

    def __init__(
        self, instance: Instance, solver: Settings, constant: float, how: Conditioning, plan: Floats | None
    ) -> None:
        self._count = instance.num_columns
        self.matrix = scaled_matrix(instance)
        model = self.matrix.instance
        self.factor = how.factor or objective_factor(model.cost)
        if self.factor != 1:
            model = replace(model, cost=model.cost * self.factor, offset=model.offset * self.factor)
        self._split: Split | None = None
        plan = self._inward(plan)
        if how.care is Care.SPLIT:
            model = tighten_big_m(model, plan)
        if how.factor and plan is not None:
            model = _with_costs_capped(model, plan)
        self.cost = model.cost
        split = split_big_m(model) if how.care is Care.SPLIT else None
        if split is not None and len(split.origin) and solver.backend.obstacle(split.instance, 0) is None:
            self._split, model = split, split.instance
        options = self._options(solver, constant, how.care)
        self._cut_bounds = (model.lower, model.upper) if how.care is Care.SPLIT else None
        self._model: Model = solver.backend.load(model, solver.threads, solver.seed, options)

    def solve(
        self,
        seconds: float,
        lower: Floats | None,
        upper: Floats | None,
        start: Floats | None,
        gap: float | None,
        effort: Effort,
        cutoff: float | None,
        target: float | None,
        on_plan: OnPlan,
        exchange: Exchange | None = None,
    ) -> tuple[Status, float | None]:
        """The solver's own status and bound."""
        lower, upper = self._inward(lower), self._inward(upper)
        if self._cut_bounds is not None:
            lower = None if lower is None else np.maximum(lower, self._cut_bounds[0])
            upper = None if upper is None else np.minimum(upper, self._cut_bounds[1])
        solution = self._model.solve(
            seconds,
            lower=lower,
            upper=upper,
            start=self._inward(start),
            gap=gap,
            effort=effort,
            cutoff=None if cutoff is None else cutoff * self.factor,
            target=None if target is None else float(np.clip(target * self.factor, -1e19, 1e19)),
            on_plan=lambda values: on_plan(self._outward(values)),
            exchange=exchange and exchange.translated(lambda bound: bound / self.factor, self._inward),
        )
        return solution.status, None if solution.bound is None else solution.bound / self.factor

    def relax(self, seconds: float, lower: Floats | None, upper: Floats | None) -> Relaxation | None:
        found = self._model.relax(seconds, lower=self._inward(lower), upper=self._inward(upper))
        if found is None:
            return None
        rows, columns = (1.0 if part is None else part for part in (self.matrix.rows, self.matrix.columns))
        duals, reduced_costs = found.duals * rows / self.factor, found.reduced_costs / columns / self.factor
        return Relaxation(found.objective / self.factor, found.values * columns, duals, reduced_costs, found.basis)

    def close(self) -> None:
        self._model.close()

    def _inward(self, values: Floats | None) -> Floats | None:
        if values is not None and self.matrix.columns is not None:
            values = values / self.matrix.columns
        if values is None or self._split is None:
            return values
        return np.apply_along_axis(self._split.extended, -1, values)

    def _outward(self, values: Floats) -> Floats:
        values = values[: self._count]
        return values if self.matrix.columns is None else values * self.matrix.columns

    def _options(self, solver: Settings, constant: float, care: Care) -> dict[str, Any]:
        backend = solver.backend
        options = dict(backend.care[care])
        if solver.tolerance is not None:
            for name, least in backend.tolerances.items():
                options[name] = max(min(solver.tolerance / 2, options.get(name, 1e-7)), least)
        objective_values = [name.lower() for name in backend.names.objective_values]
        for name, value in solver.options.items():
            if name.lower() in objective_values:
                value = (float(value) - constant) * self.factor
            elif name.lower() == backend.names.absolute_gap.lower():
                value = float(value) * self.factor
            elif name.lower() in map(str.lower, (backend.names.gap, *backend.care[care])):
                continue
            options[name] = value
        return options


def _with_costs_capped(instance: Instance, plan: Floats) -> Instance:
    """Lower the huge penalties on leaving a bound that the plan does not pay. That is a relaxation."""
    cost = instance.cost
    end = np.where(instance.sense * cost > 0, instance.lower, instance.upper)
    huge = np.flatnonzero((np.abs(cost) > _LARGEST_COST) & (plan == end))
    capped = cost.copy()
    capped[huge] = np.copysign(_LARGEST_COST, cost[huge])
    return replace(instance, cost=capped, offset=instance.offset + float((cost - capped)[huge] @ end[huge]))
