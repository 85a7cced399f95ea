"""More time for the instances that have no plan yet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bipc.history.labels import Label, Labels
from bipc.history.sets import Member
from bipc.learning.label_job import FindLabel
from bipc.learning.pace import Visit
from bipc.learning.waves import Setting, Waves, run_waves
from bipc.solvers import Status
from bipc.tasks import Runner, Shared, Task


def with_more_time(setting: Setting, members: Sequence[Member], labels: Labels, runner: Runner) -> dict[str, Label]:
    """The labels, after doubling the time of the members that ran out of it. A verdict of "infeasible" stands."""
    found, params = dict(labels), setting.params
    if setting.deadline is not None:  # These solves are there to be longer, so they run in full or not at all.
        setting = replace(setting, deadline=replace(setting.deadline, elastic=False))
    for seconds in params.longer_seconds:
        planless = [one for one in members if one.name in found and found[one.name].status == Status.NO_PLAN]
        if not planless:
            break
        retries = _Retries(setting, planless, found, seconds)
        description = f"Giving {seconds:g} s (at most {params.most_seconds:g} s) to the models that have no plan yet"
        with runner.bar(description, len(planless)):
            run_waves([retries], runner)
        found |= retries.labels
    return found


class _Retries(Waves):
    def __init__(self, setting: Setting, members: Sequence[Member], labels: Labels, seconds: float) -> None:
        super().__init__(setting, labels)
        validation = [labels[one.name] for one in setting.instances.split("validation") if one.name in labels]
        # Time may run out, and no fit can do without a plan to validate on.
        first = "train" if any(label.objective is not None for label in validation) else "validation"
        in_order = sorted(members, key=lambda member: member.split != first)
        self.waiting = [Visit(member, seconds, setting.keys.retry(member, seconds)) for member in in_order]

    def is_needed(self, name: str) -> bool:
        return True

    def task(self, visit: Visit, guide: Shared | None) -> Task:
        setting, earlier = self.setting, self._inherited[visit.member.name].record()
        return setting.task(visit, FindLabel, setting.solver, guide, earlier)
