"""The stages of Phase II: from labels to a bundle."""

from __future__ import annotations

import math
from dataclasses import replace

from bipc.baselines.reuse.probe import probe_reuse
from bipc.learning import labelling, selection
from bipc.learning.independent import independent_solves
from bipc.learning.label_keys import LabelKeys, independent_key
from bipc.learning.pace import Deadline
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.solvers import release_licence
from bipc.stages.params import Params
from bipc.stages.workspace import Metrics, Workspace
from bipc.tasks import Runner, Store

_SCORES = ("val_loss", "frequency_loss", "f1", "bucket_accuracy")


def label(work: Workspace, params: Params, runner: Runner, deadline: Deadline | None = None) -> Metrics:
    """Solve every instance that has no given plan, but no test instance that is not raced. Test labels are kept apart.

    They descend from the training labels, and would flatter what learns from those. So each test instance is also
    solved with no history.
    """
    instances, solver, (start,) = work.instances, work.solver, work.reference.values()
    plan, backdoor = start.plan(), work.backdoor.columns
    raced = params.raced(instances)
    idle = {member.name for member in instances.split("test") if member not in raced}
    labels, agreement = labelling.label_with_agreement(
        instances,
        [member for member in instances.members if member.name not in idle],
        plan,
        backdoor,
        solver,
        params.label,
        runner,
        {name: found for name, found in work.given.items() if name not in idle},
        deadline,
        start.operator_stats,
    )
    test = {member.name for member in raced}
    work.labels = {name: found for name, found in labels.items() if name not in test}
    work.test_labels = {name: found for name, found in labels.items() if name in test}
    unsolved = [member for member in raced if member.name not in work.given]
    work.independent = independent_solves(instances, unsolved, solver, params.label.seconds, runner) if unsolved else {}
    return {
        "with_plan": sum(found.objective is not None for found in labels.values()),
        "optimal": sum(found.status == "optimal" for found in labels.values()),
        "core_seconds": solver.threads * sum(found.seconds for found in labels.values()),
        **agreement.metrics(),
    }


def store_labels(work: Workspace, params: Params, store: Store) -> None:
    """File the workspace's labels as finished under these settings, where the store lacks them."""
    instances, labels = work.instances, {**work.labels, **work.test_labels}
    solved = [member for member in instances.members if member.name in labels and member.name not in work.given]
    keys = LabelKeys(instances, solved, work.backdoor.columns, work.solver, params.label, store)
    for member in solved:
        if not (keys.uncrossed(member) or keys.stored(keys.crossing(member))):
            store.put(keys.crossing(member), labels[member.name].record())
        if member.name in work.independent:
            key = independent_key(instances.instance(member), work.solver, params.label.seconds)
            store.put(key, work.independent[member.name].record())


def features(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Build the networks' inputs and targets, once for all trials."""
    if params.features.lp and work.solver.licensed:
        runner.close()  # The LPs are solved in this process, and idle workers may hold every licence.
    work.data = data = training_data(work, params)
    return {
        "varying_columns": len(data.history.domains.active),
        "instance_features": data.train.overall.shape[1],
        "column_features": data.train.local.shape[2],
    }


def training_data(work: Workspace, params: Params) -> TrainingData:
    """What `features` leaves in the workspace, without writing it."""
    try:
        return TrainingData.build(
            work.instances,
            work.labels,
            work.backdoor.columns,
            work.solver,
            params.features,
            params.targets,
            params.grid,
        )
    finally:
        release_licence()


def train(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Train the networks of `params.grid`, one after another. A launcher calls `train_network` for each instead."""
    work.trials = [train_network(work.data, one, params, runner.store, runner.progress) for one in params.grid]
    return training_metrics(work)


def train_network(
    data: TrainingData, network: NetworkParams, params: Params, store: Store | None, progress: bool = True
) -> Trial:
    from bipc.learning import training  # Torch takes seconds to import, so bad input is refused first.

    limit_torch(params)
    return training.train(data, network, store, progress, params.training_seconds or math.inf)


def training_metrics(work: Workspace) -> Metrics:
    """Of the trial with the lowest loss."""
    best = work.best_trial
    scores = {name: best.metrics[name] for name in _SCORES if name in best.metrics}
    return {"taxonomy": best.taxonomy, "trials": len(work.trials), **scores}


def select(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Choose the network, make the bundle, and check its gain on validation."""
    spent = work.solver.threads * sum(found.seconds for found in work.reference.values())
    learned = work.instances, work.labels, work.backdoor, work.data, work.trials
    bundle, work.choice = selection.select(*learned, work.solver, params.select, params.tune, runner, spent)
    # An evaluation that has only the bundle takes the strongest variant of the control `reuse` from here.
    probe = probe_reuse(bundle.history, work.instances, work.labels, work.solver, params.tune, runner)
    validation, seconds = bundle.summary.validation | {"reuse": probe.winner}, bundle.summary.offline_seconds
    summary = replace(bundle.summary, validation=validation, offline_seconds=seconds + probe.seconds)
    work.bundle = replace(bundle, summary=summary)
    raced = {one.name: one.scores for one in work.choice.candidates if "val_pi" in one.scores}
    return {"chosen": work.choice.winner.name, "candidates": raced, "validation": validation}


def limit_torch(params: Params) -> None:
    if params.training_threads is not None:
        import torch

        torch.set_num_threads(params.training_threads)
