"""Solve instances in waves, each guided by the training labels of the waves before it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

from bipc.history.labels import Label, Labels, labels_key
from bipc.history.operator_stats import Stats
from bipc.history.sets import InstanceSet
from bipc.learning.label_job import FindLabel
from bipc.learning.label_keys import LabelKeys
from bipc.learning.label_params import LabelParams
from bipc.learning.pace import Deadline, Visit
from bipc.mip.arrays import Floats, Indices
from bipc.prediction.history import History
from bipc.prediction.targets import TargetParams
from bipc.racing.timed import Problem, timed_task
from bipc.solvers import Solver, Status
from bipc.storage import Record, digest
from bipc.tasks import Runner, Shared, Task
from bipc.tasks.deadlines import patience

PROGRESS = "Solving the models to learn from"

_TEACHERS = 120
"""A wave learns from this many of the latest training labels, which are also the best."""
_GROWTH, _LARGEST_WAVE = 0.25, 64
"""A wave is this share of the solves before it."""
_SEED_STEP, _SEEDS = 1_000_003, 2_000_000_000
"""Far enough apart that runs with the seeds 0, 1, 2 and so on do not repeat each other's solves."""


def other_seed(seed: int, stream: int) -> int:
    """A solver seed for one of several independent lines of work. Stream 0 keeps the user's."""
    return (seed + stream * _SEED_STEP) % _SEEDS if stream else seed


def teaches(label: Label) -> bool:
    """A solve that got no further than doing nothing has nothing to teach."""
    return label.objective is not None and bool(label.plans.indptr[1])


@dataclass(frozen=True, eq=False)
class Setting:
    """What all solves of one labelling have in common."""

    instances: InstanceSet
    reference_plan: Floats
    backdoor: Indices
    solver: Solver
    params: LabelParams
    keys: LabelKeys
    deadline: Deadline | None = None
    reference_stats: Stats = field(default_factory=dict)

    @cached_property
    def least_seconds(self) -> float:
        return self.params.least_solve(self.instances.reference)

    @cached_property
    def reference(self) -> tuple[Shared, float, Stats]:
        """The reference plan as it travels to a worker, its objective, and how the neighbourhoods fared on it."""
        plan = self.reference_plan
        return Shared(digest(plan), plan), self.instances.reference.objective(plan), self.reference_stats

    def task(
        self,
        visit: Visit,
        job: type[FindLabel],
        solver: Solver,
        guide: Shared | None,
        earlier: Record | None,
        own: Sequence[object] = (),
        *,
        from_reference: bool = True,
    ) -> Task:
        """`own` holds the arguments that a subclass of the job adds."""
        longest = max(visit.seconds, min(self.params.seconds, visit.most))
        reference, params = self.reference if from_reference else (None, 0.0, {}), self.params
        arguments = *reference, guide, self.backdoor, params.plans, earlier, params.least_round, longest, *own
        problem = Problem.of(self.instances, visit.member)
        task = timed_task(visit.member.name, job, arguments, problem, solver, visit.seconds, key=visit.key)
        return replace(task, timeout=patience(longest))


class Waves(ABC):
    """A queue of solves, training instances first, and the labels that they have given."""

    def __init__(self, setting: Setting, inherited: Labels, enough: int = _TEACHERS) -> None:
        """`inherited` labels guide the solves of other instances too, until this queue has `enough` of its own."""
        self.setting = setting
        self.labels: dict[str, Label] = {}
        self.waiting: list[Visit] = []
        self._inherited, self._enough, self._done = inherited, enough, 0
        self._training = {member.name for member in setting.instances.split("train")}

    @abstractmethod
    def task(self, visit: Visit, guide: Shared | None) -> Task: ...

    def is_needed(self, name: str) -> bool:
        """Whether this queue's solve of the instance goes ahead even when time is short."""
        return False

    def skip(self, name: str) -> None:
        """There is no time for this solve."""
        if self.is_needed(name) and name not in self._inherited:
            self.labels.setdefault(name, Label.of([], [], status=Status.NO_PLAN))

    def keep(self, name: str, label: Label) -> None:
        self.labels.pop(name, None)  # The order is that of the latest solves.
        self.labels[name] = label
        self._done += 1

    def next_wave(self, slots: int) -> list[Visit]:
        """Take enough solves to fill the slots evenly. An instance's second visit has to wait for its first."""
        count = len(self.waiting)
        if count and self.waiting[0].member.split == "train":
            count = math.ceil(min(max(_GROWTH * self._done, 1), _LARGEST_WAVE) / slots) * slots
        wave: dict[str, Visit] = {}
        for visit in self.waiting[:count]:
            if wave.setdefault(visit.member.name, visit) is not visit:
                break
        del self.waiting[: len(wave)]
        return list(wave.values())

    def tasks(self, wave: Sequence[Visit]) -> Iterator[Task]:
        guide = self._guide({visit.member.name for visit in wave}) if wave else None
        for visit in wave:
            yield self.task(visit, guide)

    def _guide(self, solving: set[str]) -> Shared | None:
        def teaching(labels: Labels) -> list[tuple[str, Label]]:
            return [(name, one) for name, one in labels.items() if name in self._training and teaches(one)]

        known = teaching(self.labels)
        if len(known) < self._enough:
            known = [one for one in teaching(self._inherited) if one[0] not in solving | self.labels.keys()] + known
        teachers = dict(known[-_TEACHERS:])
        if not teachers:
            return None
        instances = self.setting.instances
        history = History.fit(instances, teachers, self.setting.backdoor, TargetParams(plans=1))
        return Shared(digest(instances.reference_key, self.setting.keys.settings, labels_key(teachers)), history)


def run_waves(queues: Sequence[Waves], runner: Runner, later: Sequence[float] = ()) -> None:
    """Run the next wave of every queue side by side, until none has a solve waiting.

    `later` holds the seconds of the solves that come after these queues, and share their deadline.
    """
    while busy := [queue for queue in queues if queue.waiting]:
        solver = busy[0].setting.solver
        slots = runner.slots(solver.threads, solver.licensed)
        waves = [(queue, queue.next_wave(math.ceil(slots / len(busy)))) for queue in busy]
        if (deadline := busy[0].setting.deadline) is not None:
            waves = _paced(waves, deadline, slots, later)
        owners = {visit.key: queue for queue, wave in waves for visit in wave}
        # Lazily, so that one queue's solves run while the next queue's guide is fitted.
        tasks = chain.from_iterable(queue.tasks(wave) for queue, wave in waves)
        for outcome in runner.run(tasks, total=sum(len(wave) for _, wave in waves), description=PROGRESS):
            if outcome.record is not None:
                owners[outcome.key].keep(outcome.name, Label.from_record(outcome.record))


def _paced(
    waves: Sequence[tuple[Waves, list[Visit]]], deadline: Deadline, slots: int, later: Sequence[float]
) -> list[tuple[Waves, list[Visit]]]:
    """Planned afresh before each wave, so that overheads and overruns are made up for."""
    waiting = [visit.seconds for queue, _ in waves for visit in queue.waiting]
    visits = [replace(one, needed=queue.is_needed(one.member.name)) for queue, wave in waves for one in wave]
    scale = deadline.scale([[visit.seconds for visit in visits], waiting, later], slots)
    least = waves[0][0].setting.least_seconds
    kept = {visit.key: visit for visit in deadline.fitted(visits, slots, scale, least)}
    for queue, wave in waves:
        for visit in wave:
            if visit.key not in kept:
                queue.skip(visit.member.name)
    return [(queue, [kept[visit.key] for visit in wave if visit.key in kept]) for queue, wave in waves]
