"""Running the stages of a fit against the clock, each planned from the time that is really left."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib import import_module
from statistics import fmean
from typing import Any

from bipc import stages
from bipc.backdoor.reference import ReferenceParams
from bipc.fitting.budget import Budget
from bipc.history.labels import Label, labels_key
from bipc.learning.pace import Deadline
from bipc.racing.tuning import TuneParams
from bipc.solvers import Search, Status, release_licence
from bipc.stages.progress import say
from bipc.storage import Record, digest
from bipc.tasks import Runner, Store

_PROOF_TIMES = 2.0
"""A validation solve is expected to end within this many times what its label took to be proved optimal."""
_MOST_SLOWDOWN = 4.0
"""Beyond this, a slow import tells more of the disk than of the processor."""


class Choices:
    """What a budget chose. The keys of stored solves hold these seconds, so a rerun has to choose the same."""

    def __init__(self, store: Store | None, settings: str, seconds: float) -> None:
        self._store, self._settings, self._seconds = store, settings, seconds

    def get(self, name: str) -> Any:
        """An earlier choice stands unless the budget has grown since."""
        record = self._store.get(digest("budget", self._settings, name)) if self._store else None
        return record.facts["choice"] if record is not None and record.facts["budget"] >= self._seconds else None

    def put(self, name: str, choice: Any) -> None:
        if self._store is not None:
            facts = {"choice": choice, "budget": self._seconds}
            self._store.put(digest("budget", self._settings, name), Record(facts))

    def once(self, name: str, choice: Any) -> Any:
        """The earlier choice, or else this one, which is stored."""
        if (earlier := self.get(name)) is not None:
            return earlier
        self.put(name, choice)
        return choice


def choices_of(budget: Budget, store: Store | None) -> Choices:
    params = budget.params
    label = params.label if budget.keeps_label_time else params.label.chains
    return Choices(store, repr((params.solver, label, params.families, params.backdoor.families)), budget.seconds)


def require_enough(budget: Budget, store: Store | None, spent: float) -> None:
    budget.require_enough(spent, resumes=choices_of(budget, store).get("label") is not None)


class FitInBudget:
    def __init__(
        self,
        work: stages.Workspace,
        budget: Budget,
        runner: Runner,
        began: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._work, self._budget, self._runner, self._clock = work, budget, runner, clock
        self._params, self._end = budget.params, began + budget.seconds
        self._choices = choices_of(budget, runner.store)

    @property
    def _left(self) -> float:
        return self._end - self._clock()

    def label(self) -> None:
        """Phase I and the labels."""
        require_enough(self._budget, self._runner.store, self._budget.seconds - self._left)
        say(self._budget.describe(self._left), self._runner.progress)
        self._phase_one()
        self._measure()
        seconds = self._choices.once("label", self._budget.label_seconds(self._left))
        self._params = replace(self._params, label=replace(self._params.label, seconds=seconds))
        members = self._work.instances.members
        key = digest(seconds, [(one.name, one.key) for one in members], labels_key(self._work.given))
        if not self._load_labels(key):
            stages.label(self._work, self._params, self._runner, self._deadline())
            self._store_labels(key)

    def learn(self) -> None:
        """The networks, and the tuning."""
        work, params, budget, runner = self._work, self._params, self._budget, self._runner
        stages.features(work, params, runner)
        asked = f"on {work.data.key} within {budget.seconds:g} s"
        networks, seconds = self._choices.once(f"training {asked}", budget.training(self._left))
        # The last has the highest learning rate, and so gets furthest in a short time.
        stages.train(work, replace(params, grid=params.grid[-networks:], training_seconds=seconds), runner)

        asked = f"tuning for {params.tune} {asked}"
        tune = TuneParams(**self._choices.once(asked, asdict(budget.tuning(self._left, self._solved_in()))))
        if tune.time_limit < params.tune.time_limit:
            say(f"To keep to the budget, each validation solve gets {tune.time_limit:.3g} s.", runner.progress)
        stages.select(work, replace(params, tune=tune), runner)
        summary = work.bundle.summary
        validation = summary.validation | {"time_limit": tune.time_limit}
        summary = replace(summary, time_limit=params.tune.time_limit, validation=validation)
        work.bundle = replace(work.bundle, summary=summary)

    def _phase_one(self) -> None:
        work, params, budget, choices = self._work, self._params, self._budget, self._choices
        # Solves that a larger budget left unfinished would take too much of a smaller one.
        suffix = choices.get("finished Phase I") or f"within {budget.seconds:g} s"
        reference = ReferenceParams(**choices.once(f"reference {suffix}", asdict(budget.reference(self._left))))
        stages.reference(work, replace(params, reference=reference), self._runner)
        seconds = choices.once(f"fixing {suffix}", budget.fixing_seconds(self._left))
        stages.backdoor(work, replace(params, backdoor=replace(params.backdoor, seconds=seconds)), self._runner)
        choices.once("finished Phase I", suffix)

    def _measure(self) -> None:
        """Replace guesses by facts, now that the solver is chosen."""
        solver, load = self._work.solver, self._budget.load
        load = replace(load, slots=self._runner.slots(solver.threads, solver.licensed))
        load = replace(load, overheads=load.overheads.slower(_import_torch()))
        if self._params.features.lp:
            if solver.licensed:
                self._runner.close()  # Idle workers may hold every licence.
            instances = self._work.instances
            try:
                limit = max(self._left, 0.0) / load.models
                with Search(instances.instance(instances.members[0]), solver, limit) as search:
                    search.relax()
                    load = replace(load, lp=search.elapsed)
            finally:
                release_licence()
        self._budget = replace(self._budget, load=load)

    def _deadline(self) -> Deadline:
        budget = self._budget
        aim, last = self._end - budget.after_labels(self._left), self._end - budget.least_after_labels()
        return Deadline(aim, last, not budget.keeps_label_time, self._clock)

    def _solved_in(self) -> float:
        """The mean seconds that a validation solve is expected to take at most."""
        labels, limit = self._work.labels, self._params.tune.time_limit
        known = [labels[one.name] for one in self._work.instances.split("validation") if one.name in labels]
        if not any(one.status == Status.OPTIMAL for one in known):
            return math.inf
        return fmean(min(_PROOF_TIMES * one.seconds, limit) if one.status == Status.OPTIMAL else limit for one in known)

    def _store_labels(self, key: str) -> None:
        """Finished labels are final. Improving them again would outdate the stored networks and validation solves."""
        if (store := self._runner.store) is not None:
            own = {name: label for name, label in self._work.labels.items() if label is not self._work.given.get(name)}
            for name, label in own.items():
                store.put(digest("final label", key, name), label.record())
            self._choices.put(f"labels of {key}", list(own))

    def _load_labels(self, key: str) -> bool:
        store, names = self._runner.store, self._choices.get(f"labels of {key}")
        if store is None or names is None:
            return False
        labels = dict(self._work.given)
        for name in names:
            if (record := store.get(digest("final label", key, name))) is None:
                return False
            labels[name] = Label.from_record(record)
        self._work.labels = {one.name: labels[one.name] for one in self._work.instances.members if one.name in labels}
        say("The labels are already done.", self._runner.progress)
        return True


def _import_torch() -> float:
    """Import it before the labels take the rest of the time. Returns how many times other work slows this process."""
    began, used = time.monotonic(), time.process_time()
    import_module("bipc.learning.training")
    # At least a second, because an import that was done before measures nothing.
    return min(max((time.monotonic() - began) / max(time.process_time() - used, 1.0), 1.0), _MOST_SLOWDOWN)
