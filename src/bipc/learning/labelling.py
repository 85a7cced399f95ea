"""Solve every instance, in independent chains whose plans are then crossed.

Labels that are solved from scratch differ for no reason in the data, and a network cannot learn from that. Starting
from similar solutions makes them both better and alike, but they then also share what the first plan chose by chance.
A second chain shows which choices those are.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from bipc.errors import BipcWarning, NoPlanError, some_of
from bipc.history.labels import Label, Labels
from bipc.history.operator_stats import NO_STATS, Stats
from bipc.history.sets import InstanceSet, Member
from bipc.learning.agreement import Agreement
from bipc.learning.chains import Chain
from bipc.learning.crossing import Crossing
from bipc.learning.given_plans import improved_if_poor
from bipc.learning.label_keys import LabelKeys
from bipc.learning.label_params import LabelParams as LabelParams
from bipc.learning.pace import Deadline
from bipc.learning.polishing import polished
from bipc.learning.retries import with_more_time
from bipc.learning.waves import PROGRESS, Setting, run_waves
from bipc.mip.arrays import Floats, Indices
from bipc.prediction.history import labelled
from bipc.solvers import Solver, Status
from bipc.tasks import Runner

_FEWEST_TRAINING_PLANS = 3


def label_with_agreement(
    instances: InstanceSet,
    members: Sequence[Member],
    reference_plan: Floats,
    backdoor: Indices,
    solver: Solver,
    params: LabelParams,
    runner: Runner,
    given: Labels | None = None,
    deadline: Deadline | None = None,
    reference_stats: Stats = NO_STATS,
) -> tuple[dict[str, Label], Agreement]:
    """Label the members that are not `given`, improve those that are if their plans are poor, and compare the chains.

    Only training labels ever guide another solve. Raises `NoPlanError` if too few get a plan to learn from.
    """
    given = given or {}
    own = [member for member in members if member.name not in given]
    keys = LabelKeys(instances, members, backdoor, solver, params, runner.store)
    setting = Setting(instances, reference_plan, backdoor, solver, params, keys, deadline, dict(reference_stats))
    given = improved_if_poor(setting, given, runner)
    inherited = {**given, **{member.name: found for member in own if (found := keys.uncrossed(member))}}
    crossed = {m.name: found for m in own if m.name not in inherited and (found := keys.stored(keys.crossing(m)))}
    finished = inherited | crossed

    # Only the first chain may learn from inherited plans. Where most are, the others would have too few to catch up.
    training = [member for member in own if member.split == "train" and member.name not in inherited]
    outnumbered = len(training) <= len(labelled(instances.split("train"), inherited))
    count = 1 if outnumbered else params.affordable_chains(instances.reference)
    chains = [
        Chain(setting, index, count, own, finished, inherited if count > 1 else finished) for index in range(count)
    ]
    crossings = sum(member.name not in finished for member in own) if count > 1 else 0
    with runner.bar(PROGRESS, sum(len(chain.waiting) for chain in chains) + crossings):
        run_waves(chains, runner, [params.crossing_share * params.seconds] * crossings)
        if count == 1:
            labels = chains[0].labels | finished
        else:
            crossing = Crossing(setting, own, [chain.labels for chain in chains], finished)
            run_waves([crossing], runner)
            labels = crossing.uncrossed | crossing.labels
    labels = with_more_time(setting, own, labels, runner)
    if deadline is not None and deadline.elastic:
        labels = polished(setting, own, labels, deadline, runner)

    _require_enough_plans(members, labels, params, deadline is not None)
    if empty := [f"{name}: {found.status}" for name, found in sorted(labels.items()) if found.objective is None]:
        message = f"{len(empty):,} of {len(members):,} instances have no plan and are left out ({some_of(empty)})."
        warnings.warn(message, BipcWarning, stacklevel=2)
    agreement = Agreement.of(instances, [chain.labels for chain in chains], labels, backdoor)
    return {member.name: labels[member.name] for member in members if member.name in labels}, agreement


def _require_enough_plans(members: Sequence[Member], labels: Labels, params: LabelParams, in_budget: bool) -> None:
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
        remedy = (
            f"Each had up to {params.most_seconds:g} s. Raise --label-time (label.seconds in the pipeline) above "
            f"{params.seconds:g} s, or add their .sol files."
        )
        if in_budget:
            remedy = "The budget has no more time for them. Raise --budget, or add their .sol files."
        if Status.NO_PLAN not in fates.values():
            cure = "See the errors of their solves" if "failed" in fates.values() else "Correct or remove those models"
            remedy = f"{cure}: a longer --label-time would not help."
        raise NoPlanError(
            f"{len(fates):,} of {len(group):,} {kind}instances have no plan "
            f"({some_of([f'{name}: {fate}' for name, fate in fates.items()])}), which leaves too few. {remedy}"
        )
