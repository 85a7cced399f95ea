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
from bipc.learning.choice import Choice, SelectParams, by_loss, shortlist
from bipc.learning.probing import probe_starts
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import NETWORK_PARAMS, Trial
from bipc.learning.validation import choose, validate
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.overlap import LastPlan
from bipc.racing.bundled import bipc
from bipc.racing.plain import mip
from bipc.racing.race import Entrant
from bipc.racing.runs import Run
from bipc.racing.tuning import TuneParams, ranked
from bipc.solvers import Solver
from bipc.tasks import Runner


def best_trial(trials: Sequence[Trial]) -> Trial:
    """By loss alone."""
    return min(trials, key=lambda trial: trial.metrics["val_loss"])


def select(
    instances: InstanceSet,
    labels: Labels,
    backdoor: Backdoor,
    data: TrainingData,
    trials: Sequence[Trial],
    solver: Solver,
    params: SelectParams,
    tune: TuneParams,
    runner: Runner,
    spent: float = 0.0,
) -> tuple[Bundle, Choice]:
    """`spent` is the core-seconds of the reference solve. Those of the other steps are added here."""
    if not (ranking := by_loss(trials, data.key)):
        raise InputError("No network was trained on the current labels and features. Run the training again.")
    current = [trial for trial in trials if trial.data_key == data.key]
    first, families = best_trial(current), list(backdoor.table)
    summary = Summary(backdoor.name, first.taxonomy, solver.name, tune.time_limit, len(data.train), families=families)
    bare = without_network(instances, data, summary)
    probed, seconds = probe_starts(with_network(bare, first), instances, labels, solver, tune.time_limit, runner)
    bare = replace(bare, history=replace(bare.history, operator_stats=probed.history.operator_stats))

    listed = {one.name: one for one in shortlist(ranking, params)}
    bundles = {
        name: bare if one.trial is None else with_network(bare, trials[one.trial]) for name, one in listed.items()
    }
    entrants = [bipc(bundle, name) for name, bundle in bundles.items()]
    winner, runs = choose(entrants, instances, labels, solver, tune, runner)
    tuning, runs = validate(winner, plain := mip(), instances, labels, solver, tune, runner, runs)

    raced = _race_scores(entrants, runs, labels, tune.time_limit)
    scored = {
        listed[name].trial: replace(listed[name], scores=listed[name].scores | own) for name, own in raced.items()
    }
    candidates = {one.trial: one for one in ranking} | scored
    ours, theirs, bundle = tuning.score(winner.name), tuning.score(plain.name), bundles[winner.name]
    validation = {
        "instances": ours.instances,
        "pg": ours.pg,
        "pi": ours.pi,
        "plain_pg": theirs.pg,
        "plain_pi": theirs.pi,
    }
    spent += backdoor.seconds + labelling_seconds(instances, labels, solver) + solver.threads * seconds
    spent += tuning.seconds + sum(trial.seconds for trial in current)
    summary = replace(bundle.summary, validation=validation, offline_seconds=spent)
    bundle = replace(bundle, summary=summary, pays=tuning.winner == winner.name)
    return _with_names(bundle, instances, labels), Choice(tuple(candidates.values()), listed[winner.name].trial)


def without_network(instances: InstanceSet, data: TrainingData, summary: Summary) -> Bundle:
    """A bundle that predicts the frequencies in the training plans."""
    coverage = Coverage.fit(instances.instances(instances.split("train", "validation")))
    return Bundle(Structure.of(instances.reference), coverage, data.history, data.encoder, {}, Schedule(), summary)


def with_network(bundle: Bundle, trial: Trial) -> Bundle:
    network = NETWORK_PARAMS.encode(trial.params) | trial.metrics
    summary = replace(bundle.summary, taxonomy=trial.taxonomy, network=network)
    bundle = replace(bundle, weights=trial.weights, summary=summary)
    return bundle.for_changing_columns() if bundle.predicts_new_columns else bundle


def _race_scores(
    entrants: Sequence[Entrant], runs: Sequence[Run], labels: Labels, limit: float
) -> dict[str, dict[str, float]]:
    """Of those that have run. Some ran on more instances than others, so each is also set against the first."""
    scores = {}
    for entrant in entrants:
        own, of_first = ({run.instance for run in runs if run.method == one.name} for one in (entrant, entrants[0]))
        if own:
            (score,) = ranked([entrant], runs, labels, limit)
            shared = [run for run in runs if run.instance in own & of_first]
            ours, first = (max(ranked([one], shared, labels, limit)[0].pi, 1e-9) for one in (entrant, entrants[0]))
            scores[entrant.name] = {"val_instances": score.instances, "val_pg": score.pg, "val_pi": score.pi}
            scores[entrant.name]["val_relative_pi"] = ours / first
    return scores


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
