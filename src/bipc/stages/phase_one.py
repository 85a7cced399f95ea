"""The stages of Phase I: a reference instance with a good plan, and the backdoor."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from dataclasses import asdict, replace

from bipc.backdoor.identify import Backdoor, identify
from bipc.backdoor.reference import OutOfTimeError, solve_reference
from bipc.errors import NoPlanError
from bipc.history.labels import Label
from bipc.history.sets import InstanceSet
from bipc.learning.label_keys import LabelKeys, data_key
from bipc.mip.arrays import Indices
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.stages.params import Params
from bipc.stages.progress import say
from bipc.stages.workspace import Metrics, Workspace
from bipc.storage import Record, digest
from bipc.tasks import Runner, Store

_OWN = "reference"
"""Stands for the set's own reference, where a member's `file` stands for that member."""
_TRIES = 3
_HAS_BACKDOOR = "has-chosen-backdoor"
"""The key of an empty record. The first stores kept only the timings, under a key of the code."""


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

    keys = _reference_keys(work, params)
    place, found = _chosen_before(keys, store) or _choose(work, params, runner)
    if store is not None and store.get(keys[place]) is None:
        store.put(keys[place], found.record())
    work.reference = {place: found}
    name = _instance(instances, place).name
    spent = solver.threads * found.seconds
    return {"instance": name, "objective": found.objective, "bound": found.bound, "core_seconds": spent}


def backdoor(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Find the family whose fixing makes the reference easiest.

    An earlier run's choice stands when the code changes. Labels are filed under their backdoor, so new timings that
    put a close rival first would have every instance solved again.
    """
    ((place, found),) = work.reference.items()
    model, families = _instance(work.instances, place), integer_families(work.instances.reference, params.families)
    store, own, key = runner.store, params.backdoor, _backdoor_key(work, params, families)
    if store is not None and (record := store.get(key)) is not None:
        chosen = Backdoor.from_record(record)
    else:
        if store is not None and not own.families and store.get(_HAS_BACKDOOR) is None:
            own = replace(own, families=_labelled_family(work, params, families, store))
        failures = len(runner.failures)
        chosen = identify(model, found.plan(), families, work.solver, own, runner)
        # A fixing that crashed is tried again by the next run.
        if store is not None and all(store.get(one.key) is not None for one in runner.failures[failures:]):
            _put_backdoor(store, key, chosen)
    work.backdoor = chosen
    return {"family": chosen.name, "backdoor_columns": len(chosen.columns)}


def store_reference(work: Workspace, params: Params, store: Store) -> None:
    """Let the workspace's reference stand as the choice under these settings."""
    ((place, found),) = work.reference.items()
    store.put(_reference_keys(work, params)[place], found.record())


def store_backdoor(work: Workspace, params: Params, store: Store) -> None:
    """Let the workspace's backdoor stand as the choice under these settings, if it was made among their families."""
    families = integer_families(work.instances.reference, params.families)
    if {row["family"]: row["size"] for row in work.backdoor.table} == {name: len(at) for name, at in families.items()}:
        _put_backdoor(store, _backdoor_key(work, params, families), work.backdoor)


def _reference_keys(work: Workspace, params: Params) -> dict[str, str]:
    settings = asdict(work.solver), float(params.reference.seconds)
    return {place: digest("chosen reference", key, *settings) for place, key in _candidates(work.instances).items()}


def _backdoor_key(work: Workspace, params: Params, families: Mapping[str, Indices]) -> str:
    ((place, found),), own = work.reference.items(), params.backdoor
    problem = data_key(_instance(work.instances, place)), found.plan(), Record({}, dict(families))
    return digest("chosen backdoor", *problem, asdict(work.solver), float(own.seconds), own.repeats, own.families)


def _put_backdoor(store: Store, key: str, chosen: Backdoor) -> None:
    store.put(key, chosen.record())
    store.put(_HAS_BACKDOOR, Record())


def _labelled_family(work: Workspace, params: Params, families: Mapping[str, Indices], store: Store) -> tuple[str, ...]:
    """The family under which the store has labels, if there is exactly one."""
    first = [member for member in work.instances.split("train") if member.name not in work.given][:1]
    labelled = []
    for name, columns in families.items():
        keys = LabelKeys(work.instances, first, columns, work.solver, params.label, store)
        if any(keys.uncrossed(member) or keys.stored(keys.crossing(member)) for member in first):
            labelled.append(name)
    return tuple(labelled) if len(labelled) == 1 else ()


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
