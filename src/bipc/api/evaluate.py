"""`bipc.evaluate`: a bundle against the plain solver, on a user's models."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from bipc import stages
from bipc.api.solve import load, solver_from
from bipc.bundle.bundle import Bundle
from bipc.bundle.matched import match
from bipc.errors import InputError, require_choice
from bipc.evaluation.folder import SOLVES, require_own_folder
from bipc.evaluation.results import Evaluation
from bipc.formats.read import read
from bipc.history.series import DomainFeatures, listed, readers_of, store_models
from bipc.history.sets import InstanceSet
from bipc.racing.tuning import TuneParams
from bipc.solvers import Solver, release_licence
from bipc.stages.progress import say
from bipc.tasks import Resources, Runner, Store

METHODS = tuple(name for name, method in stages.METHODS.items() if method.bundle_is_enough)


def evaluate(
    models: object,
    bundle: Bundle | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    methods: Sequence[str] = ("mip", "bipc"),
    solver: str | Solver = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    licences: int | None = None,
    features: DomainFeatures | None = None,
    progress: bool = True,
) -> Evaluation:
    """Run each method on each model, side by side.

    Args:
        models: A folder, or a list of files or live models, that the bundle was not fitted on. A checked plan file
            beside a model file counts towards its best known value.
        bundle: A bundle, or its folder.
        out: The folder for the tables and the report. Finished solves are kept there, so that the same call resumes.
        methods: Any of `mip`, `bipc`, `mip-focus`, `warm-start`, `reuse`, `scratch` and `frequency`.
        solver: `auto`, `gurobi`, `highs`, or a `Solver`. `auto` prefers the one that the bundle was fitted with.
        time_limit: The seconds of each solve. It defaults to the limit that the bundle was tuned for.
        threads: Of each solve.
        jobs: The most solves at once. The default is as many as the cores allow.
        scheduler: The address of a Dask scheduler, or its scheduler file.
        licences: The most Gurobi licences in use at once.
        features: The function that `fit` was given, if any.
        progress: Say on stderr what is being done.

    Returns:
        The scores and tables.

    Raises:
        InputError: A model, the bundle or a setting cannot be used.
    """
    chosen, resources = solver_from(solver, threads), Resources(jobs, scheduler, licences)
    if not methods:
        raise InputError(f"No methods were given. Choose from {', '.join(METHODS)}.")
    for method in methods:
        require_choice("method", method, METHODS)
    if out is not None:
        require_own_folder(Path(out))
    bundle = bundle if isinstance(bundle, Bundle) else load(bundle)
    params = stages.Params(
        methods=tuple(method for method in METHODS if method in methods),
        tune=TuneParams(bundle.summary.time_limit if time_limit is None else time_limit),
    )

    sources = listed(models)
    if (cause := match(bundle, read(sources[0])).cause) is not None:
        raise InputError(f"{cause} Check that this is the right bundle.")
    store = None if out is None else Store(Path(out) / SOLVES)
    readers = readers_of(sources) & bundle.readers
    with (
        nullcontext() if out is None else readers.guarding(Path(out)),
        stages.Workspace.scratch() as work,
        Runner(resources, store, progress) as runner,
    ):
        known = bundle.naming, bundle.structure
        work.instances, work.test_labels = store_models(
            sources, work.path("instances"), lambda _: "test", features=features, progress=progress, known=known
        )
        work.bundle, work.independent = _for_set(bundle, work.instances), {}
        try:
            work.solver, reason = chosen.resolve(work.instances.reference, prefer=bundle.summary.solver)
        finally:
            release_licence()  # The workers need it next.
        say(reason, progress)
        evaluation = stages.evaluate(work, params, runner)
    if out is not None:
        evaluation.write(Path(out))
    return evaluation


def _for_set(bundle: Bundle, instances: InstanceSet) -> Bundle:
    """As `solve` would set it up for these instances, which are padded if their rows or columns differ."""
    same_size = instances.reference.matrix.shape == (len(bundle.structure.row_names), len(bundle.structure.integer))
    if instances.changes is None or (same_size and not bundle.naming.plain):
        return bundle
    return bundle.for_changing_columns()
