"""From an instance to a prediction in its own columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from bipc.mip.instance import Instance
from bipc.prediction.encoder import Encoder
from bipc.prediction.forward import probabilities
from bipc.prediction.history import History
from bipc.prediction.prediction import Prediction
from bipc.solvers import Relaxation
from bipc.storage import Arrays


class Predictor(Protocol):
    @property
    def relaxation_share(self) -> float:
        """The share of the time limit that the LP relaxation may take. Zero where the predictor does not read it."""

    def predict(self, instance: Instance, relaxation: Relaxation | None = None) -> Prediction: ...


@dataclass(frozen=True, eq=False)
class NetworkPredictor:
    """For instances with the training set's rows and columns, in its order. Without weights it gives frequencies."""

    history: History
    encoder: Encoder
    weights: Arrays
    choose_one: bool = True
    """Set exactly one column in each row that asks for that."""
    lp_share: float = 0.3

    @property
    def relaxation_share(self) -> float:
        return self.lp_share if self.encoder.lp and self.weights else 0.0

    def predict(self, instance: Instance, relaxation: Relaxation | None = None) -> Prediction:
        point, chances = self.history.embedding(instance), self.history.frequency
        if self.weights:
            overall, local = self.encoder.overall(instance, point), self.encoder.per_column(instance, relaxation)
            chances = probabilities(self.weights, overall, local)
        return self.history.decode(instance, point, chances, choose_one=self.choose_one)
