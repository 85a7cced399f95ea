"""Fit a plug-in predictor on the networks' examples."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import Examples, TrainingData
from bipc.prediction.plugin import plugin, plugin_weights
from bipc.storage import Arrays


@dataclass(frozen=True, eq=False)
class Task:
    """What a predictor learns from. Other trials share the arrays, so they are read-only."""

    train: Examples
    validation: Examples
    """For stopping early. They also score the trial, so a predictor must not be fitted to them."""
    frequency: np.ndarray
    """Varying columns by classes: the shares in training, and zero where a column lacks the class."""
    seed: int
    deadline: float
    """The `time.monotonic()` by which to return. It may be infinite."""


def fit_plugin(data: TrainingData, params: NetworkParams, deadline: float) -> Arrays:
    """Empty where no column varies."""
    one, frequency = plugin(params.predictor, params.options), data.history.frequency
    if not len(frequency):
        return {}
    train, held = (
        Examples(_frozen(part.overall), _frozen(part.local), _frozen(part.targets))
        for part in (data.train, data.validation)
    )
    return plugin_weights(one, one.fit(Task(train, held, _frozen(frequency), params.seed, deadline)), frequency)


def _frozen(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
