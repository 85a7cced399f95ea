"""From an instance to a prediction in its own columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

from bipc.history.matching.union import Match
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.mip.structure import Structure
from bipc.prediction.carry import Carry
from bipc.prediction.encoder import Encoder
from bipc.prediction.forward import probabilities
from bipc.prediction.history import History
from bipc.prediction.overlap import with_same_hours
from bipc.prediction.prediction import Prediction
from bipc.prediction.shared import is_shared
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
        return self.lp_share if self.encoder.lp and self._by_column else 0.0

    @property
    def _by_column(self) -> bool:
        """Whether it has a network for the columns of training. The shared network runs on today's instead."""
        return bool(self.weights) and not is_shared(self.weights)

    def predict(self, instance: Instance, relaxation: Relaxation | None = None) -> Prediction:
        point, chances = self.history.embedding(instance), self.history.frequency
        if self._by_column:
            overall, local = self.encoder.overall(instance, point), self.encoder.per_column(instance, relaxation)
            learned = probabilities(self.weights, overall, local)
            # Updates add columns and classes that the network does not know.
            chances = chances.astype(learned.dtype)
            chances[: len(learned), : learned.shape[1]] = learned
        return self.history.decode(instance, point, chances, choose_one=self.choose_one)


@dataclass(frozen=True, eq=False)
class MatchingPredictor:
    """For instances with keys for names. Where the history has a memory, they may have any rows and columns."""

    learned: NetworkPredictor
    structure: Structure
    """That of training. An instance without names has it too."""
    same_hours: Floats | None = None

    @property
    def relaxation_share(self) -> float:
        return self.learned.relaxation_share

    def predict(self, instance: Instance, relaxation: Relaxation | None = None) -> Prediction:
        if self.learned.history.memory is None and not is_shared(self.learned.weights):
            prediction = self.learned.predict(instance, relaxation)
        else:
            prediction = self._carried(instance, relaxation)
        return prediction if self.same_hours is None else with_same_hours(prediction, instance, self.same_hours)

    def _carried(self, instance: Instance, relaxation: Relaxation | None) -> Prediction:
        history, keys = self.learned.history, self.structure.column_names
        if not instance.column_names:
            instance = replace(instance, column_names=keys, row_names=self.structure.row_names)
        memory = history.as_memory(keys)
        if memory.keys == keys and instance.column_names != keys:  # The memory has looked these names up already.
            rows = places(instance.row_names, self.structure.row_names)
            match = Match(memory.locate(instance.column_names)[0], rows, self.structure)
        else:
            match = Match.of(instance, self.structure)
        if relaxation is not None:
            values, reduced_costs = match.spread(relaxation.values), match.spread(relaxation.reduced_costs)
            relaxation = replace(relaxation, values=values, reduced_costs=reduced_costs)
        learned = self.learned.predict(match.padded(instance), relaxation)
        carry = Carry(learned, keys, instance, match.columns, memory, history.day_weights)
        chance = carry.chances(self.learned.weights) if is_shared(self.learned.weights) else None
        return carry.prediction(chance, choose_one=self.learned.choose_one)
