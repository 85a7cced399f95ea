"""Solves that share no ancestry with training, as a check on the best known objectives. They never enter training."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bipc.correction.loop import prepare, solve_without_history
from bipc.errors import require_number
from bipc.history.labels import Label, Labels
from bipc.history.sets import InstanceSet, Member
from bipc.learning.label_keys import independent_key
from bipc.learning.waves import other_seed
from bipc.mip.instance import Instance
from bipc.racing.runs import Known
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Search, Solver
from bipc.storage import Record
from bipc.tasks import Runner


def independent_solves(
    instances: InstanceSet,
    members: Sequence[Member],
    solver: Solver,
    seconds: float,
    runner: Runner,
    *,
    bound_share: float = 0.3,
) -> dict[str, Label]:
    """Solve each member with no reference plan and no history. One whose solve failed is missing.

    The last `bound_share` of the time goes to the full model. Like labels, the results stay valid when the code
    changes.
    """
    require_number("the seconds of an independent solve", seconds, above=True)
    require_number("bound_share", bound_share, most=0.9)
    # With the user's seed, this would repeat the solves of a method without history, and could not improve on them.
    seeded = replace(solver, seed=other_seed(solver.seed, -1))
    tasks = (
        timed_task(
            member.name,
            _SolveAlone,
            (bound_share,),
            Problem.of(instances, member),
            seeded,
            seconds,
            key=independent_key(instances.instance(member), solver, seconds, bound_share),
        )
        for member in members
    )
    outcomes = runner.run(tasks, total=len(members), description="Solving without history")
    records = {outcome.name: outcome.record for outcome in outcomes}
    return {m.name: Label.from_record(record) for m in members if (record := records[m.name]) is not None}


def known_from_all(instances: InstanceSet, *sources: Labels) -> dict[str, Known]:
    """For each instance, the best objective and the tightest bound in any source, such as test labels and these."""
    best, tightest = (max, min) if instances.reference.maximize else (min, max)
    known = {}
    for name in dict.fromkeys(name for source in sources for name in source):
        labels = [source[name] for source in sources if name in source]
        objective = best((label.objective for label in labels if label.objective is not None), default=None)
        bound = tightest((label.bound for label in labels if label.bound is not None), default=None)
        known[name] = Known(objective, bound)
    return known


@dataclass(eq=False)
class _SolveAlone(Job):
    bound_share: float

    def prepare(self, instance: Instance, solver: Solver) -> None:
        prepare()

    def run(self, search: Search) -> Record:
        limit = search.time_limit
        search.time_limit = (1 - self.bound_share) * limit
        solve_without_history(search, explore=np.random.default_rng(search.solver.seed))
        search.time_limit = limit
        if search.bound is None and not search.done:
            search.relax(search.remaining / 2)  # In case the full model gives no bound in the time left.
        self.report(search)
        if not search.done:
            search.solve()
        return self.so_far(search)

    def so_far(self, search: Search) -> Record:
        plans = [] if search.incumbent is None else [search.incumbent]
        values, objectives = [plan.values for plan in plans], [plan.objective for plan in plans]
        return Label.of(values, objectives, search.bound, search.status, search.elapsed).record()
