"""A plug-in predictor in place of a network: its weights are its name, its options and its own arrays."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, Protocol

import numpy as np

from bipc.errors import InputError
from bipc.mip.arrays import Floats
from bipc.prediction.registry import named
from bipc.storage import Arrays, nest, unnest

_SETTINGS, _OWN = "predictor", "fitted"


class Plugin(Protocol):
    """A dataclass whose fields are its options."""

    name: str

    def fit(self, task: Any, /) -> Arrays:
        """All that it learns from a `bipc.learning.plugin_fit.Task`."""

    def probabilities(self, arrays: Arrays, overall: Floats, local: Floats, frequency: Floats, /) -> Floats:
        """Varying columns by classes, for one instance. `frequency` follows the updates of a bundle."""


def plugin(name: str, options: Mapping[str, Any]) -> Plugin:
    kind = named(name)
    known = [field.name for field in fields(kind) if field.init]
    if unknown := [option for option in options if option not in known]:
        raise InputError(f"The predictor {name} has no option {unknown[0]}. It has {', '.join(known) or 'none'}.")
    try:
        return kind(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"The predictor {name} refuses its options: {error}") from error


def options_of(one: Any) -> dict[str, Any]:
    values = asdict(one)
    return {field.name: values[field.name] for field in fields(one) if field.init}


def plugin_weights(one: Plugin, arrays: Arrays, frequency: Floats) -> Arrays:
    """`prior` is what an update moves, as it does for a network."""
    if not isinstance(arrays, Mapping):
        raise InputError(f"The fit of the predictor {one.name} returned {type(arrays).__name__}. Return a dict.")
    for key, array in arrays.items():
        if not (isinstance(key, str) and isinstance(array, np.ndarray) and array.dtype.kind in "biuf"):
            raise InputError(
                f"The predictor {one.name} returned {key!r}, which is no named NumPy array of numbers. A bundle holds "
                "nothing else. Store text as np.frombuffer(text.encode(), np.uint8)."
            )
    settings = np.frombuffer(json.dumps({"name": one.name, "options": options_of(one)}).encode(), np.uint8)
    prior = np.log(frequency, where=frequency > 0, out=np.full(frequency.shape, -np.inf)).astype(np.float32)
    return nest(_OWN, dict(arrays)) | {_SETTINGS: settings, "prior": prior}


def plugin_name(weights: Arrays) -> str | None:
    """None for the weights of a network."""
    return str(_settings(weights)["name"]) if _SETTINGS in weights else None


def plugin_probabilities(weights: Arrays, overall: Floats, local: Floats) -> Floats:
    settings, frequency = _settings(weights), np.exp(weights["prior"])
    frequency /= frequency.sum(axis=1, keepdims=True)
    one, exists = plugin(settings["name"], settings["options"]), frequency > 0
    chances = np.asarray(one.probabilities(unnest(_OWN, weights), overall, local, frequency), dtype=float)
    if chances.shape != exists.shape:
        raise InputError(
            f"The predictor {one.name} returned the shape {chances.shape}. Return columns by classes: {exists.shape}."
        )
    chances = np.where(exists, chances, 0.0)
    if not (np.isfinite(chances).all() and (chances >= 0).all() and chances.any(axis=1).all()):
        raise InputError(
            f"The predictor {one.name} returned no probabilities. They must be finite and not negative, and each "
            "column needs a class above zero."
        )
    return chances / chances.sum(axis=1, keepdims=True)


def _settings(weights: Arrays) -> dict[str, Any]:
    return json.loads(weights[_SETTINGS].tobytes())
