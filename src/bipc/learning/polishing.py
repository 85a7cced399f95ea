"""Further solves for the labels that are not proved optimal, in the time that is left before a deadline."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bipc.history.labels import Label, Labels
from bipc.history.sets import Member
from bipc.learning.crossing import CrossLabels
from bipc.learning.pace import Deadline, Visit
from bipc.learning.waves import Setting, Waves, other_seed, run_waves
from bipc.mip.gaps import gap
from bipc.solvers import Status
from bipc.tasks import Runner, Shared, Task

_SHORTEST = 0.25
"""Of a label's seconds. Where the time would give each instance less, only some are solved again."""
_FIRST_STREAM = 100
"""Of the solver's seeds, beyond those of the chains."""


def polished(
    setting: Setting, members: Sequence[Member], labels: Labels, deadline: Deadline, runner: Runner
) -> dict[str, Label]:
    """Pass over the labels until the deadline's aim: those with the fewest passes first, then the widest gaps."""
    found, passes = dict(labels), Counter[str]()
    for member in members:
        while (stored := setting.keys.stored(setting.keys.polish(member, passes[member.name]))) is not None:
            found[member.name] = stored
            passes[member.name] += 1
    slots = runner.slots(setting.solver.threads, setting.solver.licensed)
    waiting = [one for one in members if one.name in found]
    while waiting := [one for one in waiting if found[one.name].status == Status.FEASIBLE]:
        shortest = max(_SHORTEST * setting.params.seconds, setting.least_seconds)
        count, seconds = next_pass(deadline.left, len(waiting), slots, shortest)
        if seconds < setting.least_seconds:
            break
        waiting.sort(key=lambda one: (passes[one.name], -gap(found[one.name].objective, found[one.name].bound)))
        queue = _Pass(setting, waiting[:count], found, passes, seconds)
        with runner.bar("Improving the plans in the time that is left", count):
            run_waves([queue], runner)
        found |= queue.labels
        passes.update(queue.labels.keys())
        # A solve that failed would fail again, and one that was skipped has no time.
        waiting = [one for one in waiting[:count] if one.name in queue.labels] + waiting[count:]
    return found


def next_pass(left: float, waiting: int, slots: int, shortest: float) -> tuple[int, float]:
    """How many of the waiting instances to solve, and for how long each, to fill `left` seconds."""
    turns = max(min(math.ceil(waiting / slots), math.floor(left / shortest)), 1)
    return min(waiting, turns * slots), left / turns


class _Pass(Waves):
    def __init__(
        self, setting: Setting, members: Sequence[Member], labels: Labels, passes: Counter[str], seconds: float
    ) -> None:
        super().__init__(setting, labels)
        self._passes = passes
        in_order = sorted(members, key=lambda member: member.split != "train")
        self.waiting = [Visit(one, seconds, setting.keys.polish(one, passes[one.name])) for one in in_order]

    def task(self, visit: Visit, guide: Shared | None) -> Task:
        """A crossing of the label's own plans, which keeps those of the other chains in it."""
        setting, name = self.setting, visit.member.name
        label = self._inherited[name]
        parents = [Label.of([label.plan(rank)], [value]).record() for rank, value in enumerate(label.objectives)]
        solver = replace(setting.solver, seed=other_seed(setting.solver.seed, _FIRST_STREAM + self._passes[name]))
        return setting.task(visit, CrossLabels, solver, guide, label.record(), (parents, setting.params))
