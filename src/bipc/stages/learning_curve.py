"""The stage that learns from fewer training instances, to show what more of them are worth."""

from __future__ import annotations

from dataclasses import replace

from bipc.baselines.controls import frequency
from bipc.bundle.bundle import Bundle
from bipc.learning.curve import Point
from bipc.learning.probing import probe_starts
from bipc.learning.selection import with_network, without_network
from bipc.learning.trial import Trial
from bipc.prediction.history import labelled
from bipc.racing.bundled import bipc
from bipc.racing.race import race
from bipc.stages.params import Params
from bipc.stages.phase_two import features, train_network
from bipc.stages.progress import say
from bipc.stages.workspace import Metrics, Workspace
from bipc.tasks import Runner


def curve(work: Workspace, params: Params, runner: Runner) -> Metrics:
    """Race `bipc` and `frequency` with each of `curve.sizes` training instances, and with all.

    `evaluate` scores the runs, so that all gaps are to the same best known plans. The solves of the last point are the
    same as its own, and the store gives them to whichever stage comes second.
    """
    if not params.curve.sizes:
        say("The learning curve is switched off.", runner.progress)
        work.curve = []
        return {}
    whole, chosen = work.bundle.summary.training_instances, work.chosen_trial
    points = [_point(work, params, runner, *_smaller(work, params, runner, n)) for n in params.curve.sizes if n < whole]
    # Where the frequencies won, the curve still shows what the network does.
    last = with_network(work.bundle, chosen) if work.choice.trial is None else work.bundle
    work.curve = [*points, _point(work, params, runner, last, chosen)]
    return {
        str(one.training_instances): {"val_loss": one.val_loss, "frequency_loss": one.frequency_loss}
        for one in work.curve
    }


def _smaller(work: Workspace, params: Params, runner: Runner, size: int) -> tuple[Bundle, Trial]:
    """From the first training instances that have a plan. The validation instances stay as they are."""
    kept = set(labelled(work.instances.split("train"), work.labels)[:size])
    members = tuple(one for one in work.instances.members if one.split != "train" or one in kept)
    part = Workspace(work.root, lasting=False)
    part.instances, part.backdoor, part.solver = replace(work.instances, members=members), work.backdoor, work.solver
    part.labels = {one.name: work.labels[one.name] for one in members if one.name in work.labels}
    features(part, params, runner)
    trial = train_network(part.data, work.chosen_trial.params, params, runner.store, runner.progress)
    summary = replace(work.bundle.summary, training_instances=size)
    bundle = with_network(without_network(part.instances, part.data, summary), trial)
    return probe_starts(bundle, part.instances, part.labels, work.solver, params.tune.time_limit, runner)[0], trial


def _point(work: Workspace, params: Params, runner: Runner, bundle: Bundle, trial: Trial) -> Point:
    size, raced = bundle.summary.training_instances, params.raced(work.instances)
    entrants, description = [bipc(bundle), frequency(bundle)], f"Racing with {size:,} training instances"
    runs = race(entrants, work.instances, raced, work.solver, params.tune.time_limit, runner, description)
    return Point(size, trial.metrics["val_loss"], trial.metrics["frequency_loss"], tuple(runs))
