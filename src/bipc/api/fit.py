"""`bipc.fit`: all three phases on a user's models."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import bipc.fitting.import_time
from bipc import stages
from bipc.api.solve import solver_from
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.bundle.bundle import Bundle
from bipc.bundle.folder import require_replaceable
from bipc.bundle.saving import predecessor, save
from bipc.cases import ModelCase, Perturbation
from bipc.errors import InputError, require_number
from bipc.fitting.budget import LONGEST_FIXING, REFERENCE_LABEL_TIMES, Budget
from bipc.fitting.in_budget import FitInBudget, require_enough
from bipc.fitting.times import Workload, estimate
from bipc.fitting.workload import foreseen, workload
from bipc.formats.read import read
from bipc.history.arrival import EarlierLabels, in_order_of_arrival
from bipc.history.matching.naming import Naming
from bipc.history.series import DomainFeatures, SeriesParams, listed, readers_of, warn_of_settings
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams, distinct, taxonomy_choices
from bipc.learning.training_data import FeatureParams
from bipc.mip.structure import Structure
from bipc.prediction.plugin import Plugin, options_of
from bipc.prediction.registry import NETWORK, register
from bipc.prediction.targets import TargetParams
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver
from bipc.stages.progress import say
from bipc.tasks import Resources, Runner, Store

FEWEST_MODELS = 5

_IMPORT_SECONDS = bipc.fitting.import_time.seconds()
_LEARNING_RATES = (0.001, 0.005)
_TUNE_SOLVES = 12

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
    tune_solves: int | None = None,
    seed: int = 0,
    progress: bool = True,
    time_index: str | None = None,
    strict: bool = False,
    chains: int = LabelParams.chains,
    budget: float | None = None,
    predictor: str | Plugin | Sequence[str | Plugin] = NETWORK,
) -> Bundle:
    """Learn from earlier instances of a model.

    Args:
        models: A folder, or a list of files, instances or live models. A checked plan file beside
            a model file is used in place of solving it. One model will do, with a `vary_` pattern for its demands.
        out: The folder to save the bundle in. Finished solves are kept beside it, so that the same call resumes.
            The days that `update` has added to a bundle there join the new history.
        solver: `auto`, `gurobi`, `highs`, or a `Solver`.
        time_limit: The online budget to tune for, in seconds.
        label_time: The seconds for solving each model. It defaults to `time_limit`, or to what `budget` allows.
        threads: Of each solve.
        jobs: The most solves at once. The default is as many as the cores allow.
        scheduler: The address of a Dask scheduler, or its scheduler file.
        licences: The most Gurobi licences in use at once.
        families: Patterns of column names, by the name of their family, such as `{"routes": "x[*]"}`.
        backdoor: Take these families as the backdoor, whatever their timing says.
        features: A function from an instance to its domain features, as numbers by name.
        taxonomy: A code such as `P2V2F1`, or a part of one. What it leaves out is detected.
        lp_features: Add the values and reduced costs of the LP relaxation to the features.
        vary_rows: Patterns for the rows whose sides are demands.
        vary_coefficients: Patterns, as `row:column`, for the coefficients that are demands.
        vary_costs: Patterns for the columns whose costs vary.
        count: How many perturbed copies of a single model to learn from.
        perturbation: How far those copies spread.
        tune_solves: The solves on validation instances that measure the gain. The default is 12, or what `budget`
            allows.
        seed: For the perturbation and the networks.
        progress: Say on stderr what is being done.
        time_index: A regular expression for the part of a name that moves with time, or "none". By default it is
            detected.
        strict: Refuse models whose rows or columns differ, and end at a model that cannot be read.
        chains: How many times to label each model independently, within `label_time`, before the plans are crossed.
        budget: The minutes that the fit may take on the clock, reading included. It chooses what `label_time` and
            `tune_solves` leave open, and may tune with solves shorter than `time_limit`.
        predictor: `network`, or a plug-in: an object, its name, or `path/to/file.py:Class`. Of a list, validation
            chooses one.

    Returns:
        The bundle, for `bipc.solve`.

    Raises:
        InputError: A model or a setting cannot be used, or the budget is too small.
        NoPlanError: Too few of the models got a plan to learn from.
    """
    began = time.monotonic() - _IMPORT_SECONDS
    tuning = TuneParams(time_limit, _TUNE_SOLVES if tune_solves is None else tune_solves)
    if budget is not None:
        require_number("budget", budget, above=True)
    if label_time is not None:
        require_number("label_time", label_time, above=True)
    require_number("count", count, least=FEWEST_MODELS, whole=True)
    seconds = time_limit if label_time is None else label_time
    backdoor = (backdoor,) if isinstance(backdoor, str) else tuple(backdoor)
    architecture, variables, kind = taxonomy_choices(taxonomy)
    params = stages.Params(
        solver=solver_from(solver, threads),
        count=count,
        test_last=0,
        seed=seed,
        perturbation=perturbation,
        series=SeriesParams(time_index, strict),
        families=families or {},
        reference=ReferenceParams(REFERENCE_LABEL_TIMES * seconds),
        backdoor=BackdoorParams(min(seconds, LONGEST_FIXING), families=backdoor),
        label=LabelParams(seconds, chains=chains),
        features=FeatureParams(kind, lp_features),
        targets=TargetParams(variables),
        grid=_grid(predictor, NetworkParams(architecture=architecture, seed=seed)),
        tune=tuning,
        resources=Resources(jobs, scheduler, licences),
    )
    if out is not None:
        require_replaceable(Path(out))
    sources = listed(models)
    varies = bool(vary_rows or vary_coefficients or vary_costs)
    _require_enough_models(len(sources), varies)

    def divided(minutes: float, load: Workload) -> Budget:
        return Budget(60 * minutes, load, params, label_time is not None, tune_solves is not None)

    store = None if out is None else Store(Path(f"{Path(out).resolve()}.work"))
    readers = readers_of(sources)
    with (
        nullcontext() if store is None else readers.guarding(store.folder),
        stages.Workspace.scratch() as work,
        Runner(params.resources, store, progress) as runner,
    ):
        if budget is not None and (guess := foreseen(sources, count if varies else len(sources), params, runner)):
            require_enough(divided(budget, guess[0]), store, time.monotonic() - began + guess[1])
        source: object
        if varies:
            source = ModelCase(read(sources[0]), rows=vary_rows, coefficients=vary_coefficients, costs=vary_costs)
            warn_of_settings(sources)
        else:
            source = in_order_of_arrival(sources, store)
        stages.perturb(work, params, source, features, progress)
        keys, changes = work.instances.sources.values(), work.instances.changes
        if out is not None:  # Added days that cannot be kept are a reason to stop before the solves.
            predecessor(
                Path(out), Structure.of(work.instances.reference), changes.naming if changes else Naming(), keys
            )
        earlier = None
        if store is not None and changes is not None:
            labelled_by = params.label if budget is None or label_time is not None else (budget, chains)
            earlier = EarlierLabels(work.instances, store, repr((params.solver, labelled_by)))
            work.given = earlier.found() | dict(work.given)
        load = workload(work, params, runner)
        run: _Fit | FitInBudget
        if budget is None:
            say(estimate(load, params), progress)
            run = _Fit(work, params, runner)
        else:
            run = FitInBudget(work, divided(budget, load), runner, began)
        run.label()
        if earlier is not None:
            earlier.keep(work.labels)
        run.learn()
        bundle = replace(work.bundle, readers=readers)
    return bundle if out is None else save(bundle, Path(out), keys)


@dataclass(frozen=True)
class _Fit:
    """The stages with their settings as given, however long they take."""

    work: stages.Workspace
    params: stages.Params
    runner: Runner

    def label(self) -> None:
        for stage in (stages.reference, stages.backdoor, stages.label):
            stage(self.work, self.params, self.runner)

    def learn(self) -> None:
        for stage in (stages.features, stages.train, stages.select):
            stage(self.work, self.params, self.runner)


def _grid(predictor: str | Plugin | Sequence[str | Plugin], base: NetworkParams) -> tuple[NetworkParams, ...]:
    given = predictor if isinstance(predictor, list | tuple) else [predictor]
    points = []
    for one in given or [NETWORK]:
        if isinstance(one, str):
            points += [replace(base, learning_rate=rate, predictor=one) for rate in _LEARNING_RATES]
        elif isinstance(one, type):
            points.append(replace(base, predictor=register(one)))
        else:
            points.append(replace(base, predictor=register(type(one)), options=options_of(one)))
    return distinct(points)


def _require_enough_models(count: int, varies: bool) -> None:
    if varies and count > 1:
        raise InputError(f"Patterns for what varies go with a single model, and {count:,} were given. Drop either.")
    if not varies and count < FEWEST_MODELS:
        raise InputError(
            f"Fitting needs at least {FEWEST_MODELS} models, better 20 or more, and got {count}. Or give one model "
            "and say which of its data are demands, with --vary-rows, --vary-coefficients or --vary-costs."
        )
