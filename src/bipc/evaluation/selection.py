"""Choose the network and the correction schedule on validation, with the plain solver among the candidates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

from bipc.backdoor.identify import Backdoor
from bipc.baselines import controls
from bipc.correction.schedule import SCHEDULES, Schedule
from bipc.errors import InputError
from bipc.evaluation.survey import survey
from bipc.evaluation.tuning import PG_MARGIN, Score, TuneParams, Tuning, tune
from bipc.learning.bundle import Bundle, Summary
from bipc.learning.coverage import Coverage
from bipc.learning.examples import TrainingData
from bipc.learning.labels import Labels
from bipc.learning.trial import Trial
from bipc.mip.sets import InstanceSet
from bipc.mip.structure import Structure
from bipc.solvers import Solver
from bipc.tasks import Runner

_TURN_SHARE = 0.35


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
        network=asdict(trial.params) | trial.metrics,
        families=list(backdoor.table),
    )
    coverage = Coverage.fit(instances.instances(instances.split("train", "validation")))
    parts = Structure.of(instances.reference), coverage, data.history, data.encoder, trial.weights
    untuned = Bundle(*parts, Schedule(), summary)
    surveyed, seconds = survey(untuned, instances, labels, solver, params.time_limit, runner)
    candidates = [controls.bipc(replace(surveyed, schedule=schedule), name) for name, schedule in SCHEDULES.items()]
    plain = controls.mip()
    tuning = tune(candidates, instances, labels, solver, params, runner, fallback=plain, description="select")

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
    schedule = replace(SCHEDULES[ours.name], surprise=surprise(ours, theirs), turn_share=turn_share(ours, theirs))
    return replace(surveyed, schedule=schedule, summary=summary, pays=tuning.winner != plain.name), tuning


def surprise(ours: Score, plain: Score) -> float:
    """The gain over a first plan at which validation no longer speaks for an instance, and the plain solver is safer.

    That takes twice the worst first gap, and far more than the gap that the plain solver leaves.
    """
    return min(max(2 * ours.first_gap, 5 * plain.pg, 1.0) / 100, 1.0)


def turn_share(ours: Score, plain: Score) -> float:
    """The full model gets a turn where the plain solver ends ahead of the early rounds.

    Rounds can creep along far from the best plan without ever stalling, on too few instances for validation to see it.
    A schedule that hands over early needs no turn.
    """
    hands_over_late = SCHEDULES[ours.name].full_share < _TURN_SHARE and SCHEDULES[ours.name].moves
    return _TURN_SHARE if hands_over_late and ours.early_gap > plain.pg + PG_MARGIN else 0.0


def labelling_seconds(instances: InstanceSet, labels: Labels, solver: Solver) -> float:
    """Core-seconds spent on the labels that a method may learn from."""
    names = [member.name for member in instances.split("train", "validation") if member.name in labels]
    return solver.threads * sum(labels[name].seconds for name in names)
