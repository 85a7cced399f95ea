"""The control `mip-focus`: the full model, with the solver settings and tricks that validation prefers."""

from __future__ import annotations

from dataclasses import replace

from bipc.baselines.tool_tuning import labelled_large
from bipc.baselines.tools import NO_COLUMNS, TOOLBOX, FullModel, Tools, Trick, toolbox
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.racing.race import Entrant
from bipc.racing.tuning import TuneParams, Tuning, tune
from bipc.solvers import Effort, Solver
from bipc.tasks import Runner

NAME = "mip-focus"

_UNTUNED = Tools(Effort.FOCUS)


def mip_focus(choice: str | None = None) -> Entrant:
    """`choice` is the winner of `tune_focus`. None, or an unknown name, gives the solver's own focus on plans."""
    return _entrant(NAME, Tools.named(choice or "") or _UNTUNED)


def tune_focus(instances: InstanceSet, labels: Labels, solver: Solver, params: TuneParams, runner: Runner) -> Tuning:
    solver = solver.resolve(instances.reference)[0]
    # There is no solve but the last, so a plain finish would only undo the effort.
    choices = [_UNTUNED, *(tools.without(Trick.PLAIN_FINISH) for tools in TOOLBOX)]
    candidates = [_entrant(one.name, one) for one in toolbox(solver, labelled_large(instances, labels), choices)]
    return tune(candidates, instances, labels, solver, params, runner, description=f"{NAME}: tuning")


def _entrant(name: str, tools: Tools) -> Entrant:
    return Entrant(name, FullModel(replace(tools, large=NO_COLUMNS)), f"{NAME}-{tools.name}")
