"""`bipc.evaluate`: a bundle against the plain solver, on a user's models."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from bipc.api.solve import load, solver_from
from bipc.baselines import controls
from bipc.bundle.bundle import Bundle
from bipc.dataset.series import DomainFeatures, scratch_folder, store_models
from bipc.errors import InputError, require_choice, require_number
from bipc.evaluation.folder import SOLVES, require_own_folder
from bipc.evaluation.results import Evaluation
from bipc.racing.race import race
from bipc.racing.tuning import known_from
from bipc.solvers import Solver, release_licence
from bipc.tasks import Resources, Runner, Store

METHODS = ("mip", "mip-focus", "warm-start", "frequency", "bipc")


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
    """Run each method on each model. With `out`, the tables and the report go there, and the same call resumes."""
    chosen, resources = solver_from(solver, threads), Resources(jobs, scheduler, licences)
    if not methods:
        raise InputError(f"No methods were given. Choose from {', '.join(METHODS)}.")
    for method in methods:
        require_choice("method", method, METHODS)
    if out is not None:
        require_own_folder(Path(out))
    bundle = bundle if isinstance(bundle, Bundle) else load(bundle)
    time_limit = bundle.summary.time_limit if time_limit is None else time_limit
    require_number("time_limit", time_limit, above=True)
    known = controls.mip(), controls.mip_focus(), controls.warm_start(bundle.history), controls.frequency(bundle)
    entrants = [entrant for entrant in (*known, controls.bipc(bundle)) if entrant.name in methods]

    store = None if out is None else Store(Path(out) / SOLVES)
    with scratch_folder() as scratch, Runner(resources, store, progress) as runner:
        instances, given = store_models(
            models, scratch, lambda _: "test", align=bundle.align, features=features, progress=progress
        )
        try:
            chosen, reason = chosen.resolve(instances.reference, prefer=bundle.summary.solver)
        finally:
            release_licence()  # The workers need it next.
        if progress:
            print(reason, file=sys.stderr, flush=True)
        runs = race(entrants, instances, instances.members, chosen, time_limit, runner)
    summary = bundle.summary
    evaluation = Evaluation.of(
        runs,
        known_from(given),
        offline={"bipc": summary.offline_seconds},
        backdoor=summary.families,
        about={"solver": chosen.name, "backdoor": summary.backdoor, "taxonomy": summary.taxonomy},
        threads=chosen.threads,
    )
    if out is not None:
        evaluation.write(Path(out))
    return evaluation
