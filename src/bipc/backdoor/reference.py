"""Solve the reference instance."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace

from bipc.correction.loop import prepare, solve_without_history
from bipc.correction.schedule import Schedule
from bipc.errors import NoPlanError, require_number
from bipc.history.labels import Label
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Search, Solver, Status
from bipc.storage import Record, digest
from bipc.tasks import Runner

_SCHEDULE = Schedule(round_share=0.15, completion_share=0.4)
"""A long dive gives a better plan than the rounds would in that time."""


class OutOfTimeError(NoPlanError):
    """The solve ended with no plan and no verdict, so more time may help."""


@dataclass(frozen=True)
class ReferenceParams:
    seconds: float = 30.0
    doublings: int = 2
    """After a solve with no plan and no verdict, the next gets twice the time, at most this often."""

    def __post_init__(self) -> None:
        require_number("reference.seconds", self.seconds, above=True)
        require_number("reference.doublings", self.doublings, most=10, whole=True)

    @property
    def most_seconds(self) -> float:
        return self.seconds * 2.0**self.doublings


def solve_reference(reference: Instance, solver: Solver, params: ReferenceParams, runner: Runner) -> Label:
    """By Phase III, with no history."""
    problem = Problem.whole(reference)
    # A checked plan stays one when the code changes, so the key covers the data alone.
    key = digest("whole reference", problem.key, asdict(solver), float(params.seconds))
    task = timed_task(reference.name, _Solve, [], problem, solver, params.seconds, key=key)
    (outcome,) = runner.run([task], total=1, description="Solving one model well, to start from")
    if outcome.record is None:
        raise NoPlanError(f"The reference instance {reference.name} could not be solved: {outcome.error}")
    label = Label.from_record(outcome.record)
    if label.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        raise NoPlanError(f"The reference instance {reference.name} is {label.status}. Correct the model.")
    if label.objective is None:
        raise OutOfTimeError(f"No plan was found for {reference.name} in {params.seconds:g} s. Allow it more time.")
    return label


class _Solve(Job):
    def prepare(self, instance: Instance, solver: Solver) -> None:
        prepare()

    def run(self, search: Search) -> Record:
        stats = solve_without_history(search, _SCHEDULE)
        found = Label.of(*_best(search), search.bound, search.status, search.elapsed)
        # How a start heuristic fares with no history says little of how it will with some.
        starts = {one.name for one in _SCHEDULE.starts}
        return replace(found, operator_stats={name: one for name, one in stats.items() if name not in starts}).record()

    def so_far(self, search: Search) -> Record:
        return Label.of(*_best(search), seconds=search.time_limit).record()


def _best(search: Search) -> tuple[list[Floats], list[float]]:
    plan = search.incumbent
    return ([plan.values], [plan.objective]) if plan else ([], [])
