"""`reuse` as an entrant, and the probe that chooses its variant."""

from __future__ import annotations

from dataclasses import replace

from bipc.baselines.reuse.method import Reuse, ReuseParams, Variant
from bipc.baselines.tools import toolbox
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.mip.instance import Instance
from bipc.prediction.history import History
from bipc.racing.race import Entrant, race
from bipc.racing.tuning import TuneParams, Tuning, ranked
from bipc.solvers import Solver
from bipc.storage import digest
from bipc.tasks import Runner

NAME = "reuse"

PROBE_SHARE = 0.2
"""The share of the time limit that a variant gets in the probe. Such a solve counts as that share of one."""


def reuse(history: History, choice: str | None = None) -> Entrant:
    """See `Reuse.chosen`."""
    return replace(entrant(Reuse.chosen(history, choice)), name=NAME)


def probe_reuse(
    history: History, instances: InstanceSet, labels: Labels, solver: Solver, params: TuneParams, runner: Runner
) -> Tuning:
    """Run every variant briefly, with no full model after it. The scores are those of that shorter time limit."""
    solver, members = solver.resolve(instances.reference)[0], instances.split("validation")
    members, limit = members[: params.heat_size(len(members))], PROBE_SHARE * params.time_limit
    tools = toolbox(solver, history.domains.large)[0]
    variants = probed_variants(instances.reference, hints=solver.backend.takes_hints)
    entrants = [entrant(Reuse(history, variant, tools, alone=True)) for variant in variants]
    runs = race(entrants, instances, members, solver, limit, runner, f"{NAME}: trying each variant")
    scores = ranked(entrants, runs, labels, limit)
    return Tuning(scores[0].name, tuple(scores), solver.threads * sum(run.seconds for run in runs))


def probed_variants(instance: Instance, *, hints: bool) -> list[Variant]:
    """For a solver that takes no hints, several starts come to the same as fixing each plan's integers."""
    suited = (variant for variant in Variant if ReuseParams().suits(variant, instance))
    return [variant for variant in suited if variant is not Variant.STARTS or hints]


def entrant(method: Reuse) -> Entrant:
    history, name = method.history, f"{method.variant} {method.tools.name}"
    plans, domains = history.plans, history.domains
    stored = history.points, plans.data, plans.indices, plans.indptr, domains.columns, domains.backdoor, domains.large
    present = () if history.memory is None else (history.memory.present,)
    return Entrant(name, method, digest(NAME, name, method.alone, *stored, *present))
