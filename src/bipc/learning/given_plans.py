"""Plans that came with the models may be poor, and a network would learn that. So a few are put to the test."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from bipc.errors import BipcWarning
from bipc.history.labels import Label, Labels
from bipc.history.sets import Member
from bipc.learning.label_job import FindLabel
from bipc.learning.pace import Visit
from bipc.learning.waves import Setting, Waves, run_waves
from bipc.mip.gaps import gap
from bipc.solvers import Status
from bipc.tasks import Runner, Shared, Task

TRIED = 3
_POOR = 0.01
"""A larger mean gain on the plans that were tried has all of them improved."""


def improved_if_poor(setting: Setting, given: Labels, runner: Runner) -> dict[str, Label]:
    """The labels as they are, or all improved. Test instances have no say, and stay as they are."""
    learned_from = setting.instances.split("train", "validation")
    members = [one for one in learned_from if one.name in given and given[one.name].status == "given"]
    tried = members[:: max(len(members) // TRIED, 1)][:TRIED]
    found = _improve(setting, tried, given, runner, "Trying to improve a few of the given plans")
    gain = fmean([gap(label.objective, given[name].objective) for name, label in found.items()] or [0.0])
    if gain <= _POOR:
        return dict(given)
    message = (
        f"{len(found)} of the given plans could be improved, by a gap of {gain:.1%} on average. "
        f"So all {len(members):,} are improved before bipc learns from them. Your files stay as they are."
    )
    warnings.warn(message, BipcWarning, stacklevel=3)
    rest = [one for one in members if one.name not in found]
    return {**given, **found, **_improve(setting, rest, {**given, **found}, runner, "Improving the given plans")}


def _improve(setting: Setting, members: Sequence[Member], labels: Labels, runner: Runner, title: str) -> Labels:
    queue = _Improvements(setting, members, labels)
    if members:
        with runner.bar(title, len(members)):
            run_waves([queue], runner)
    return {name: label for name, label in queue.labels.items() if label.objective is not None}


class _Improvements(Waves):
    def __init__(self, setting: Setting, members: Sequence[Member], labels: Labels) -> None:
        super().__init__(setting, labels)
        keys, seconds = setting.keys, setting.params.seconds
        self.waiting = [Visit(one, seconds, keys.improvement(one, labels[one.name])) for one in members]

    def keep(self, name: str, label: Label) -> None:
        super().keep(name, label.resized(self.setting.instances.reference.num_columns))

    def task(self, visit: Visit, guide: Shared | None) -> Task:
        earlier = replace(self._inherited[visit.member.name], status=Status.FEASIBLE).record()
        return self.setting.task(visit, FindLabel, self.setting.solver, guide, earlier)
