"""The agent's training ground: reduced models of training instances, and rewards from short re-solves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bipc.baselines.propel.groups import Groups
from bipc.baselines.tools import Tools
from bipc.baselines.zeros import zeroed
from bipc.history.sets import InstanceSet, Member
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.gaps import gap
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Search, Solver
from bipc.storage import Record
from bipc.tasks import Runner, Task


@dataclass(eq=False)
class Situation:
    """A training instance with the classifier's fixing."""

    member: Member
    groups: Groups
    best: float
    """The labelled objective."""
    start: Floats | None = None
    """The reduced model's plan. Every re-solve begins there, so a gap depends only on what is freed."""
    gaps: dict[bytes, float] = field(default_factory=dict)
    """By the groups freed."""

    @property
    def first_gap(self) -> float:
        return self.gaps[bytes(len(self.groups.sizes))]


class Environment:
    def __init__(
        self, instances: InstanceSet, solver: Solver, time_limit: float, runner: Runner, tools: Tools = Tools()
    ) -> None:
        self._instances, self._solver, self._time_limit, self._runner = instances, solver, time_limit, runner
        self._tools = tools
        self.seconds = 0.0
        self.solves = 0

    def badly_served(self, situations: Sequence[Situation], gap_target: float) -> list[Situation]:
        """Solve the reduced models. Of those that miss the target, return the worst, up to half of all."""
        requests = [(situation, np.zeros(len(situation.groups.sizes), dtype=bool)) for situation in situations]
        self._solve(requests, first=True)
        bad = [situation for situation in situations if situation.first_gap > gap_target]
        return sorted(bad, key=lambda situation: -situation.first_gap)[: (len(situations) + 1) // 2]

    def gaps(self, requests: Sequence[tuple[Situation, Mask]]) -> list[float]:
        """The gap to the label after freeing these groups: 1 without a plan."""
        self._solve([request for request in requests if request[1].tobytes() not in request[0].gaps], first=False)
        return [situation.gaps[freed.tobytes()] for situation, freed in requests]

    def _solve(self, requests: Sequence[tuple[Situation, Mask]], first: bool) -> None:
        if not requests:
            return
        instances, solver, tools = self._instances, self._solver, self._tools
        # The first solve is longer, so that later gains come from freeing and not from the extra time.
        limit = self._time_limit * (2 if first else 1)
        named = {f"{s.member.name} freeing {np.flatnonzero(freed).tolist()}": (s, freed) for s, freed in requests}

        def tasks() -> Iterator[Task]:
            for name, (situation, freed) in named.items():
                inputs = np.sort(situation.groups.fixed(freed)), situation.start, first
                problem = Problem.of(instances, situation.member)
                key = *inputs, tools.name, tools.large
                yield timed_task(name, _SolveReduced, (*inputs, tools), problem, solver, limit, inputs=key)

        for outcome in self._runner.run(
            tasks(), total=len(named), description="PROPEL: trying which variables to free"
        ):
            situation, freed = named[outcome.name]
            record = outcome.record or Record({"seconds": outcome.seconds})
            objective = record.facts.get("objective")
            as_good = objective is not None and instances.reference.sense * (objective - situation.best) <= 0
            situation.gaps[freed.tobytes()] = 0.0 if as_good else gap(objective, situation.best)
            if first:
                situation.start = record.arrays.get("plan")
            self.seconds += solver.threads * record.facts["seconds"]
            self.solves += 1


@dataclass(eq=False)
class _SolveReduced(Job):
    fixed: Indices
    start: Floats | None
    keep_plan: bool
    tools: Tools

    def run(self, search: Search) -> Record:
        self.report(search)
        if self.start is not None:
            search.offer(self.start)
        self.tools.solve(search, zeroed(search.instance, self.fixed), search.remaining)
        return self._record(search, search.elapsed)

    def so_far(self, search: Search) -> Record:
        return self._record(search, search.time_limit)

    def _record(self, search: Search, seconds: float) -> Record:
        if (plan := search.incumbent) is None:
            return Record({"seconds": seconds})
        return Record(
            {"seconds": seconds, "objective": plan.objective}, {"plan": plan.values} if self.keep_plan else {}
        )
