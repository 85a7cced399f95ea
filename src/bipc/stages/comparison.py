"""The stage that compares the methods on the test instances."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from bipc.learning.independent import known_from_all
from bipc.racing.race import race
from bipc.stages.methods import METHODS
from bipc.stages.params import Params
from bipc.stages.workspace import Workspace
from bipc.tasks import Runner

if TYPE_CHECKING:
    from bipc.evaluation.results import Evaluation


def evaluate(work: Workspace, params: Params, runner: Runner, about: Mapping[str, str] | None = None) -> Evaluation:
    """Run the methods on the test instances. `about` heads the report, with the solver and the bundle's facts."""
    # Its statistics and plots are slow to import, and no other stage needs them.
    from bipc.evaluation.results import Evaluation

    instances, solver, summary = work.instances, work.solver, work.bundle.summary
    entrants = [replace(METHODS[name].entrant(work), name=name) for name in params.methods]
    runs = race(entrants, instances, params.raced(instances), solver, params.tune.time_limit, runner)
    facts = {"solver": solver.name, "threads": str(solver.threads)}
    facts |= {"backdoor": summary.backdoor, "taxonomy": summary.taxonomy}
    # A bundle alone tells only what it cost as a whole.
    costed = [name for name in params.methods if name == "bipc" or work.has("labels")]
    return Evaluation.of(
        runs,
        known_from_all(instances, work.test_labels, work.independent),
        offline={name: cost(work, name) for name in costed if (cost := METHODS[name].offline)},
        backdoor=summary.families,
        network=summary.network,
        choice=work.choice if work.has("choice") else None,
        points=work.curve if work.has("curve") else (),
        about={**(about or {}), **facts},
        threads=solver.threads,
    )
