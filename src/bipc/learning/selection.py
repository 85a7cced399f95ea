"""Make the bundle: choose its network, and find on validation whether it pays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bipc.backdoor.identify import Backdoor
from bipc.bundle.bundle import Bundle
from bipc.bundle.summary import Summary
from bipc.correction.schedule import Schedule
from bipc.errors import InputError
from bipc.history.labels import Labels
from bipc.history.matching.anonymous import anonymous
from bipc.history.matching.fingerprint import Fingerprint
from bipc.history.sets import InstanceSet
from bipc.learning.probing import probe_starts
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import NETWORK_PARAMS, Trial
from bipc.learning.validation import validate
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.overlap import LastPlan
from bipc.racing.bundled import bipc
from bipc.racing.plain import mip
from bipc.racing.tuning import TuneParams, Tuning
from bipc.solvers import Solver
from bipc.tasks import Runner

_STANDARD = "standard"


def best_trial(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.metrics["val_loss"])


def select(
    instances: InstanceSet,
    labels: Labels,
    backdoor: Backdoor,
    data: TrainingData,
    trials: Sequence[Trial],
    solver: Solver,
    params: TuneParams,
    runner: Runner,
    spent: float = 0.0,
) -> tuple[Bundle, Tuning]:
    """`spent` is the core-seconds of the reference solve. Those of the other steps are added here."""
    trials = [trial for trial in trials if trial.data_key == data.key]
    if not trials:
        raise InputError("No network was trained on the current labels and features. Run the training again.")
    trial = best_trial(trials)
    summary = Summary(
        backdoor=backdoor.name,
        taxonomy=trial.taxonomy,
        solver=solver.name,
        time_limit=params.time_limit,
        training_instances=len(data.train),
        network=NETWORK_PARAMS.encode(trial.params) | trial.metrics,
        families=list(backdoor.table),
    )
    coverage = Coverage.fit(instances.instances(instances.split("train", "validation")))
    parts = Structure.of(instances.reference), coverage, data.history, data.encoder, trial.weights
    untuned = Bundle(*parts, Schedule(), summary)
    if untuned.predicts_new_columns:
        untuned = untuned.for_changing_columns()
    probed, seconds = probe_starts(untuned, instances, labels, solver, params.time_limit, runner)
    tuning = validate(bipc(probed, _STANDARD), plain := mip(), instances, labels, solver, params, runner)

    ours, theirs = tuning.score(_STANDARD), tuning.score(plain.name)
    validation = {
        "instances": ours.instances,
        "pg": ours.pg,
        "pi": ours.pi,
        "plain_pg": theirs.pg,
        "plain_pi": theirs.pi,
    }
    spent += backdoor.seconds + labelling_seconds(instances, labels, solver) + solver.threads * seconds
    spent += tuning.seconds
    summary = replace(summary, validation=validation, offline_seconds=spent + sum(trial.seconds for trial in trials))
    bundle = replace(probed, summary=summary, pays=tuning.winner == _STANDARD)
    return _with_names(bundle, instances, labels), tuning


def _with_names(bundle: Bundle, instances: InstanceSet, labels: Labels) -> Bundle:
    """Add what solving needs to match a new day's names."""
    reference, changes = instances.reference, instances.changes
    if changes is None:
        fingerprint = Fingerprint.of(instances.instances(instances.split("train"))) if anonymous(reference) else None
        return replace(bundle, fingerprint=fingerprint)
    last = labels.get(changes.last)
    if changes.moments and last is not None and last.objective is not None:
        bundle = replace(bundle, last_plan=LastPlan.of(changes.moments, last.plan(), reference.integer))
    return replace(bundle, naming=changes.naming)


def labelling_seconds(instances: InstanceSet, labels: Labels, solver: Solver) -> float:
    """Core-seconds spent on the labels that a method may learn from."""
    names = [member.name for member in instances.split("train", "validation") if member.name in labels]
    return solver.threads * sum(labels[name].seconds for name in names)
