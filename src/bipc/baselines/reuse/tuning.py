"""The control `reuse`: the best that old plans give with no learning and no neighbourhood search. Its tuning."""

from __future__ import annotations

import math
from dataclasses import replace

from bipc.baselines.reuse.method import Reuse, Variant
from bipc.baselines.reuse.probe import NAME, PROBE_SHARE, entrant, probe_reuse
from bipc.baselines.tool_tuning import tune_in_turn
from bipc.baselines.tools import toolbox
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.prediction.history import History
from bipc.racing.tuning import TuneParams, Tuning
from bipc.solvers import Solver
from bipc.tasks import Runner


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
        lambda variant, tools: entrant(Reuse(history, variant, tools)),
        instances,
        labels,
        solver,
        replace(params, solves=left),
        runner,
        f"{NAME}: tuning",
    )
    probed = (replace(score, name=f"{score.name} (probe)") for score in probe.scores)
    return Tuning(tuning.winner, (*tuning.scores, *probed), probe.seconds + tuning.seconds)
