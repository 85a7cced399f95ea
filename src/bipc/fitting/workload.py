"""Sizing up a series, for the time that its fit will take."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bipc.baselines.reuse.probe import probed_variants
from bipc.errors import InputError
from bipc.fitting.times import Workload
from bipc.formats.folder import solution_beside
from bipc.formats.read import read
from bipc.history.sets import split_without_test
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.solvers.submip import set_up_seconds
from bipc.stages import Params, Workspace
from bipc.tasks import Runner

_SAMPLES = 3
"""How many models are tried for one that can be read."""
_LP_SET_UPS = 2.0
"""A guess at an LP relaxation's time, in set-up times."""


def workload(work: Workspace, params: Params, runner: Runner) -> Workload:
    """Of the stored instances."""
    instances = work.instances
    unsolved = sum(member.name not in work.given for member in instances.members)
    load = _of(instances.reference, len(instances.members), unsolved, params, runner)
    return replace(load, validation=len(instances.split("validation")))


def foreseen(sources: Sequence[object], count: int, params: Params, runner: Runner) -> tuple[Workload, float] | None:
    """From one model alone: the workload of `count` like it, and the seconds for reading the sources.

    None if that model has a fault. Reading the series says what it is.
    """
    for source in sources[:_SAMPLES]:
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            began = time.monotonic()
            sample = read(source)
            reading = (time.monotonic() - began) * len(sources)
            given = sum(map(_has_plan_file, sources)) if count == len(sources) else 0
            return _of(sample, count, count - given, params, runner), reading
    return None


def _of(sample: Instance, models: int, unsolved: int, params: Params, runner: Runner) -> Workload:
    solver, set_up = params.solver, set_up_seconds(sample)
    return Workload(
        models=models,
        unsolved=unsolved,
        validation=sum(split_without_test(index) == "validation" for index in range(models)),
        families=len(integer_families(sample, params.families)),
        integers=int(sample.integer.sum()),
        set_up=set_up,
        # Until the solver is chosen, the cap on licences may apply.
        slots=runner.slots(solver.threads, solver.name == "auto" or solver.licensed),
        lp=_LP_SET_UPS * set_up * params.features.lp,
        variants=len(probed_variants(sample, hints=solver.name == "auto" or solver.backend.takes_hints)),
    )


def _has_plan_file(source: object) -> bool:
    with suppress(InputError):
        return isinstance(source, str | os.PathLike) and solution_beside(Path(source)) is not None
    return False
