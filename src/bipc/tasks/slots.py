"""Decide which child runs a task, within the caps on jobs, cores and licences. Bookkeeping only: nothing blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from bipc.tasks.hosts import Executor, Site
from bipc.tasks.resources import Resources


@dataclass(eq=False)
class Seat:
    """A child process. Once it has run a licensed task it counts as holding a licence until it is gone."""

    site: Site
    threads: int
    executor: Executor
    licensed: bool = False
    idle: bool = False
    displaced: list[Seat] = field(default_factory=list)
    """Seats that must be retired, and then forgotten, before this one starts its task."""


class Seating:
    def __init__(self, resources: Resources) -> None:
        self.resources = resources
        self.sites: Sequence[Site] = ()
        self.seats: list[Seat] = []
        self._running = 0
        self._used: Counter[Hashable] = Counter()

    def set_sites(self, sites: Sequence[Site]) -> None:
        self.sites, present = sites, set(sites)
        self.seats = [seat for seat in self.seats if seat.site in present or not seat.idle]

    def slots(self, threads: int, licensed: bool = False) -> int:
        used: Counter[Hashable] = Counter()
        count = 0
        for site in self._wide_enough(threads):
            while _fits(site, threads, used):
                used.update(dict.fromkeys(site.budgets, threads))
                count += 1
        caps = (self.resources.jobs, self.resources.licences if licensed else None)
        return max(1, min([count, *(cap for cap in caps if cap is not None)]))

    def licence_available(self) -> bool:
        return self._licence_unused() or any(seat.idle and seat.licensed for seat in self.seats)

    def take(self, threads: int, licensed: bool) -> Seat | None:
        """Reserve a seat, or return None if the task has to wait."""
        if self._running == self.resources.jobs or (licensed and not self.licence_available()):
            return None
        free = dict.fromkeys(site for site in self._wide_enough(threads) if _fits(site, threads, self._used))
        if not free:
            return None
        idle = [seat for seat in self.seats if seat.idle]
        # HiGHS fixes its thread count per process, so only a child with the same count can be used again.
        reusable = [seat for seat in idle if seat.site in free and seat.threads == threads]
        if reusable:
            seat = max(reusable, key=lambda seat: seat.licensed == licensed)
        else:
            site = min(free, key=lambda site: max(self._used[name] / size for name, size in site.budgets.items()))
            seat = Seat(site, threads, site.executor(threads), displaced=[old for old in idle if old.site is site])
            self.seats.append(seat)
        needs_licence = licensed and not seat.licensed and not self._licence_unused()
        if needs_licence and not any(old.licensed for old in seat.displaced):
            seat.displaced.append(next(old for old in idle if old.licensed))
        for taken in (seat, *seat.displaced):
            taken.idle = False
        seat.licensed |= licensed
        self._running += 1
        self._used.update(dict.fromkeys(seat.site.budgets, threads))
        return seat

    def forget_displaced(self, seat: Seat) -> None:
        self.seats = [other for other in self.seats if other not in seat.displaced]
        seat.displaced = []

    def release(self, seat: Seat, reusable: bool) -> None:
        self._running -= 1
        self._used.subtract(dict.fromkeys(seat.site.budgets, seat.threads))
        if reusable and seat.site in self.sites:
            seat.idle = True
        else:
            self.seats.remove(seat)

    def _wide_enough(self, threads: int) -> Sequence[Site]:
        """A task too wide for some machines waits for one that is wide enough, if there is any."""
        return [site for site in self.sites if site.cores >= threads] or self.sites

    def _licence_unused(self) -> bool:
        cap = self.resources.licences
        return cap is None or sum(seat.licensed for seat in self.seats) < cap


def _fits(site: Site, threads: int, used: Counter[Hashable]) -> bool:
    """A task wider than a budget gets that budget to itself."""
    return all(used[name] == 0 or used[name] + threads <= size for name, size in site.budgets.items())
