"""The LP relaxations that training needs: solved as resumable tasks, and kept on disk so that memory stays flat."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import numpy as np

from bipc.history.sets import InstanceSet, Member
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Relaxation, Search, Solver
from bipc.storage import Record, load_record, save_record
from bipc.tasks import Runner, Task

_PROBES = 8


class Relaxations:
    """Each LP gets the time that it will get online, so training sees what the method will see."""

    def __init__(self, instances: InstanceSet, solver: Solver, time_limit: float, runner: Runner) -> None:
        self._instances, self._solver, self._time_limit, self._runner = instances, solver, time_limit, runner
        self._folder = TemporaryDirectory(prefix="bipc-relaxations-")
        self._files: dict[str, Path | None] = {}
        self.seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def solve(self, members: Sequence[Member], description: str) -> bool:
        """Whether at least half of the LPs finish in time. If the first few do not, the rest are not tried."""
        members = list({member.name: member for member in members}.values())
        for some in (members[:_PROBES], members):
            if missing := [member for member in some if member.name not in self._files]:
                for outcome in self._runner.run(self._tasks(missing), total=len(missing), description=description):
                    self._keep(outcome.name.removeprefix("LP of "), outcome.record)
            if 2 * sum(map(self.has, some)) < len(some):
                return False
        return True

    def has(self, member: Member) -> bool:
        return self._files.get(member.name) is not None

    def get(self, member: Member) -> Relaxation | None:
        if (path := self._files.get(member.name)) is None:
            return None
        record = load_record(path, "relaxation")
        return Relaxation(record.facts["objective"], **record.arrays)

    def _keep(self, name: str, record: Record | None) -> None:
        self._files[name] = None
        if record is not None:
            self.seconds += self._solver.threads * record.facts["seconds"]
            if record.arrays:
                path = self._files[name] = Path(self._folder.name, str(len(self._files)))
                save_record(path, record, "relaxation")

    def _tasks(self, members: Sequence[Member]) -> Iterator[Task]:
        for member in members:
            problem = Problem.of(self._instances, member)
            yield timed_task(f"LP of {member.name}", _Relax, (), problem, self._solver, self._time_limit)


class _Relax(Job):
    def run(self, search: Search) -> Record:
        self.report(search)
        if (found := search.relax()) is None:
            return Record({"seconds": search.elapsed})
        arrays = {part: getattr(found, part).astype(np.float32) for part in ("values", "duals", "reduced_costs")}
        arrays["basis"] = found.basis.astype(np.int8)
        return Record({"seconds": search.elapsed, "objective": found.objective}, arrays)

    def so_far(self, search: Search) -> Record:
        return Record({"seconds": search.time_limit})
