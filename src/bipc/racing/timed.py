"""One timed solve as a resumable task. Every offline solve goes through here."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from bipc.history.sets import InstanceSet, Member, instance_key, patched
from bipc.mip.instance import Instance
from bipc.solvers import Search, Solver
from bipc.storage import Record, digest
from bipc.tasks import Shared, Task, report
from bipc.tasks.deadlines import deadline, patience
from bipc.tasks.keys import code_key


class Job(ABC):
    """What a timed solve does. The worker builds it from the task's arguments."""

    def prepare(self, instance: Instance, solver: Solver) -> None:  # noqa: B027
        """Work that comes before the clock starts."""

    @abstractmethod
    def run(self, search: Search) -> Record:
        """Solve, and return what is to be stored."""

    def so_far(self, search: Search) -> Record | None:
        """What stands as the result if the solver now crashes or hangs. It is asked for after each new plan."""
        return None

    def report(self, search: Search) -> None:
        """Send `so_far` to the parent. A solve that overruns is stored, and not repeated, once it has done so."""
        if (record := self.so_far(search)) is not None:
            report(record)


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance as it travels to a worker: the reference once, and then only what differs from it."""

    key: str
    reference: Shared
    change: Record

    @classmethod
    def of(cls, instances: InstanceSet, member: Member) -> Problem:
        return cls(member.key, Shared(instances.reference_key, instances.reference), instances.change(member))

    @classmethod
    def whole(cls, instance: Instance) -> Problem:
        key = instance_key(instance)
        return cls(key, Shared(key, instance), Record())


def timed_task(
    name: str,
    job: type[Job],
    arguments: Sequence[Any],
    problem: Problem,
    solver: Solver,
    seconds: float,
    *,
    inputs: Sequence[object] = (),
    key: str | None = None,
) -> Task:
    """A task that warms the solver up, starts a `Search`, runs the job in it, and is killed if it overruns.

    Args:
        name: The task's name in outcomes and error messages.
        job: The class of the job.
        arguments: For the job's constructor. Wrap large ones in `Shared`.
        problem: The instance to solve.
        solver: The solver, which also decides how many cores and licences the task takes.
        seconds: The time limit.
        inputs: Arrays and JSON values that stand for the arguments in the key. The key also covers the problem, the
            solver, the time limit, and the job's module with all that it imports.
        key: A key to use in place of that one, for a result that stays valid when the code changes.
    """
    if key is None:
        key = digest(job.__name__, code_key(job.__module__), problem.key, asdict(solver), float(seconds), *inputs)
    passed = job, problem.reference, problem.change, solver, seconds, *arguments
    return Task(name, key, _run, passed, patience(seconds), solver.threads, solver.licensed)


def _run(
    kind: type[Job], reference: Instance, change: Record, solver: Solver, seconds: float, *arguments: Any
) -> Record:
    instance, job = patched(reference, change), kind(*arguments)
    solver.warm_up()
    job.prepare(instance, solver)
    with deadline(seconds), Search(instance, solver, seconds, lambda _: job.report(search)) as search:
        return job.run(search)
