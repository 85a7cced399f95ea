"""Dividing a time budget among the stages of a fit. This is arithmetic alone: the caller says what time is left."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from bipc.backdoor.reference import ReferenceParams
from bipc.errors import InputError
from bipc.fitting.times import CANDIDATES, Workload, at_once, duration
from bipc.racing.tuning import TuneParams
from bipc.stages import Params

REFERENCE_LABEL_TIMES = 3
"""Every label starts from the reference's plan, so it gets this many times a label's seconds."""
LONGEST_FIXING = 60.0
"""Phase I only ranks the families, and those that need longer than this are ranked by their gaps."""


@dataclass(frozen=True)
class Shares:
    """The most that a stage gets of a budget, unless it needs more to work at all. Labels get the rest."""

    reference: float = 0.1
    backdoor: float = 0.08
    training: float = 0.05
    """Kept for training while the labels are solved."""
    longest_training: float = 0.1
    """Training may go on for this long, at the cost of tuning."""
    tuning: float = 0.15
    planned_labels: float = 0.85
    """Of the labels' time, what their first solves are planned to take. The rest covers overheads, or improves them."""
    least_seconds: float = 0.5
    least_set_ups: float = 3.0
    """A label or a validation solve needs `least_seconds`, and this many times the solver's set-up time."""
    least_training: float = 1.0
    """In seconds."""
    fewest_instances: int = 3
    """Tuning shortens its solves before it runs on fewer instances than this."""
    fewest_candidates: int = 3
    """The bundle, the plain solver and one more."""
    most_solves: int = 48
    """Time that labels cannot use goes to tuning, up to this many solves."""
    margin: float = 1.15
    """The least budget is named this much higher, so that it will also do when reading is a little slower."""


@dataclass(frozen=True)
class Budget:
    """Each method takes the seconds that are left as its stage begins."""

    seconds: float
    load: Workload
    params: Params
    """The settings that a fit would have without a budget."""
    keeps_label_time: bool = False
    keeps_tune_solves: bool = False
    """Whether the user has set it."""
    shares: Shares = Shares()

    def least(self) -> float:
        """The seconds that the stages after reading need."""
        load = self.load
        phase_one = load.reference(self._least_solve) + load.backdoor(self._least_fixing)
        return phase_one + load.overheads.torch + self._least_after_phase_one()

    def require_enough(self, spent: float, resumes: bool = False) -> None:
        """`spent` is the time up to the end of reading. A fit that `resumes` its labels may have them all."""
        least = spent + (self.load.overheads.torch + self.least_after_labels() if resumes else self.least())
        if least <= self.seconds:
            return
        ways = ["use fewer models or more cores"]
        ways += ["lower --label-time"] * self.keeps_label_time + ["lower --tune-solves"] * self.keeps_tune_solves
        raise InputError(
            f"A budget of {self.seconds / 60:g} min is too small for {self.load.models:,} models of this size, with "
            f"{at_once(self.load.slots)}. Give at least --budget {math.ceil(self.shares.margin * least / 6) / 10:g}, "
            f"or {', or '.join(ways)}."
        )

    def reference(self, left: float) -> ReferenceParams:
        wanted = min(REFERENCE_LABEL_TIMES * self.label_seconds(left), self.shares.reference * self.seconds)
        spare = max(left - self.least(), 0.0)
        seconds = max(min(wanted, self._least_solve + spare / 2), self._least_solve)
        # Each doubling must fit, with all the tries before it, into what the other stages can do without.
        doublings = math.floor(math.log2(2 + spare / seconds)) - 1
        return ReferenceParams(seconds, min(doublings, self.params.reference.doublings))

    def fixing_seconds(self, left: float) -> float:
        load = self.load
        spare = left - load.overheads.torch - self._least_after_phase_one()
        turns = load.backdoor(1.0) / (1.0 + load.overheads.solve)
        seconds = min(self.shares.backdoor * self.seconds, spare) / turns - load.overheads.solve
        return max(min(seconds, self.label_seconds(left), LONGEST_FIXING), self._least_fixing)

    def label_seconds(self, left: float) -> float:
        if self.keeps_label_time:
            return self.params.label.seconds
        turns = max(math.ceil(self.load.unsolved / self.load.slots), 1)
        return max(self.shares.planned_labels * (left - self.after_labels(left)) / turns, self._least_solve)

    def after_labels(self, left: float) -> float:
        """The seconds to keep for the stages after labelling. Tuning gives way first where labels are short of time."""
        load, shares = self.load, self.shares
        spare = max(left - self._least_after_phase_one(), 0.0)
        tuning = self._tuning_within(min(shares.tuning * self.seconds, load.tuning(self._least_tuning) + spare / 2))
        training = max(min(self._full_training, shares.training * self.seconds, spare / 4), shares.least_training)
        return load.features() + training + load.tuning(tuning) + load.overheads.end

    def least_after_labels(self) -> float:
        load = self.load
        return load.features() + self.shares.least_training + load.tuning(self._least_tuning) + load.overheads.end

    def training(self, left: float) -> tuple[int, float]:
        """How many of the networks to train, and the most seconds for each."""
        load, shares, networks = self.load, self.shares, len(self.params.grid)
        spare = left - load.overheads.end
        after = load.tuning(self._least_tuning), load.tuning(self.params.tune)
        seconds = max(min(shares.longest_training * self.seconds, spare - after[0]), spare - after[1])
        seconds = max(seconds, shares.least_training)
        # One network that gets far is worth more than two that have barely begun.
        count = networks if 2 * seconds >= self._full_training else 1
        return count, seconds / count

    def tuning(self, left: float, solved_in: float = math.inf) -> TuneParams:
        """Its time limit may be below the user's."""
        load, seconds = self.load, left - self.load.overheads.end
        most = min(CANDIDATES * load.validation, self.shares.most_solves)
        for solves in range(most, self.params.tune.solves, -CANDIDATES):
            more = replace(self.params.tune, solves=solves)
            if not self.keeps_tune_solves and load.tuning(more, solved_in) <= seconds:
                return more
        return self._tuning_within(seconds, solved_in)

    def describe(self, left: float) -> str:
        load = self.load
        phase_one = load.reference(self.reference(left).seconds) + load.backdoor(self.fixing_seconds(left))
        after = self.after_labels(left := left - phase_one - load.overheads.torch)
        labels = load.labels(self.params.label.seconds) if self.keeps_label_time else left - after
        return (
            f"Fitting within {duration(self.seconds)}, with {at_once(load.slots)}: about {duration(phase_one)} for the "
            f"backdoor, {duration(max(labels, 0.0) * bool(load.unsolved))} for labels, and "
            f"{duration(after + load.overheads.torch)} for training and tuning."
        )

    @property
    def _least_solve(self) -> float:
        return max(self.shares.least_seconds, self.shares.least_set_ups * self.load.set_up)

    @property
    def _least_fixing(self) -> float:
        """A model with a family fixed is smaller than the whole."""
        return self._least_solve / self.shares.least_set_ups

    @property
    def _full_training(self) -> float:
        return self.load.training(sum(network.epochs for network in self.params.grid))

    @property
    def _least_tuning(self) -> TuneParams:
        wanted = self.params.tune
        solves = wanted.solves if self.keeps_tune_solves else self.shares.fewest_candidates
        return replace(wanted, solves=solves, time_limit=min(wanted.time_limit, self._least_solve))

    def _least_after_phase_one(self) -> float:
        seconds = self.params.label.seconds if self.keeps_label_time else self._least_solve
        return self.load.labels(seconds) + self.least_after_labels()

    def _tuning_within(self, seconds: float, solved_in: float = math.inf) -> TuneParams:
        """Fewer solves first. Then shorter ones, and only then a single instance."""
        wanted, least, shares = self.params.tune, self._least_tuning, self.shares
        most = min(wanted.solves, CANDIDATES * self.load.validation)
        few = min(most, shares.fewest_candidates * min(self.load.validation, shares.fewest_instances))
        for solves in (wanted.solves,) if self.keeps_tune_solves else (most, few, least.solves):
            tuning = replace(wanted, solves=solves)
            if self.load.tuning(tuning, solved_in) <= seconds:
                return tuning
            if self.keeps_tune_solves or solves <= few:
                # The time is linear in the limit, unless solves end early, and then this is on the safe side.
                full, half = (self.load.tuning(replace(tuning, time_limit=wanted.time_limit / n)) for n in (1, 2))
                limit = wanted.time_limit * (1 - (full - seconds) / (2 * (full - half)))
                if limit >= least.time_limit:
                    return replace(tuning, time_limit=limit)
        return least
