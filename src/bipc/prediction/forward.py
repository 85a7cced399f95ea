"""The networks' forward passes in NumPy, so that solving needs no torch. Tests hold them equal to torch's."""

from __future__ import annotations

import numpy as np

from bipc.mip.arrays import Floats
from bipc.prediction.plugin import plugin_name, plugin_probabilities
from bipc.storage import Arrays

SHARED_INPUTS = 8
"""How many instance features each variable-wise network sees beside its own."""


def probabilities(weights: Arrays, overall: Floats, local: Floats) -> Floats:
    """Active columns by classes, for one instance."""
    if plugin_name(weights) is not None:
        return plugin_probabilities(weights, overall, local)
    network = _variable_wise if "weights.0" in weights else _global
    if (learned := weights.get("learned")) is None:
        logits = network(weights, overall, local)
    else:  # The other columns keep their frequencies.
        logits = weights["prior"].copy()
        logits[learned] = network(weights | {"prior": logits[learned]}, overall, local[learned])
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    return chances / chances.sum(axis=1, keepdims=True)


def _global(weights: Arrays, overall: Floats, local: Floats) -> Floats:
    hidden, layer = overall, 0
    while f"trunk.{layer}.weight" in weights:
        hidden = np.maximum(weights[f"trunk.{layer}.weight"] @ hidden + weights[f"trunk.{layer}.bias"], 0)
        layer += 1
    prior = weights["prior"]
    logits = prior + (weights["head.weight"] @ hidden + weights["head.bias"]).reshape(prior.shape)
    if "own" not in weights:  # Stored networks may read the instance's features alone.
        return logits
    inputs = np.hstack([local, weights["context"]])
    shared = np.maximum(inputs @ weights["shared.0.weight"].T + weights["shared.0.bias"], 0)
    tilt = shared @ weights["shared.2.weight"][0] + (local * weights["own"]).sum(axis=1)
    return logits + tilt[:, None] * weights["rank"]


def _variable_wise(weights: Arrays, overall: Floats, local: Floats) -> Floats:
    shared = overall[:SHARED_INPUTS]
    hidden, layer = np.hstack([local, np.broadcast_to(shared, (len(local), len(shared)))])[:, None], 0
    while f"weights.{layer}" in weights:
        hidden = (np.maximum(hidden, 0) if layer else hidden) @ weights[f"weights.{layer}"] + weights[f"biases.{layer}"]
        layer += 1
    return weights["prior"] + hidden[:, 0]
