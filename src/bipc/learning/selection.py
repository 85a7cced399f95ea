"""Choose the network and the correction schedule on validation, with the plain solver among the candidates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from bipc.backdoor.identify import Backdoor
from bipc.bundle.bundle import Bundle, Summary
from bipc.correction.schedule import SCHEDULES, Schedule
from bipc.dataset.labels import Labels
from bipc.dataset.sets import InstanceSet
from bipc.errors import InputError
from bipc.learning.probing import probe_starts
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import NETWORK_PARAMS, Trial
from bipc.matching.anonymous import anonymous
from bipc.matching.fingerprint import Fingerprint
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.overlap import LastPlan
from bipc.racing.bundled import bipc
from bipc.racing.plain import mip
from bipc.racing.tuning import PG_MARGIN, Score, TuneParams, Tuning, tune
from bipc.solvers import Solver
from bipc.tasks import Runner

_SLICE_SHARE = 0.35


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
    candidates = [bipc(replace(probed, schedule=schedule), name) for name, schedule in SCHEDULES.items()]
    plain = mip()
    tuning = tune(
        candidates, instances, labels, solver, params, runner, fallback=plain, description="Choosing how to search"
    )

    ours, theirs = next(score for score in tuning.scores if score.name != plain.name), tuning.score(plain.name)
    validation = {
        "instances": ours.instances,
        "pg": ours.pg,
        "pi": ours.pi,
        "plain_pg": theirs.pg,
        "plain_pi": theirs.pi,
    }
    spent += backdoor.seconds + labelling_seconds(instances, labels, solver) + solver.threads * seconds + tuning.seconds
    summary = replace(summary, validation=validation, offline_seconds=spent + sum(trial.seconds for trial in trials))
    schedule = replace(SCHEDULES[ours.name], drift=drift(ours, theirs), slice_share=slice_share(ours, theirs))
    bundle = replace(probed, schedule=schedule, summary=summary, pays=tuning.winner != plain.name)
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


def drift(ours: Score, plain: Score) -> float:
    """The gain over a first plan at which validation no longer speaks for an instance, and the plain solver is safer.

    That takes twice the worst first gap, and far more than the gap that the plain solver leaves.
    """
    return min(max(2 * ours.first_gap, 5 * plain.pg, 1.0) / 100, 1.0)


def slice_share(ours: Score, plain: Score) -> float:
    """The full model gets a slice where the plain solver ends ahead of the early rounds.

    Rounds can creep along far from the best plan without ever stalling, on too few instances for validation to see it.
    A schedule that hands over early needs no slice.
    """
    hands_over_late = SCHEDULES[ours.name].full_share < _SLICE_SHARE and SCHEDULES[ours.name].neighbourhoods
    return _SLICE_SHARE if hands_over_late and ours.early_gap > plain.pg + PG_MARGIN else 0.0


def labelling_seconds(instances: InstanceSet, labels: Labels, solver: Solver) -> float:
    """Core-seconds spent on the labels that a method may learn from."""
    names = [member.name for member in instances.split("train", "validation") if member.name in labels]
    return solver.threads * sum(labels[name].seconds for name in names)
