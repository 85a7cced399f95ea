"""The control `reuse`: the best that old plans give with no learning and no neighbourhood search. Its tuning."""

from __future__ import annotations

import math
from dataclasses import replace

from bipc.baselines.reuse_method import Reuse, Variant
from bipc.baselines.tool_tuning import tune_in_turn
from bipc.baselines.tools import TOOLBOX, Tools, toolbox
from bipc.dataset.labels import Labels
from bipc.dataset.sets import InstanceSet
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
    """`choice` is the winner of `tune_reuse` or `probe_reuse`. None, or an unknown name, tries the variants in turn."""
    variant, _, tools_name = (choice or "").partition(" ")
    if variant in list(Variant) and (tools := Tools.named(tools_name)):
        return replace(_entrant(history, Variant(variant), tools), name=NAME)
    return replace(_entrant(history, Variant.IN_TURN, TOOLBOX[0]), name=NAME)


def probe_reuse(
    history: History, instances: InstanceSet, labels: Labels, solver: Solver, params: TuneParams, runner: Runner
) -> Tuning:
    """Run every variant briefly, with no full model after it. The scores are those of that shorter time limit."""
    solver, members = solver.resolve(instances.reference)[0], instances.split("validation")
    members, limit = members[: params.heat_size(len(members))], PROBE_SHARE * params.time_limit
    tools = toolbox(solver, history.domains.large)[0]
    entrants = [_entrant(history, variant, tools, alone=True) for variant in _variants(solver)]
    runs = race(entrants, instances, members, solver, limit, runner, f"{NAME}: trying each variant")
    scores = ranked(entrants, runs, labels, limit, None)
    return Tuning(scores[0].name, tuple(scores), solver.threads * sum(run.seconds for run in runs))


def tune_reuse(
    history: History, instances: InstanceSet, labels: Labels, solver: Solver, params: TuneParams, runner: Runner
) -> Tuning:
    """The probe ranks the variants. What it leaves of the budget tunes the solver tools and the best variants."""
    solver = solver.resolve(instances.reference)[0]
    probe = probe_reuse(history, instances, labels, solver, params, runner)
    heat = probe.scores[0].instances
    left = params.solves - math.ceil(PROBE_SHARE * heat * len(probe.scores))
    if left < 2 * heat:
        return probe
    variants = [Variant(score.name.partition(" ")[0]) for score in probe.scores]
    # Starts leave the tools next to nothing to do, so another variant tries those.
    if variants[0] is Variant.STARTS:
        variants[:2] = variants[1::-1]
    *_, tuning = tune_in_turn(
        variants,
        toolbox(solver, history.domains.large),
        lambda variant, tools: _entrant(history, variant, tools),
        instances,
        labels,
        solver,
        replace(params, solves=left),
        runner,
        f"{NAME}: tuning",
    )
    probed = (replace(score, name=f"{score.name} (probe)") for score in probe.scores)
    return Tuning(tuning.winner, (*tuning.scores, *probed), probe.seconds + tuning.seconds)


def _variants(solver: Solver) -> list[Variant]:
    """Without hints, several starts come to the same as fixing each plan's integers."""
    return [variant for variant in Variant if variant is not Variant.STARTS or solver.backend.takes_hints]


def _entrant(history: History, variant: Variant, tools: Tools, alone: bool = False) -> Entrant:
    name, plans, domains = f"{variant} {tools.name}", history.plans, history.domains
    stored = history.points, plans.data, plans.indices, plans.indptr, domains.columns, domains.backdoor, domains.large
    method = Reuse(history, variant, replace(tools, large=domains.large), alone)
    return Entrant(name, method, digest(NAME, name, alone, *stored))
