"""Where a solve's time goes, kept in the calling process so that it outlasts a child that is stopped."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from bipc.mip.arrays import Floats, Indices
from bipc.solvers.search import Plan, Step

READING = "reading"
CHOOSING = "choosing the solver"
MATCHING = "matching"
STARTING = "starting the process"
OWN_STARTS = "the model's own starts"
NEAR = "the published plan"
CONFLICT = "finding the conflict"
OTHER = "other"
"""The search's time, and any plans, outside its named steps."""


class Began(NamedTuple):
    """The child's word that a step is under way. When it ends, the child sends the `Step`."""

    name: str
    seconds: float


class Bound(NamedTuple):
    """The child's word of a valid bound of the full model."""

    value: float


class Alternative(NamedTuple):
    """A plan of the search for the alternative with this number."""

    place: int
    plan: Plan


class Backdoor(NamedTuple):
    """The columns in which alternatives differ."""

    columns: Indices


class Attempt(NamedTuple):
    """No plan, but nearer to one than all points before it."""

    values: Floats


class Timeline:
    """Steps in several threads overlap, so their seconds can add up to more than the clock's."""

    def __init__(self) -> None:
        self._before: dict[str, Step] = {}
        self._search: dict[str, Step] = {}
        self._running: list[Began] = []
        self._idle = self._idle_since = 0.0
        self._objective: float | None = None
        self._clock_start: float | None = None

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        """Time a part of the work before the search."""
        began = time.monotonic()
        try:
            yield
        finally:
            earlier = self._before[name].seconds if name in self._before else 0.0
            self._before[name] = Step(name, 1, earlier + time.monotonic() - began)

    def start_search(self, seconds: float) -> None:
        """The search begins, with this much already on its clock."""
        self._clock_start = self._idle_since = seconds

    def note(self, event: Began | Step | Plan) -> None:
        if isinstance(event, Step):
            so_far, began = self._so_far(event.name), next(one for one in self._running if one.name == event.name)
            self._running.remove(began)
            self._idle_since = max(self._idle_since, began.seconds + event.seconds - so_far.seconds)
            self._search[event.name] = replace(so_far, seconds=event.seconds)
        elif isinstance(event, Began):
            so_far = self._so_far(event.name)
            self._idle += self._idle_until(event.seconds)
            self._running.append(event)
            self._search[event.name] = replace(so_far, calls=so_far.calls + 1)
        else:
            so_far = self._so_far(event.operator or OTHER)
            gain = 0.0 if self._objective is None else abs(event.objective - self._objective)
            self._search[so_far.name] = replace(so_far, plans=so_far.plans + 1, gain=so_far.gain + gain)
            self._objective = event.objective

    def steps(self, seconds: float) -> tuple[Step, ...]:
        """All steps up to this time on the search's clock. One that has not ended gets the time since it began."""
        if self._clock_start is None:
            return tuple(self._before.values())
        search = {name: step for name, step in self._search.items() if name != OTHER}
        for name, began in self._running:
            search[name] = replace(search[name], seconds=search[name].seconds + max(seconds - began, 0))
        rest = self._idle + self._idle_until(seconds)
        return (*self._before.values(), *search.values(), replace(self._so_far(OTHER), calls=1, seconds=rest))

    def _idle_until(self, seconds: float) -> float:
        return 0.0 if self._running else max(seconds - self._idle_since, 0)

    def _so_far(self, name: str) -> Step:
        return self._search.get(name) or Step(name)
