"""`bipc.fit`: all three phases on a user's models."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from bipc.api.solve import solver_from
from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.bundle.bundle import Bundle
from bipc.bundle.folder import require_replaceable
from bipc.cases import ModelCase, Perturbation
from bipc.dataset.arrival import in_order_of_arrival
from bipc.dataset.labels import Label, Labels
from bipc.dataset.series import DomainFeatures, listed, scratch_folder, store_case, store_models, warn_of_settings
from bipc.dataset.sets import InstanceSet, Member, split_without_test
from bipc.errors import InputError, NoPlanError, require_number
from bipc.formats.read import read
from bipc.learning.labelling import LabelParams, label
from bipc.learning.selection import select
from bipc.learning.settings import NetworkParams, taxonomy_choices
from bipc.learning.training_data import FeatureParams, TrainingData
from bipc.mip.families import integer_families
from bipc.mip.instance import Indices, Instance
from bipc.prediction.targets import TargetParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver, release_licence
from bipc.storage import digest
from bipc.tasks import Resources, Runner, Store

FEWEST_MODELS = 5

_LEARNING_RATES = (0.001, 0.005)
_REFERENCE_TRIES = 3

Patterns = str | Sequence[str]


def fit(
    models: object,
    out: str | os.PathLike[str] | None = None,
    *,
    solver: str | Solver = "auto",
    time_limit: float = 10.0,
    label_time: float | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    licences: int | None = None,
    families: Mapping[str, str] | None = None,
    backdoor: Patterns = (),
    features: DomainFeatures | None = None,
    taxonomy: str = "",
    lp_features: bool = False,
    vary_rows: Patterns = (),
    vary_coefficients: Patterns = (),
    vary_costs: Patterns = (),
    count: int = 100,
    perturbation: Perturbation = Perturbation(),
    tune_solves: int = 48,
    seed: int = 0,
    progress: bool = True,
) -> Bundle:
    """Learn from a folder, or from a list of files, instances, gurobipy models or highspy models.

    One model will do with a `vary_` pattern for its demands: `count` perturbed copies are then the training set.
    `time_limit` is the online budget to tune for, and `label_time` defaults to it. With `out` the bundle is saved
    there, and finished solves are kept beside it so that the same call resumes.
    """
    chosen, resources = solver_from(solver, threads), Resources(jobs, scheduler, licences)
    tuning = TuneParams(time_limit, tune_solves)
    if label_time is not None:
        require_number("label_time", label_time, above=True)
    require_number("count", count, least=FEWEST_MODELS, whole=True)
    labelling = LabelParams(time_limit if label_time is None else label_time)
    phase_one = BackdoorParams(
        labelling.seconds, families=(backdoor,) if isinstance(backdoor, str) else tuple(backdoor)
    )
    architecture, variables, kind = taxonomy_choices(taxonomy)
    network, inputs = NetworkParams(architecture=architecture, seed=seed), FeatureParams(kind, lp_features)
    if out is not None:
        require_replaceable(Path(out))
    sources = listed(models)
    varies = bool(vary_rows or vary_coefficients or vary_costs)
    _require_enough(len(sources), varies)

    def say(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    store = None if out is None else Store(Path(f"{Path(out).resolve()}.work"))
    with scratch_folder() as scratch, Runner(resources, store, progress) as runner:
        given: dict[str, Label] = {}
        if varies:
            case = ModelCase(read(sources[0]), rows=vary_rows, coefficients=vary_coefficients, costs=vary_costs)
            warn_of_settings(sources)
            instances = store_case(
                case, scratch, count, seed, perturbation, split=split_without_test, features=features, progress=progress
            )
        else:
            sources = in_order_of_arrival(sources, store)
            instances, given = store_models(sources, scratch, split_without_test, features=features, progress=progress)
        candidates = integer_families(instances.reference, families)
        phase_one.check(candidates, instances.reference.name)
        inputs.domain_names(instances.reference)
        chosen, reason = chosen.resolve(instances.reference)
        say(reason)
        if given:
            say(f"{len(given):,} of {len(instances.members):,} models have a checked .sol file, and are not solved.")

        reference, plan = _reference(instances, given, candidates, chosen, labelling.seconds, runner)
        found = identify(reference, plan.plan(), candidates, chosen, phase_one, runner)
        labels = label(instances, instances.members, plan.plan(), found.columns, chosen, labelling, runner, given)
        if lp_features and chosen.licensed:
            runner.close()  # The LPs are solved in this process, and idle workers may hold every licence.
        try:
            data = TrainingData.build(instances, labels, found.columns, chosen, inputs, TargetParams(variables))
        finally:
            release_licence()

        from bipc.learning.training import train  # Torch takes seconds to import, so bad input is refused first.

        trials = [train(data, replace(network, learning_rate=rate), store, progress) for rate in _LEARNING_RATES]
        bundle, _ = select(
            instances, labels, found, data, trials, chosen, tuning, runner, chosen.threads * plan.seconds
        )
    if out is not None:
        bundle.save(out)
    return bundle


def _require_enough(count: int, varies: bool) -> None:
    if varies and count > 1:
        raise InputError(f"Patterns for what varies go with a single model, and {count:,} were given. Drop either.")
    if not varies and count < FEWEST_MODELS:
        raise InputError(
            f"Fitting needs at least {FEWEST_MODELS} models, better 20 or more, and got {count}. Or give one model "
            "and say which of its data are demands, with --vary-rows, --vary-coefficients or --vary-costs."
        )


def _reference(
    instances: InstanceSet,
    given: Labels,
    families: Mapping[str, Indices],
    solver: Solver,
    seconds: float,
    runner: Runner,
) -> tuple[Instance, Label]:
    """A training instance with a good plan. An earlier fit's choice stands, so that Phase I's does too."""
    members, store = instances.split("train"), runner.store

    def key(member: Member) -> str:
        return digest("chosen reference", member.key, asdict(solver), float(seconds))

    for member in members:
        if store is not None and (record := store.get(key(member))) is not None:
            return instances.instance(member), Label.from_record(record)
    member, plan = _choose_reference(instances, given, families, solver, seconds, runner)
    if store is not None:
        store.put(key(member), plan.record())
    return instances.instance(member), plan


def _choose_reference(
    instances: InstanceSet,
    given: Labels,
    families: Mapping[str, Indices],
    solver: Solver,
    seconds: float,
    runner: Runner,
) -> tuple[Member, Label]:
    """One infeasible file at the front must not end the fit."""
    members = instances.split("train")
    for member in members:
        if member.name in given:
            return member, given[member.name]
    faults, params = [], ReferenceParams(3 * seconds)
    for member in members[:_REFERENCE_TRIES]:
        try:
            return member, solve_reference(instances.instance(member), families, solver, params, runner)
        except NoPlanError as error:
            faults.append(error)
    raise NoPlanError(
        f"None of the first {len(faults)} models gave a plan to start from. {faults[0]} "
        f"Each had three times --label-time, which is {seconds:g} s."
    )
