"""Cross the chains' plans of each instance, search on from there, and keep good plans from more than one chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bipc.correction.restriction import restriction
from bipc.history.labels import Label, Labels
from bipc.history.operator_stats import pooled
from bipc.history.sets import Member
from bipc.learning.label_job import FindLabel, is_settled
from bipc.learning.label_params import LabelParams
from bipc.learning.pace import Visit
from bipc.learning.waves import Setting, Waves
from bipc.mip.arrays import Floats, Indices
from bipc.mip.gaps import gap
from bipc.mip.instance import Instance
from bipc.mip.propagate import narrowed
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort, Search, Status
from bipc.solvers.submip import solve_submip
from bipc.storage import Record
from bipc.tasks import Shared, Task


class Crossing(Waves):
    """Runs in waves too, so that what one crossing gains passes on to the instances after it."""

    def __init__(self, setting: Setting, members: Sequence[Member], chains: Sequence[Labels], finished: Labels) -> None:
        params, reference = setting.params, setting.instances.reference
        members = sorted(members, key=lambda member: member.split != "train")
        self._parents = {m.name: [chain[m.name] for chain in chains if m.name in chain] for m in members}
        self.uncrossed = {
            name: merged(found, reference, params)
            for name, found in self._parents.items()
            if found and name not in finished
        }
        """What stands as an instance's label if its crossing fails."""
        super().__init__(setting, self.uncrossed, params.crossed_teachers)
        for name, label in finished.items():
            self.keep(name, label)
        spent = [sum(chain[m.name].seconds for chain in chains if m.name in chain) for m in members]
        for member, seconds in zip(members, params.crossing_seconds(spent), strict=True):
            if member.name not in finished:
                self.waiting.append(Visit(member, seconds, setting.keys.crossing(member)))

    def is_needed(self, name: str) -> bool:
        return name not in self.uncrossed or self.uncrossed[name].status == Status.NO_PLAN

    def task(self, visit: Visit, guide: Shared | None) -> Task:
        setting, name = self.setting, visit.member.name
        earlier = self.uncrossed[name].record() if name in self.uncrossed else None
        parents = [parent.record() for parent in self._parents[name] if parent.objective is not None]
        return setting.task(visit, CrossLabels, setting.solver, guide, earlier, (parents, setting.params))


@dataclass(eq=False)
class CrossLabels(FindLabel):
    parents: Sequence[Record]
    """The labels of the chains that have a plan for this instance."""
    params: LabelParams

    def __post_init__(self) -> None:
        super().__post_init__()
        self._parents = [Label.from_record(parent) for parent in self.parents]

    def resume(self, search: Search, prediction: Prediction | None) -> Prediction | None:
        """The parents become the most similar solutions, so that later rounds draw on them too."""
        super().resume(search, prediction)
        assert prediction is not None
        similar, seconds = prediction.similar, self.params.crossover_share * search.time_limit
        crossover(search, [parent.plan() for parent in self._parents], prediction.domains.large, seconds)
        for parent in self._parents:
            similar = similar.joined(parent.plan(), parent.objectives[0], 0)
        return replace(prediction, similar=similar)

    def label(self, search: Search) -> Label:
        return with_good_plans(super().label(search), self._parents, search.instance, self.params)


def crossover(search: Search, plans: Sequence[Floats], large: Indices, seconds: float) -> None:
    """Fix the integer columns on which all plans agree, and solve for the rest (Rothberg, 2007)."""
    instance, columns = search.instance, np.flatnonzero(search.instance.integer)
    values = np.array([plan[columns] for plan in plans])
    differing = (values != values[0]).any(axis=0)
    if seconds and differing.any():
        bounds = restriction(instance, columns, values[0], values[0], differing)
        if (implied := narrowed(instance, search.by_column, *bounds)) is not None:
            solve_submip(search, large, implied, seconds, Effort.LIGHT)


def merged(labels: Sequence[Label], instance: Instance, params: LabelParams) -> Label:
    """One label from several of one instance: the best plans, the tightest bound, and the sum of the work."""
    planned = [label for label in labels if label.objective is not None]
    best = min(planned, key=lambda label: instance.sense * label.objectives[0], default=labels[0])
    # A checked plan outweighs another chain's verdict that there is none.
    status = next((label.status for label in planned or labels if is_settled(label)), best.status)
    bounds = [label.bound for label in labels if label.bound is not None]
    bound = max(bounds, key=lambda bound: instance.sense * bound, default=None)
    if bound is not None and planned:
        bound = min(bound, best.objectives[0], key=lambda value: instance.sense * value)
    seconds, stats = sum(label.seconds for label in labels), pooled(label.operator_stats for label in labels)
    found = replace(best, bound=bound, status=Status(status), seconds=seconds, operator_stats=stats)
    return with_good_plans(found, planned, instance, params)


def with_good_plans(label: Label, parents: Sequence[Label], instance: Instance, params: LabelParams) -> Label:
    """Give the places after the best plan to each parent's best if it is good, and then to the label's runners-up."""
    if (best := label.objective) is None:
        return label
    good = [parent for parent in parents if gap(parent.objective, best) <= params.good_gap]
    good.sort(key=lambda parent: instance.sense * parent.objectives[0])
    runners_up = [(label, rank) for rank in range(1, len(label.objectives))]
    distinct: dict[bytes, tuple[Floats, float]] = {}
    for source, rank in [(label, 0), *((parent, 0) for parent in good), *runners_up]:
        plan = source.plan(rank)
        distinct.setdefault(plan[instance.integer].tobytes(), (plan, source.objectives[rank]))
    kept = sorted(list(distinct.values())[: params.plans], key=lambda pair: instance.sense * pair[1])
    chosen = Label.of([plan for plan, _ in kept], [objective for _, objective in kept])
    return replace(label, plans=chosen.plans, objectives=chosen.objectives)
