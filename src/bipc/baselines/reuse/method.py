"""The control `reuse` online. It imports nothing of the correction, so that its stored solves outlast edits to that."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from bipc.baselines.tools import TOOLBOX, Tools
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance, dense_row
from bipc.prediction.history import History
from bipc.solvers import Search, Status
from bipc.solvers.submip import Bounds


class Variant(StrEnum):
    """A way to use the nearest plans. The values are stored as choices, so they are frozen."""

    IN_TURN = "in-turn"
    """All that restrict the model, from the tightest on."""
    FIX_INTEGERS = "fix-integers"
    FIX_OUTSIDE = "fix-outside-backdoor"
    """One plan after the other: fix all its integers, or those outside the backdoor."""
    AGREE_FEW = "agree-5"
    AGREE_MANY = "agree-25"
    """Fix the integers on which the plans agree."""
    FORBID_UNUSED = "forbid-unused"
    """Fix to zero the integers that none of the plans uses."""
    STARTS = "starts"
    """Give the full model the plans' integers as starts, with hints where they agree."""
    WITHIN_ONE = "within-one-plan"
    """One plan after the other: fix to zero the integers that it does not use. For wide models only."""


_TIGHTEST_FIRST = (
    Variant.FIX_INTEGERS,
    Variant.WITHIN_ONE,
    Variant.AGREE_FEW,
    Variant.FORBID_UNUSED,
    Variant.AGREE_MANY,
    Variant.FIX_OUTSIDE,
)


@dataclass(frozen=True)
class ReuseParams:
    few: int = 5
    many: int = 25
    """How many of the nearest plans `AGREE_MANY` looks at. The other variants look at `few`."""
    share: float = 0.7
    """The share of the time left that the chosen variant gets."""
    turn_share: float = 0.35
    """The same for each of several variants in turn."""
    wide: int = 50_000
    """With more columns than this, what two plans use between them can be too much to solve within the limit."""

    def suits(self, variant: Variant, instance: Instance) -> bool:
        return variant is not Variant.WITHIN_ONE or instance.num_columns > self.wide


@dataclass(frozen=True, eq=False)
class Reuse:
    history: History
    variant: Variant
    tools: Tools
    alone: bool = False
    """Give the variant all the time, and stop after it. That is a cheap way to judge it."""
    params: ReuseParams = ReuseParams()

    @classmethod
    def chosen(cls, history: History, choice: str | None) -> Reuse:
        """`choice` is the name of the winner of a tuning. None, or an unknown name, tries the variants in turn."""
        variant, _, tools_name = (choice or "").partition(" ")
        if variant not in list(Variant) or (tools := Tools.named(tools_name)) is None:
            variant, tools = Variant.IN_TURN, TOOLBOX[0]
        return cls(history, Variant(variant), replace(tools, large=history.domains.large))

    def __call__(self, search: Search, /) -> None:
        history, params = self.history, self.params
        nearest = history.nearest(history.embedding(search.instance))
        search.note_start(False)
        for row in nearest[: params.few]:
            search.note_start(search.offer(dense_row(history.plans, row)))
        if self.variant is Variant.STARTS:
            self._start_from(search, nearest)
            return
        if self.variant is not Variant.IN_TURN:
            self._restrict(search, self.variant, nearest, 1.0 if self.alone else params.share)
        for variant in _TIGHTEST_FIRST:
            stands_in = search.incumbent is None and variant is not self.variant and not self.alone
            if (self.variant is Variant.IN_TURN or stands_in) and params.suits(variant, search.instance):
                self._restrict(search, variant, nearest, params.turn_share)
        if not self.alone and not search.done:
            self.tools.finish(search)
            search.mark("full model" if search.stages else "completion")

    def _start_from(self, search: Search, nearest: Indices) -> None:
        values = self._integers(search.instance, nearest[: self.params.few])
        starts = np.full((len(values), search.instance.num_columns), np.nan)
        starts[:, self.history.domains.columns] = values
        search.solve(start=starts, effort=self.tools.final_effort)
        search.mark("completion")

    def _restrict(self, search: Search, variant: Variant, nearest: Indices, share: float) -> None:
        end, instance = search.elapsed + share * search.remaining, search.instance
        fixings = self._fixings(instance, variant, nearest)
        for place, (values, fixed) in enumerate(fixings, 1):
            if search.done or (left := end - search.elapsed) <= 0:
                return
            if not fixed.any():
                continue
            columns = self.history.domains.columns[fixed]
            bounds: Bounds = instance.lower.copy(), instance.upper.copy()
            bounds[0][columns] = bounds[1][columns] = np.clip(values[fixed], bounds[0][columns], bounds[1][columns])
            status = self.tools.solve(search, bounds, left if place == len(fixings) else left / 2)
            search.note_start(search.incumbent is not None)
            search.mark(str(variant) if search.stages else "completion")
            if status is Status.NO_PLAN:
                return  # The next plan's model is as large, and would get less time.

    def _fixings(self, instance: Instance, variant: Variant, nearest: Indices) -> list[tuple[Floats, Mask]]:
        """For each model of the variant, values of the integer columns and which of them are fixed."""
        count = self.params.many if variant is Variant.AGREE_MANY else self.params.few
        plans = self._integers(instance, nearest[:count])
        if variant in (Variant.AGREE_FEW, Variant.AGREE_MANY, Variant.FORBID_UNUSED):
            least, most = np.fmin.reduce(plans), np.fmax.reduce(plans)
            agreed = least == most
            return [(least, agreed & (least == 0) if variant is Variant.FORBID_UNUSED else agreed)]
        if variant is Variant.WITHIN_ONE:
            return list({(plan == 0).tobytes(): (plan, plan == 0) for plan in plans}.values())
        backdoor = self.history.domains.backdoor
        scope = ~backdoor if variant is Variant.FIX_OUTSIDE else np.ones_like(backdoor)
        return list({plan[scope].tobytes(): (plan, scope & ~np.isnan(plan)) for plan in plans}.values())

    def _integers(self, instance: Instance, rows: Indices) -> Floats:
        """NaN where a plan's own instance lacked the column, so that a new order is left to the solver."""
        history, columns = self.history, self.history.domains.columns
        values = np.rint([dense_row(history.plans, row)[columns] for row in rows]) + 0.0
        if history.memory is not None:
            values[~history.memory.had(rows, instance.column_names)[:, columns]] = np.nan
        return values
