"""Keeping labelling to a time on the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bipc.history.sets import Member


@dataclass(frozen=True)
class Visit:
    """One solve of one instance."""

    member: Member
    seconds: float
    key: str
    """It holds the planned seconds, so that a rerun finds the solve even if it was shortened."""
    needed: bool = False
    """Whether the instance would have no plan without this solve."""
    most: float = math.inf
    """How long it may go on in search of a first plan."""


@dataclass(frozen=True)
class Deadline:
    """Times on `clock`."""

    aim: float
    """When labelling is to end."""
    last: float
    """Instances that have no plan may have until then."""
    elastic: bool = True
    """Whether the solves are shortened to end at `aim`, and time that they leave goes to further solves."""
    clock: Callable[[], float] = time.monotonic

    @property
    def left(self) -> float:
        return self.aim - self.clock()

    def scale(self, groups: Sequence[Sequence[float]], slots: int) -> float:
        """The share of their planned seconds in which these solves end by `aim`. A group waits for the one before."""
        planned = sum(max(*group, sum(group) / slots) for group in groups if group)
        return min(max(self.left, 0.0) / planned, 1.0) if self.elastic and planned else 1.0

    def fitted(self, wave: Sequence[Visit], slots: int, scale: float, least: float) -> list[Visit]:
        """The visits that there is time for, shortened by `scale` but not below `least` seconds."""
        kept: list[Visit] = []
        to_last, queued = self.last - self.clock(), 0.0
        for visit in wave:
            seconds = max(scale * visit.seconds, min(least, visit.seconds))
            # An optional solve must not take the time of the needed ones that wait behind it.
            has_time = seconds + queued <= to_last if visit.needed else scale * visit.seconds >= seconds
            if has_time or not (self.elastic or visit.needed):
                kept.append(replace(visit, seconds=seconds))
                queued += seconds if len(kept) % slots == 0 else 0.0
        turns = math.ceil(len(kept) / slots)
        return [replace(visit, most=to_last / turns) for visit in kept]
