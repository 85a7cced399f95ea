"""Trained torch layers run in NumPy, so that solving never imports torch."""

import numpy as np

from bipc.mip.arrays import Floats
from bipc.storage import Arrays


def linear(weights: Arrays, name: str, inputs: Floats) -> Floats:
    outputs = inputs @ weights[f"{name}.weight"].T
    if (bias := weights.get(f"{name}.bias")) is not None:
        outputs += bias
    return outputs


def relu(values: Floats) -> Floats:
    """In place."""
    return np.maximum(values, 0, out=values)


def perceptron(weights: Arrays, name: str, inputs: Floats) -> Floats:
    """A `Sequential` of linear layers with a ReLU between each two."""
    outputs, layer = linear(weights, f"{name}.0", inputs), 2
    while f"{name}.{layer}.weight" in weights:
        outputs, layer = linear(weights, f"{name}.{layer}", relu(outputs)), layer + 2
    return outputs
