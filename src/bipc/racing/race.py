"""Run methods side by side, each solve as one resumable task."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from bipc.history.sets import InstanceSet, Member
from bipc.mip.instance import Instance
from bipc.racing.runs import Run
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Method, Search, Solver
from bipc.storage import Record
from bipc.tasks import Runner, Shared, Task
from bipc.tasks.keys import code_key


@dataclass(frozen=True, eq=False)
class Entrant:
    name: str
    method: Method
    key: str
    """A hash of everything that the method's behaviour depends on: its settings and what it has learned."""
    prepare: Callable[[], None] | None = None
    """Runs in the worker before the clock starts."""

    @property
    def code_key(self) -> str:
        """A hash of the method's module and all that it imports. The stored solves are redone when it changes."""
        module = getattr(self.method, "__module__", "")
        # A method from outside may run any of ours, and the baselines import them all.
        return code_key(module if module.startswith("bipc.") else "baselines")


def race(
    entrants: Sequence[Entrant],
    instances: InstanceSet,
    members: Sequence[Member],
    solver: Solver,
    time_limit: float,
    runner: Runner,
    description: str = "Comparing the methods",
) -> list[Run]:
    """One run per instance and entrant. A solve that crashes or hangs keeps the plans it had found."""
    # Instance by instance, so that a busy spell on the machine falls on all methods alike.
    pairs = {f"{entrant.name} on {member.name}": (member, entrant) for member in members for entrant in entrants}

    def tasks() -> Iterator[Task]:
        for name, (member, entrant) in pairs.items():
            method = Shared(f"{entrant.key}-{entrant.code_key}", entrant.method)
            problem = Problem.of(instances, member)
            yield timed_task(
                name, _RunMethod, [method, entrant.prepare], problem, solver, time_limit, inputs=[method.key]
            )

    runs = {}
    for outcome in runner.run(tasks(), total=len(pairs), description=description):
        member, entrant = pairs[outcome.name]
        facts = outcome.record.facts if outcome.record else {}
        runs[outcome.name] = Run(
            instance=member.name,
            method=entrant.name,
            maximize=instances.reference.maximize,
            time_limit=time_limit,
            trace=facts.get("trace", ()),
            stages=facts.get("stages", ()),
            bound=facts.get("bound"),
            status=facts.get("status", "no-plan"),
            seconds=facts.get("seconds", time_limit),
            error=outcome.error,
            start_accepted=facts.get("start_accepted"),
            setup_seconds=facts.get("setup_seconds"),
        )
    return [runs[name] for name in pairs]


@dataclass(eq=False)
class _RunMethod(Job):
    method: Method
    before: Callable[[], None] | None
    _built: float = field(default_factory=time.perf_counter, init=False)
    _setup_seconds: float | None = field(default=None, init=False)

    def prepare(self, instance: Instance, solver: Solver) -> None:
        if self.before is not None:
            self.before()

    def run(self, search: Search) -> Record:
        self._setup_seconds = max(time.perf_counter() - self._built - search.elapsed, 0.0)
        self.report(search)
        self.method(search)
        return Record(self.so_far(search).facts | {"seconds": search.elapsed})

    def so_far(self, search: Search) -> Record:
        facts = {"trace": search.trace, "stages": search.stages, "bound": search.bound}
        start = {"start_accepted": search.start_accepted, "setup_seconds": self._setup_seconds}
        return Record(facts | start | {"status": str(search.status)})
