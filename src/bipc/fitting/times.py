"""How long the stages of a fit take on the clock, if every solve runs to its limit."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass

from bipc.baselines.reuse.method import Variant
from bipc.baselines.reuse.probe import PROBE_SHARE
from bipc.correction.schedule import Schedule
from bipc.learning.given_plans import TRIED
from bipc.learning.probing import probing_solves
from bipc.racing.tuning import TuneParams
from bipc.stages import Params

CANDIDATES = 2
"""Validation runs the bundle and the plain solver on each of its instances."""
_FIXINGS = 3
"""Phase I's solves per family."""


@dataclass(frozen=True)
class Overheads:
    """Rough seconds on one ordinary core. A budget measures what is past, so these only size what lies ahead."""

    torch: float = 7.0
    """Importing torch and Lightning."""
    workers: float = 1.5
    """Starting the child processes."""
    solve: float = 0.05
    """Sending a task, and storing its result."""
    epoch: float = 0.015
    example: float = 5e-7
    """Of an epoch, per integer column of each training instance."""
    features: float = 0.1
    """Per instance, as a share of the solver's set-up time."""
    end: float = 2.0
    """Saving the bundle, ending the workers, and Python's exit."""

    def slower(self, times: float) -> Overheads:
        return Overheads(*(times * seconds for seconds in astuple(self)))


@dataclass(frozen=True)
class Workload:
    """What the times depend on, apart from the settings."""

    models: int
    unsolved: int
    """How many of them have no given plan."""
    validation: int
    families: int
    integers: int
    set_up: float
    """The seconds that a solver needs before it gets anywhere on one model."""
    slots: int
    """How many solves run at once."""
    lp: float = 0.0
    """The seconds of one LP relaxation, if the features need them."""
    overheads: Overheads = Overheads()
    variants: int = len(Variant)
    """How many variants of `reuse` the probe tries."""

    def solves(self, count: int, seconds: float) -> float:
        return math.ceil(count / self.slots) * (seconds + self.overheads.solve)

    def reference(self, seconds: float) -> float:
        """A given plan saves the solve."""
        return self.overheads.workers + seconds * (self.unsolved == self.models)

    def backdoor(self, seconds: float) -> float:
        return self.solves(_FIXINGS * self.families, seconds)

    def labels(self, seconds: float) -> float:
        return self.solves(self.unsolved, seconds) + self.solves(min(self.models - self.unsolved, TRIED), seconds)

    def features(self) -> float:
        return self.models * (self.overheads.features * self.set_up + self.lp)

    def training(self, epochs: int) -> float:
        """`epochs` counts those of all networks."""
        examples = (self.models - self.validation) * self.integers
        return epochs * (self.overheads.epoch + self.overheads.example * examples)

    def tuning(self, params: TuneParams, solved_in: float = math.inf) -> float:
        """With the brief solves that come with it. No solve takes longer than `solved_in`."""
        limit, instances = params.time_limit, max(self.validation, 1)
        seconds = self.solves(min(params.solves, CANDIDATES * instances), min(limit, solved_in))
        seconds += self.solves(self.variants * params.heat_size(instances), min(PROBE_SHARE * limit, solved_in))
        if 2 * self.unsolved < self.models:  # Too few labels were solved to have timed the start heuristics.
            seconds += self.solves(*probing_solves(Schedule(), instances, limit))
        return seconds


def parts(load: Workload, params: Params) -> dict[str, float]:
    """Seconds by the name that the user sees, for the stages after reading."""
    epochs = sum(network.epochs for network in params.grid)
    # The slots that no chain has wait for the end of the chains' head starts.
    chains = params.label.chains
    idle = params.label.head_start_seconds(chains, load.unsolved) * max(1 - chains / load.slots, 0) * (chains > 1)
    return {
        "the first solve": load.reference(params.reference.seconds),
        "finding the backdoor": load.backdoor(params.backdoor.seconds),
        "labels": load.labels(params.label.seconds) + idle,
        "training": load.features() + load.overheads.torch + load.training(epochs),
        "tuning": load.tuning(params.tune) + load.overheads.end,
    }


def estimate(load: Workload, params: Params) -> str:
    """What a fit without a budget says before its first solve."""
    times = parts(load, params)
    largest = sorted(times, key=times.__getitem__, reverse=True)[:3]
    flag = {"tuning": ", or lower --tune-solves", "training": ""}.get(largest[0], ", or lower --label-time")
    return (
        f"Fitting will take up to about {duration(sum(times.values()))}, with {at_once(load.slots)} "
        f"({', '.join(f'{name} {duration(times[name])}' for name in largest)}). "
        "Solves that are stored or end at an optimum take less, and models that yield no plan take more. "
        f"To shorten it, set --budget MINUTES{flag}."
    )


def at_once(slots: int) -> str:
    return "one solve at a time" if slots == 1 else f"{slots:,} solves at a time"


def duration(seconds: float) -> str:
    for unit, size, most in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48)):
        if seconds / size < most:
            return f"{seconds / size:.2g} {unit}"
    return f"{round(seconds / 86400, 1):g} days"
