"""Phase III as the paper has it: complete the prediction, then relax some of it and adjust its intervals."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from bipc.baselines.tools import Tools
from bipc.correction.restriction import highest, in_groups_of, restriction
from bipc.mip.arrays import Mask
from bipc.mip.gaps import gap
from bipc.mip.graph import ConstraintGraph
from bipc.mip.propagate import propagate
from bipc.prediction.prediction import Prediction
from bipc.solvers import Search, Status
from bipc.solvers.submip import Bounds

GAP = 0.005
"""The paper's MIPGap."""
THRESHOLD = 0.0005
"""The paper corrects a plan that is further than this from the bound."""

_GROW, _SHRINK, _RETRY = 2.0, 0.6, 3.0


@dataclass(frozen=True)
class Recipe:
    """The choices that the paper leaves open."""

    share: float = 0.1
    """Of the time limit, for a round. It doubles after a round that runs out of time with nothing gained."""
    loose: bool = False
    """Rounds stop at the paper's MIPGap, and not at the run's own gap."""
    nested: bool = False
    """Each round frees more of the least confident columns. Otherwise each draws anew by doubt, and draws fewer
    after a round that ran out of time."""
    choose_one: bool = True
    """Take the argmax over each "choose exactly one" row, and not over each of its columns."""

    @property
    def name(self) -> str:
        """It is stored as the choice of a tuning, so its words are frozen."""
        switches = {"loose": self.loose, "nested": self.nested, "by-column": not self.choose_one}
        return "+".join([f"rounds-{self.share:g}", *(word for word, on in switches.items() if on)])


def correct_as_in_paper(
    search: Search,
    prediction: Prediction,
    recipe: Recipe = Recipe(),
    tools: Tools = Tools(),
    better: Callable[[], Prediction] | None = None,
) -> None:
    """Correct until the threshold or the limit, or until all is free. The full model gets the time that is left.

    Every round keeps the backdoor at the prediction, apart from the columns that it frees. These include all in which
    the incumbent differs, so the incumbent is its start. `better` gives the prediction once there is a plan.
    """
    instance, columns, domains = search.instance, prediction.columns, prediction.domains
    rng, seconds = np.random.default_rng(0), recipe.share * search.horizon
    freed, size, step, retried = ~domains.backdoor, 0.0, 0, False
    with _for_rounds(search, recipe) as rounds:
        while not (search.done or freed.all() or gap(search.objective, search.bound) <= THRESHOLD):
            bounds, before = restriction(instance, columns, *prediction.widened(step), freed), search.objective
            status = tools.solve(rounds, bounds, seconds)
            for each in {search, rounds}:
                each.mark("correction" if each.stages else "completion")
            plan = search.incumbent
            if plan is None and status is Status.INFEASIBLE:
                blamed = _in_violated_rows(rounds, bounds)[columns]
                if (blamed & ~freed).any():
                    freed, step = freed | blamed | in_groups_of(domains, blamed), step + 1
                    continue
            if plan is None and status is Status.NO_PLAN and not retried:
                # It may only have been slow, and freeing more would make it slower.
                seconds, retried = _RETRY * seconds, True
                continue
            step, unfinished = step + 1, status in (Status.FEASIBLE, Status.NO_PLAN)
            if unfinished and search.objective == before:
                seconds *= _GROW
            if plan is not None and better is not None:
                prediction, better = better(), None
            doubt = (1 - prediction.confidence) * domains.backdoor
            keeps = recipe.nested or plan is None
            # The first correction frees twice as many columns as the prediction expects to have wrong.
            size = max(size * (_GROW if keeps or not unfinished else _SHRINK), 1) if size else 2 * (doubt.sum() + 1)
            chosen = highest(doubt if keeps else doubt / rng.exponential(size=len(doubt)), int(size))
            freed = (freed if keeps else ~domains.backdoor) | chosen | in_groups_of(domains, chosen)
            if plan is not None:
                (lower, upper), values = prediction.widened(step), plan.values[columns]
                freed |= (values < lower) | (values > upper)
    if not search.done:
        tools.finish(search)
        search.mark("correction" if search.stages else "completion")


def _for_rounds(search: Search, recipe: Recipe) -> AbstractContextManager[Search]:
    """A loose gap needs a search of its own, because it must not pass for a proof."""
    if not recipe.loose:
        return nullcontext(search)
    solver = replace(search.solver, gap=max(GAP, search.solver.gap or 0))
    return Search(search.instance, solver, search.time_limit, lambda plan: search.offer(plan.values), search.elapsed)


def _in_violated_rows(search: Search, bounds: Bounds) -> Mask:
    violated = propagate(search.instance, search.by_column, *bounds).violated
    return ConstraintGraph(search.instance, search.by_column).around_rows(violated, 0) > 0
