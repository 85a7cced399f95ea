"""Solve every instance, in waves that start from what earlier waves found.

Labels that are solved from scratch differ for no reason in the data, and a network cannot learn from that. Starting
from similar solutions makes them both better and alike.
"""

from __future__ import annotations

import math
import warnings
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from bipc.correction.completion import complete
from bipc.correction.first_plan import Completion
from bipc.correction.loop import finish, improve
from bipc.correction.rewards import of_start, settling_seconds
from bipc.correction.schedule import Schedule
from bipc.correction.starts import StoredSolution
from bipc.solvers.submip import set_up_seconds
from bipc.dataset.labels import Label, Labels, labels_key
from bipc.dataset.operator_stats import Stats, pooled
from bipc.dataset.sets import VECTORS, InstanceSet, Member
from bipc.errors import BipcWarning, NoPlanError, require_number, some_of
from bipc.mip.instance import Floats, Indices, Instance
from bipc.prediction.history import History, labelled
from bipc.prediction.targets import prediction_from_plan
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Plan, Search, Solver, Status
from bipc.storage import Record, digest
from bipc.tasks import Runner, Shared, Task

_TEACHERS = 120
"""A wave learns from this many of the latest training labels, which are also the best."""
_GROWTH, _LARGEST_WAVE = 0.25, 64
"""A wave is this share of the solves before it."""
_SCHEDULE = Schedule(round_share=0.1, patience=0.5, full_share=0.15, completion_share=0.5)
_FEWEST_TRAINING_PLANS = 3
_PROGRESS = "Solving the models to learn from"
_KIND = "label with whole integers"
"""Part of each key. Results that were stored as "label" may rest on integers that are only nearly whole."""


@dataclass(frozen=True)
class LabelParams:
    seconds: float = 10.0
    plans: int = 3
    """How many of the best plans to keep per instance."""
    revisits: int = 32
    """The first training instances have little to start from, so this many get half of their time in a second pass."""

    def __post_init__(self) -> None:
        require_number("label.seconds", self.seconds, above=True)
        require_number("label.plans", self.plans, least=1, whole=True)
        require_number("label.revisits", self.revisits, whole=True)


@dataclass(frozen=True)
class _Visit:
    member: Member
    number: int
    seconds: float


def label(
    instances: InstanceSet,
    members: Sequence[Member],
    reference_plan: Floats,
    backdoor: Indices,
    solver: Solver,
    params: LabelParams,
    runner: Runner,
    given: Labels | None = None,
) -> dict[str, Label]:
    """Label the members that are not `given`. Only training labels ever guide another solve.

    Raises `NoPlanError` if too few get a plan to learn from.
    """
    labels = dict(given or {})
    settings = digest(asdict(solver), float(params.seconds), params.plans, backdoor)
    # A label is a checked plan of its own instance, whatever guided the solve. So its key covers neither the
    # reference nor the code.
    data = {member.name: _data_key(instances.instance(member)) for member in members if member.name not in labels}

    def key(visit: _Visit) -> str:
        return digest(_KIND, data[visit.member.name], visit.number, visit.seconds, settings)

    if runner.store is not None:
        # Either last visit will do, because other members can push an instance into or out of the early ones.
        for member in (member for member in members if member.name in data):
            for last in (_Visit(member, 2, params.seconds / 2), _Visit(member, 1, params.seconds)):
                if (record := runner.store.get(key(last))) is not None:
                    labels[member.name] = Label.from_record(record)
    unsolved = sorted((m for m in members if m.name not in labels), key=lambda member: member.split != "train")
    revisits = params.revisits if params.seconds / 2 >= set_up_seconds(instances.reference) else 0
    first = {member.name for member in instances.split("train")[:revisits]}
    early = [member for member in unsolved if member.name in first]
    waiting = [_Visit(member, number, params.seconds / 2) for number in (1, 2) for member in early]
    waiting += [_Visit(member, 1, params.seconds) for member in unsolved if member.name not in first]

    def tasks(wave: Sequence[_Visit], guide: Shared | None) -> Iterator[Task]:
        for visit in wave:
            name, problem = visit.member.name, Problem.of(instances, visit.member)
            earlier = labels[name].record() if name in labels else None
            arguments = plan, objective, guide, backdoor, params.plans, earlier
            yield timed_task(name, _FindLabel, arguments, problem, solver, visit.seconds, key=key(visit))

    objective = instances.reference.objective(reference_plan)
    plan, guide, done = Shared(digest(reference_plan), reference_plan), None, len(data) - len(unsolved)
    with runner.bar(_PROGRESS, len(waiting)):
        while waiting:
            wave = _next_wave(waiting, done, runner.slots(solver.threads, solver.licensed))
            waiting, done = waiting[len(wave) :], done + len(wave)
            # A solve that got no further than doing nothing has nothing to teach.
            teachers = [m for m in labelled(instances.split("train"), labels) if labels[m.name].plans.indptr[1]]
            finished = runner.store is not None and all(runner.store.get(key(visit)) for visit in wave)
            if teachers and not finished:
                lessons = {member.name: labels[member.name] for member in teachers[-_TEACHERS:]}
                history = History.fit(instances, lessons, backdoor)
                guide = Shared(digest(instances.reference_key, settings, labels_key(lessons)), history)
            for outcome in runner.run(tasks(wave, guide), total=len(wave), description=_PROGRESS):
                if outcome.record is not None:
                    labels[outcome.name] = Label.from_record(outcome.record)

    _require_enough_plans(members, labels, params.seconds)
    if empty := [f"{name}: {found.status}" for name, found in sorted(labels.items()) if found.objective is None]:
        message = f"{len(empty):,} of {len(members):,} instances have no plan and are left out ({some_of(empty)})."
        warnings.warn(message, BipcWarning, stacklevel=2)
    return {member.name: labels[member.name] for member in members if member.name in labels}


def _data_key(instance: Instance) -> str:
    """A hash of the numbers alone, and not of how they are stored."""
    matrix = instance.matrix
    numbers = *(getattr(instance, part) for part in VECTORS), matrix.data, matrix.indices, matrix.indptr
    arrays = (np.asarray(array, float) + 0.0 for array in numbers)
    return digest(*arrays, instance.integer, bool(instance.maximize), float(instance.offset))


def _require_enough_plans(members: Sequence[Member], labels: Labels, seconds: float) -> None:
    """Half of the training and validation instances need a plan, among them three to train on and one to validate."""
    train, validation = ([m for m in members if m.split == split] for split in ("train", "validation"))
    for kind, group, least in (
        ("", train + validation, len(train + validation) / 2),
        ("training ", train, min(_FEWEST_TRAINING_PLANS, len(train))),
        ("validation ", validation, min(1, len(validation))),
    ):
        planned = {member.name for member in labelled(group, labels)}
        if len(planned) >= least:
            continue
        fates = {
            m.name: labels[m.name].status if m.name in labels else "failed" for m in group if m.name not in planned
        }
        remedy = f"Raise --label-time (label.seconds in the pipeline) above {seconds:g} s, or add their .sol files."
        if Status.NO_PLAN not in fates.values():
            cure = "See the errors of their solves" if "failed" in fates.values() else "Correct or remove those models"
            remedy = f"{cure}: a longer --label-time would not help."
        raise NoPlanError(
            f"{len(fates):,} of {len(group):,} {kind}instances have no plan "
            f"({some_of([f'{name}: {fate}' for name, fate in fates.items()])}), which leaves too few. {remedy}"
        )


def _next_wave(waiting: list[_Visit], done: int, slots: int) -> list[_Visit]:
    """Enough solves to fill every slot. An instance's second visit has to wait for its first."""
    if waiting[0].member.split != "train":
        return waiting
    size = min(max(_GROWTH * done, 1), _LARGEST_WAVE)
    wave: dict[str, _Visit] = {}
    for visit in waiting[: math.ceil(size / slots) * slots]:
        if wave.setdefault(visit.member.name, visit) is not visit:
            break
    return list(wave.values())


@dataclass(eq=False)
class _FindLabel(Job):
    reference_plan: Floats
    reference_objective: float
    guide: History | None
    backdoor: Indices
    plans: int
    earlier: Record | None
    """The label from this instance's first visit."""

    def __post_init__(self) -> None:
        earlier = self.earlier
        self._before = Label.of([], [], status=Status.NO_PLAN) if earlier is None else Label.from_record(earlier)
        self._best: deque[Plan] = deque(maxlen=self.plans)
        self._fared: list[Stats] = [self._before.operator_stats]

    def run(self, search: Search) -> Record:
        instance, seconds, guide = search.instance, search.time_limit, self.guide
        before, best, fared = self._before, self._best, self._fared
        if before.status not in (Status.FEASIBLE, Status.NO_PLAN):
            return before.record()
        prediction = (
            guide.predict(instance) if guide else prediction_from_plan(instance, self.backdoor, self.reference_plan)
        )
        operator_stats = guide.operator_stats if guide else {}
        # The reference has had more time than any label, so its plan stays among the nearest.
        similar = replace(prediction.similar, columns=prediction.columns)
        similar = similar.joined(self.reference_plan, self.reference_objective, 1)
        prediction = replace(prediction, similar=similar)
        explore, attempts = np.random.default_rng([zlib.crc32(instance.name.encode()), len(before.objectives)]), []
        if before.objective is None:
            attempts = complete(search, prediction, _SCHEDULE, operator_stats, explore)
        else:
            for rank in reversed(range(len(before.objectives))):
                search.offer(before.plan(rank))
            StoredSolution().run(Completion(search, prediction, seconds, seconds))
        fared.append(improve(search, prediction, _SCHEDULE, operator_stats, explore))
        reached, rewards = best[0].objective if best else 0.0, _SCHEDULE.params.rewards
        settling = settling_seconds(operator_stats, seconds, rewards)
        fared += [{one.name: of_start(one.trace, one.seconds, reached, settling, rewards)} for one in attempts]
        if before.bound is None:
            search.relax(search.remaining / 2)  # A bound, in case the full model gives none in the time left.
        self.report(search)
        fared.append(finish(search))
        return self.so_far(search)

    def so_far(self, search: Search) -> Record:
        before, best = self._before, self._best
        if search.incumbent is not None and search.incumbent not in best:
            best.appendleft(search.incumbent)
        values, objectives = [plan.values for plan in best], [plan.objective for plan in best]
        bounds = [bound for bound in (before.bound, search.bound) if bound is not None]
        bound = max(bounds, key=lambda bound: search.instance.sense * bound, default=None)
        found = Label.of(values, objectives, bound, search.status, before.seconds + search.elapsed)
        return replace(found, operator_stats=pooled(self._fared)).record()
