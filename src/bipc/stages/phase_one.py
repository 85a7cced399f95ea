"""The stages of Phase I: a reference instance with a good plan, and the backdoor."""

from __future__ import annotations

from collections import deque
from dataclasses import asdict, replace

from bipc.backdoor.identify import identify
from bipc.backdoor.reference import OutOfTimeError, solve_reference
from bipc.dataset.labels import Label
from bipc.dataset.sets import InstanceSet
from bipc.errors import NoPlanError
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.stages.params import Params
from bipc.stages.progress import say
from bipc.stages.workspace import Metrics, Workspace
from bipc.storage import digest
from bipc.tasks import Runner, Store

_OWN = "reference"
"""Stands for the set's own reference, where a member's `file` stands for that member."""
_TRIES = 3


def reference(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Choose the run's solver, and a reference instance with a good plan. An earlier run's choice stands, so that
    Phase I's does too when models are added."""
    instances, store = work.instances, runner.store
    solver, reason = params.solver.resolve(instances.reference)
    work.solver = solver
    say(reason, runner.progress)
    if work.given:
        count = f"{len(work.given):,} of {len(instances.members):,}"
        say(f"{count} models have a checked plan already, and are not solved.", runner.progress)

    keys = {
        place: digest("chosen reference", key, asdict(solver), float(params.reference.seconds))
        for place, key in _candidates(instances).items()
    }
    place, found = _chosen_before(keys, store) or _choose(work, params, runner)
    if store is not None and store.get(keys[place]) is None:
        store.put(keys[place], found.record())
    work.reference = {place: found}
    name = _instance(instances, place).name
    return {"instance": name, "objective": found.objective, "bound": found.bound, "seconds": found.seconds}


def backdoor(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Find the family whose fixing makes the reference easiest."""
    ((place, found),) = work.reference.items()
    model, families = _instance(work.instances, place), integer_families(work.instances.reference, params.families)
    work.backdoor = identify(model, found.plan(), families, work.solver, params.backdoor, runner)
    return {"family": work.backdoor.name, "size": len(work.backdoor.columns)}


def _chosen_before(keys: dict[str, str], store: Store | None) -> tuple[str, Label] | None:
    for place, key in keys.items():
        if store is not None and (record := store.get(key)) is not None:
            return place, Label.from_record(record)
    return None


def _choose(work: Workspace, params: Params, runner: Runner) -> tuple[str, Label]:
    """A given plan saves the solve. Otherwise several take turns: one infeasible model must not end the run.

    Each turn that runs out of time doubles the time of the next.
    """
    instances, turn = work.instances, params.reference
    for member in instances.split("train"):
        if member.name in work.given:
            return member.file, work.given[member.name]
    waiting, most = deque(list(_candidates(instances))[:_TRIES]), turn.most_seconds
    faults: dict[str, NoPlanError] = {}
    while waiting:
        place = waiting.popleft()
        try:
            return place, solve_reference(_instance(instances, place), work.solver, turn, runner)
        except NoPlanError as error:
            faults[place] = error
        if isinstance(faults[place], OutOfTimeError) and turn.seconds < most:
            waiting.append(place)
            turn = replace(turn, seconds=2 * turn.seconds)
            say(f"There is no plan yet, so the next try gets {turn.seconds:g} s (at most {most:g} s).", runner.progress)
        elif isinstance(faults[place], OutOfTimeError):
            waiting = deque(other for other in waiting if other not in faults)
    raise NoPlanError(
        f"None of the first {len(faults)} models gave a plan to start from. {next(iter(faults.values()))} The first "
        f"had {params.reference.seconds:g} s, which is three times --label-time (reference.seconds in the pipeline)."
    )


def _candidates(instances: InstanceSet) -> dict[str, str]:
    """Their data's keys by place, in order. A case's reference comes first; a folder's is its first member anyway."""
    members = instances.split("train")
    # That of a changing series only shows the structure.
    own = {_OWN: instances.reference_key} if instances.change(members[0]).arrays and not instances.changes else {}
    return own | {member.file: member.key for member in members}


def _instance(instances: InstanceSet, place: str) -> Instance:
    if place == _OWN:
        return instances.reference
    return instances.instance(next(member for member in instances.members if member.file == place))
