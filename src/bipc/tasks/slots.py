"""Decide which child runs a task, within the caps on jobs, cores and licences. Bookkeeping only: nothing blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from bipc.tasks.hosts import Executor, Host
from bipc.tasks.resources import Resources


@dataclass(eq=False)
class Slot:
    """The place of one child process. After a licensed task it counts as holding a licence until it is gone."""

    host: Host
    threads: int
    executor: Executor
    licensed: bool = False
    idle: bool = False
    displaced: list[Slot] = field(default_factory=list)
    """Slots that must be retired, and then forgotten, before this one starts its task."""


class Slots:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self.hosts: Sequence[Host] = ()
        self.open: list[Slot] = []
        self._running = 0
        self._used: Counter[Hashable] = Counter()

    def set_hosts(self, hosts: Sequence[Host]) -> None:
        self.hosts, present = hosts, set(hosts)
        self.open = [slot for slot in self.open if slot.host in present or not slot.idle]

    def capacity(self, threads: int, licensed: bool = False) -> int:
        """How many such tasks can run at once."""
        used: Counter[Hashable] = Counter()
        count = 0
        for host in self._wide_enough(threads):
            while _fits(host, threads, used):
                used.update(dict.fromkeys(host.budgets, threads))
                count += 1
        caps = (self.resources.jobs, self.resources.licences if licensed else None)
        return max(1, min([count, *(cap for cap in caps if cap is not None)]))

    def licence_available(self) -> bool:
        return self._licence_unused() or any(slot.idle and slot.licensed for slot in self.open)

    def take(self, threads: int, licensed: bool) -> Slot | None:
        """Reserve a slot, or return None if the task has to wait."""
        if self._running == self.resources.jobs or (licensed and not self.licence_available()):
            return None
        free = dict.fromkeys(host for host in self._wide_enough(threads) if _fits(host, threads, self._used))
        if not free:
            return None
        idle = [slot for slot in self.open if slot.idle]
        # HiGHS fixes its thread count per process, so only a child with the same count can be used again.
        reusable = [slot for slot in idle if slot.host in free and slot.threads == threads]
        if reusable:
            slot = max(reusable, key=lambda slot: slot.licensed == licensed)
        else:
            host = min(free, key=lambda host: max(self._used[name] / size for name, size in host.budgets.items()))
            slot = Slot(host, threads, host.executor(threads), displaced=[old for old in idle if old.host is host])
            self.open.append(slot)
        needs_licence = licensed and not slot.licensed and not self._licence_unused()
        if needs_licence and not any(old.licensed for old in slot.displaced):
            slot.displaced.append(next(old for old in idle if old.licensed))
        for taken in (slot, *slot.displaced):
            taken.idle = False
        slot.licensed |= licensed
        self._running += 1
        self._used.update(dict.fromkeys(slot.host.budgets, threads))
        return slot

    def forget_displaced(self, slot: Slot) -> None:
        self.open = [other for other in self.open if other not in slot.displaced]
        slot.displaced = []

    def release(self, slot: Slot, reusable: bool) -> None:
        self._running -= 1
        self._used.subtract(dict.fromkeys(slot.host.budgets, slot.threads))
        if reusable and slot.host in self.hosts:
            slot.idle = True
        else:
            self.open.remove(slot)

    def _wide_enough(self, threads: int) -> Sequence[Host]:
        """A task too wide for some machines waits for one that is wide enough, if there is any."""
        return [host for host in self.hosts if host.cores >= threads] or self.hosts

    def _licence_unused(self) -> bool:
        cap = self.resources.licences
        return cap is None or sum(slot.licensed for slot in self.open) < cap


def _fits(host: Host, threads: int, used: Counter[Hashable]) -> bool:
    """A task wider than a budget gets that budget to itself."""
    return all(used[name] == 0 or used[name] + threads <= size for name, size in host.budgets.items())
