"""The bundle: everything that solving a new instance needs."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from bipc.bundle import version_1
from bipc.bundle.folder import read_bundle, write_bundle
from bipc.bundle.summary import Summary
from bipc.correction.loop import predict_and_correct
from bipc.correction.schedule import Schedule
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.prediction.encoder import Encoder
from bipc.prediction.history import History
from bipc.prediction.prediction import Prediction
from bipc.prediction.predictor import NetworkPredictor
from bipc.solvers import Relaxation, Search
from bipc.storage import (
    Arrays,
    digest,
)


@dataclass(frozen=True, eq=False, repr=False)
class Bundle:
    structure: Structure
    coverage: Coverage
    history: History
    encoder: Encoder
    weights: Arrays
    """Empty where the label frequencies are the prediction."""
    schedule: Schedule
    summary: Summary
    pays: bool = True
    """False where the plain solver won on validation. Solving then uses the plain solver."""

    @property
    def gain(self) -> float | None:
        """The plain solver's mean primal integral over ours, on validation. None where learning does not pay."""
        scores = self.summary.validation
        return scores["plain_pi"] / scores["pi"] if self.pays and scores.get("pi") else None

    def align(self, instance: Instance) -> Instance:
        """Match an instance to the bundle by name."""
        return self.structure.align(instance, "the bundle", "Fit again on files with this structure.")

    def predict(
        self, instance: Instance, relaxation: Relaxation | None = None, *, choose_one: bool = True
    ) -> Prediction:
        """Predict the integer columns of an aligned instance."""
        return replace(self.predictor, choose_one=choose_one).predict(instance, relaxation)

    def __call__(self, search: Search) -> None:
        """Solve an aligned instance. This makes a bundle a `Method`."""
        if self.pays:
            predict_and_correct(search, self.predictor, self.schedule, self.history.operator_stats)
        else:
            search.solve()

    @property
    def predictor(self) -> NetworkPredictor:
        return NetworkPredictor(self.history, self.encoder, self.weights)

    @cached_property
    def key(self) -> str:
        """A hash of what decides the bundle's behaviour."""
        return digest(version_1.encode_arrays(self), repr(self.schedule), self.pays)

    def describe(self) -> str:
        summary, domains, scores = self.summary, self.history.domains, self.summary.validation
        varying = domains.backdoor[domains.active].sum()
        lines = [
            f"Backdoor: {summary.backdoor} ({domains.backdoor.sum():,} of {len(self.structure.column_names):,} "
            f"columns; {varying:,} vary in {summary.training_instances:,} training instances)",
            f"Taxonomy: {summary.taxonomy}",
        ]
        if scores:
            setting = f"n = {scores['instances']:.0f}, {summary.solver}, {summary.time_limit:g} s"
            figures = (
                f"PI {scores['pi']:.3g} against {scores['plain_pi']:.3g}, "
                f"PG {scores['pg']:.3g}% against {scores['plain_pg']:.3g}%"
            )
            if self.gain is None:
                lines.append(f"Gain on validation: none ({figures}; {setting}). Solving will use the plain solver.")
            elif self.gain < 1.05:
                lines.append(f"Gain on validation: slight ({figures}; {setting})")
            else:
                lines.append(f"Gain on validation: {self.gain:.1f} times lower primal integral ({figures}; {setting})")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.describe()

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the bundle into a new or empty folder, or over an earlier bundle."""
        write_bundle(Path(folder), version_1.encode_settings(self), version_1.encode_arrays(self))

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Bundle:
        return cls(**read_bundle(Path(folder)))
