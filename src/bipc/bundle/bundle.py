"""The bundle: everything that solving a new instance needs."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bipc.bundle import version_3
from bipc.bundle.folder import read_bundle
from bipc.bundle.parts import Parts
from bipc.correction.loop import predict_and_correct
from bipc.history.matching.union import keyed
from bipc.mip.instance import Instance
from bipc.prediction.plugin import plugin_name
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import MatchingPredictor, NetworkPredictor, Predictor
from bipc.prediction.registry import register, source_key, source_of
from bipc.prediction.shared import is_shared
from bipc.solvers import Relaxation, Search
from bipc.storage import digest

_TAXONOMY = {
    "P1": "one network for all columns",
    "P2": "a network for each column",
    "P3": "one network shared by each family's columns, new ones included",
    "V1": "predicting values",
    "V2": "predicting zero or an interval",
    "F1": "from the model's data",
    "F2": "from the model's data and domain features",
}
_TOO_FEW = 2


@dataclass(frozen=True, eq=False, repr=False)
class Bundle(Parts):
    """What `fit` has learned: all that solving a new instance needs. Get one from `fit` or `load`.

    Attributes:
        structure: The keys and kinds of all rows and columns of training.
        coverage: The range of the training data.
        history: The training plans, the columns' domains and the operator statistics.
        encoder: Turns an instance into the network's input.
        weights: The network's, or a plug-in predictor's name and arrays. Empty where the frequencies in the training
            plans are the prediction.
        schedule: The start heuristics, the neighbourhoods and the kernel's settings.
        summary: What fitting found: the backdoor, the solver, the time limit and the scores on validation.
        pays: False where the plain solver won on validation.
        naming: Turns each day's names into keys that mean the same on every day.
        fingerprint: For a series with numbered names, what shows that they still mean the same columns.
        last_plan: For a series whose names move with time, the latest solved instance's plan.
        added: A hash of each instance that `update` has added.
        same_hours: Set for one solve and never stored: the last plan's values in that instance's columns.
        updates: The cap on the history and its half-life, once `update` has set them.
        dropped: A hash of each instance of the fit that has dropped out of the history.
        readers: Never stored: who may read the files that it was made from. Nobody else may read it when it is saved.
    """

    @property
    def gain(self) -> float | None:
        """The plain solver's mean primal integral over ours, on validation. None where learning does not pay."""
        scores = self.summary.validation
        return scores["plain_pi"] / scores["pi"] if self.pays and scores.get("pi") else None

    def align(self, instance: Instance) -> Instance:
        """Match an instance to the bundle by name.

        Args:
            instance: Its rows and columns may be in any order.

        Returns:
            The instance with its rows and columns in the bundle's order.

        Raises:
            InputError: Its names, its integer columns or its sense differ from the bundle's.
        """
        return self.align_keys(keyed(instance, self.naming)[0])

    def align_keys(self, instance: Instance) -> Instance:
        """`align`, without the step from names to keys.

        Args:
            instance: It has keys for names already.

        Returns:
            The instance with its rows and columns in the bundle's order.

        Raises:
            InputError: Its keys, its integer columns or its sense differ from the bundle's.
        """
        return self.structure.align(instance, "the bundle", "Fit again on files with this structure.")

    def for_changing_columns(self) -> Bundle:
        """Prepare for instances with other rows and columns than those of training.

        Returns:
            The bundle with its history by name. `solve` does this when it has to.
        """
        if self.history.memory is not None:
            return self
        return replace(self, history=replace(self.history, memory=self.history.as_memory(self.structure.column_names)))

    @property
    def predicts_new_columns(self) -> bool:
        """Whether its network is shared across each family's columns, and so needs no history of a name."""
        return is_shared(self.weights)

    def predict(
        self, instance: Instance, relaxation: Relaxation | None = None, *, choose_one: bool = True
    ) -> Prediction:
        """Predict the integer columns.

        Args:
            instance: As `align` returns it.
            relaxation: Its LP relaxation, for a bundle with LP features.
            choose_one: Predict just one column of each row that sets exactly one of its binaries.

        Returns:
            A value or an interval for each integer column, with its probability, and the most similar solutions.
        """
        return self._predictor(choose_one).predict(instance, relaxation)

    def __call__(self, search: Search) -> None:
        """Solve an aligned instance. This makes a bundle a `Method`."""
        ahead = self.summary.solver_ends_ahead(search.time_limit)
        predict_and_correct(search, self.predictor, self.schedule, self.history.operator_stats, ahead)

    @property
    def predictor(self) -> Predictor:
        """The part of the bundle that predicts."""
        return self._predictor(choose_one=True)

    def _predictor(self, choose_one: bool) -> Predictor:
        learned = NetworkPredictor(self.history, self.encoder, self.weights, choose_one)
        return MatchingPredictor(learned, self.structure, self.same_hours)

    @cached_property
    def key(self) -> str:
        """A hash of what decides the bundle's behaviour."""
        today = () if self.same_hours is None else (self.same_hours,)
        code = () if (name := plugin_name(self.weights)) is None else (source_key(name),)
        return digest(version_3.encode_arrays(self), repr(self.schedule), *today, *code)

    def __getstate__(self) -> tuple[dict[str, Any], str | None]:
        """A worker is told where this process has found the plug-in predictor."""
        name = plugin_name(self.weights)
        return vars(self), None if name is None else source_of(name)

    def __setstate__(self, state: tuple[dict[str, Any], str | None]) -> None:
        vars(self).update(state[0])
        if state[1] is not None:
            register(state[1])

    def describe(self) -> str:
        """Say what was learned, and what it gained on validation.

        Returns:
            A few lines, as `bipc fit` prints them.
        """
        summary, domains, scores = self.summary, self.history.domains, self.summary.validation
        varying = domains.backdoor[domains.active].sum()
        kinds = [words for code, words in _TAXONOMY.items() if code in summary.taxonomy]
        if (name := plugin_name(self.weights)) is not None:
            kinds.insert(0, f"the predictor {name}")
        elif not self.weights:
            kinds = ["the frequencies in the training plans, with no network"]
        lines = [
            f"Backdoor: {summary.backdoor} (the hard decisions: {domains.backdoor.sum():,} of "
            f"{len(self.structure.column_names):,} columns; {varying:,} vary in {summary.training_instances:,} "
            "training instances)",
            f"Prediction: {', '.join(kinds) or summary.taxonomy}",
        ]
        lines += filter(None, [self.naming.describe()])
        if self.history.memory is not None:
            lines.append("Columns may come and go. Each day is matched by name, by index and by family.")
        if self.added:
            held = len(self.history.objectives)
            lines.append(f"History: {held:,} solved instances. Updates have added {len(self.added):,} so far.")
        if scores:
            if self.gain is None:
                verdict = "none"
            else:
                verdict = "slight" if self.gain < 1.05 else f"{self.gain:.1f} times lower primal integral"
            if scores["instances"] <= _TOO_FEW:
                verdict += " (a guess, from too few instances)"
            limit = scores.get("time_limit", summary.time_limit)  # A budget may have shortened validation.
            count = f"{scores['instances']:,.0f} instance{'s' * (scores['instances'] != 1)}"
            lines += [
                f"Gain on validation: {verdict}",
                f"  against the plain solver ({summary.solver}) on {count}, with {limit:g} s each",
                f"  final gap to the best known plan: {scores['pg']:.3g}% against {scores['plain_pg']:.3g}%",
                f"  primal integral (that gap summed over time): {scores['pi']:.3g} s "
                f"against {scores['plain_pi']:.3g} s",
            ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.describe()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the bundle, in one step.

        Args:
            folder: A new or empty folder, or an earlier bundle. The days that `update` has added to that one are kept.

        Raises:
            InputError: The folder holds other files and no bundle, or added days that do not fit this bundle. Or the
                schedule has operators that cannot be stored.
        """
        from bipc.bundle.saving import save  # Solving need not wait for this.

        save(self, Path(folder))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Bundle:
        """The same as `bipc.load`.

        Args:
            folder: The bundle's folder.

        Returns:
            The bundle.

        Raises:
            InputError: The folder holds no bundle, a damaged one, or one of a newer release.
        """
        return cls(**read_bundle(Path(folder)))
