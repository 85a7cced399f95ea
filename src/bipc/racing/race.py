"""Run methods side by side, each solve as one resumable task."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

from bipc.dataset.sets import InstanceSet, Member, patched
from bipc.mip.instance import Instance
from bipc.racing.runs import Run
from bipc.solvers import Method, Search, Solver
from bipc.storage import Record, digest
from bipc.tasks import Runner, Shared, Task, report
from bipc.tasks.deadlines import deadline, patience
from bipc.tasks.keys import code_key


@dataclass(frozen=True, eq=False)
class Entrant:
    name: str
    method: Method
    key: str
    """A hash of everything that the method's behaviour depends on: its settings and what it has learned."""
    code: tuple[str, ...] = ("baselines",)
    """The subpackages that the method runs. Its stored solves are redone when they change."""


def race(
    entrants: Sequence[Entrant],
    instances: InstanceSet,
    members: Sequence[Member],
    solver: Solver,
    time_limit: float,
    runner: Runner,
    description: str = "evaluate",
) -> list[Run]:
    """One run per instance and entrant. A solve that crashes or hangs keeps the plans it had found."""
    reference = Shared(instances.reference_key, instances.reference)
    # Instance by instance, so that a busy spell on the machine falls on all methods alike.
    pairs = {f"{entrant.name} on {member.name}": (member, entrant) for member in members for entrant in entrants}

    def tasks() -> Iterator[Task]:
        for name, (member, entrant) in pairs.items():
            code = code_key("solvers", *entrant.code)
            key = digest("run", code, member.key, entrant.key, asdict(solver), float(time_limit))
            method = Shared(f"{entrant.key}-{code}", entrant.method)
            arguments = reference, instances.change(member), method, solver, time_limit
            yield Task(name, key, _run, arguments, patience(time_limit), solver.threads, solver.licensed)

    runs = {}
    for outcome in runner.run(tasks(), total=len(pairs), description=description):
        member, entrant = pairs[outcome.name]
        facts = outcome.record.facts if outcome.record else {}
        runs[outcome.name] = Run(
            instance=member.name,
            method=entrant.name,
            maximize=instances.reference.maximize,
            time_limit=time_limit,
            trace=tuple(map(tuple, facts.get("trace", ()))),
            stages=tuple(map(tuple, facts.get("stages", ()))),
            bound=facts.get("bound"),
            status=facts.get("status", "no-plan"),
            seconds=facts.get("seconds", time_limit),
            error=outcome.error,
        )
    return [runs[name] for name in pairs]


def _run(reference: Instance, change: Record, method: Method, solver: Solver, time_limit: float) -> Record:
    instance = patched(reference, change)
    solver.warm_up()

    def so_far() -> Record:
        facts = {"trace": search.trace, "stages": search.stages, "bound": search.bound}
        return Record(facts | {"status": str(search.status)})

    with deadline(time_limit), Search(instance, solver, time_limit, lambda _: report(so_far())) as search:
        report(so_far())
        method(search)
    return Record(so_far().facts | {"seconds": search.elapsed})
