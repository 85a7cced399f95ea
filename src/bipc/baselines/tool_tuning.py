"""Tune a method's solver tools and its own settings in turn. A grid of both would starve the settings of solves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from scipy.sparse import vstack

from bipc.baselines.tools import NO_COLUMNS, Tools, large_columns
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet
from bipc.mip.arrays import Indices
from bipc.prediction.history import labelled
from bipc.racing.race import Entrant
from bipc.racing.tuning import TuneParams, Tuning, tune
from bipc.solvers import Solver
from bipc.tasks import Runner

Setting = TypeVar("Setting")


def labelled_large(instances: InstanceSet, labels: Labels) -> Indices:
    """The integer columns that are large in the training plans."""
    if not (members := labelled(instances.split("train"), labels)):
        return NO_COLUMNS
    plans = vstack([labels[member.name].plans[[0]] for member in members], format="csr")
    return large_columns(instances.reference, plans)


def tune_in_turn(
    settings: Sequence[Setting],
    toolbox: Sequence[Tools],
    entrant: Callable[[Setting, Tools], Entrant],
    instances: InstanceSet,
    labels: Labels,
    solver: Solver,
    params: TuneParams,
    runner: Runner,
    description: str,
) -> tuple[Setting, Tools, Tuning]:
    """The first setting tries the tools, and the other settings get the best of them. List both best first."""
    parts: dict[str, tuple[Setting, Tools]] = {}

    def entered(setting: Setting, tools: Tools) -> Entrant:
        one = entrant(setting, tools)
        parts[one.name] = setting, tools
        return one

    def then(leader: str) -> list[Entrant]:
        return [entered(setting, parts[leader][1]) for setting in settings[1:]] + first

    first = [entered(settings[0], tools) for tools in toolbox]
    tuning = tune(first, instances, labels, solver, params, runner, description=description, then=then)
    return *parts[tuning.winner], tuning
