"""A chain labels every instance from its own earlier labels alone, so it shares no ancestry with another chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bipc.history.labels import Labels
from bipc.history.sets import Member
from bipc.learning.label_job import FindLabel, is_settled
from bipc.learning.pace import Visit
from bipc.learning.waves import Setting, Waves, other_seed, teaches
from bipc.solvers import Status
from bipc.solvers.submip import set_up_seconds
from bipc.storage import digest
from bipc.tasks import Shared, Task


class Chain(Waves):
    def __init__(
        self, setting: Setting, index: int, count: int, members: Sequence[Member], finished: Labels, inherited: Labels
    ) -> None:
        """Read what the store has of this chain, and queue the rest.

        Args:
            setting: What all chains have in common.
            index: The chain's place among them. Only chain 0 gets the reference plan and the `inherited` labels.
            count: How many chains there are.
            members: The instances to label.
            finished: Those that need no further solve.
            inherited: Labels that no chain of this run has found.
        """
        super().__init__(setting, {} if index else inherited)
        self._index, self._count = index, count
        self._solver = replace(setting.solver, seed=other_seed(setting.solver.seed, index))
        seconds, keys = setting.params.chain_seconds(count), setting.keys
        halves = count == 1 and seconds / 2 >= set_up_seconds(setting.instances.reference)
        revisits = setting.params.revisits if halves else 0
        early = {member.name for member in self._in_order(setting.instances.split("train"))[:revisits]}
        first_pass, second_pass, rest = [], [], []
        for member in self._in_order(members):
            first, second, single = (
                Visit(member, time, keys.visit(member, (index, count), number, time))
                for number, time in ((1, seconds / 2), (2, seconds / 2), (1, seconds))
            )
            last = keys.stored(second.key, single.key)
            if (found := last or keys.stored(first.key)) is not None:
                self.keep(member.name, found)
            if last is not None or member.name in finished:
                continue
            if found is not None:
                second_pass.append(second)
            elif member.name in early:
                first_pass.append(first)
                second_pass.append(second)
            else:
                rest.append(single)
        self.waiting = first_pass + second_pass + rest
        if count > 1 and self.waiting and not self.labels:
            head_start = max(setting.params.head_start_seconds(count, len(members)), self.waiting[0].seconds)
            self.waiting[0] = replace(self.waiting[0], seconds=head_start)

    def next_wave(self, slots: int) -> list[Visit]:
        if self._count > 1 and self._is_barren():
            self.waiting.clear()
        return super().next_wave(slots)

    def is_needed(self, name: str) -> bool:
        return not self._index and (name not in self.labels or self.labels[name].status == Status.NO_PLAN)

    def task(self, visit: Visit, guide: Shared | None) -> Task:
        setting, name = self.setting, visit.member.name
        earlier = self.labels[name].record() if name in self.labels else None
        return setting.task(visit, FindLabel, self._solver, guide, earlier, from_reference=not self._index)

    def _in_order(self, members: Sequence[Member]) -> list[Member]:
        """Training instances first. Later chains shuffle them by a hash, so that a new instance moves no other."""
        return sorted(members, key=lambda m: (m.split != "train", digest(self._index, m.name) if self._index else ""))

    def _is_barren(self) -> bool:
        tried = [label for name, label in self.labels.items() if name in self._training]
        return not any(map(teaches, tried)) and sum(not is_settled(one) for one in tried) >= self.setting.params.tries
