"""The trained graph attention network, run in NumPy a block of edges at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bipc.baselines.id_pas.graph import Encoder
from bipc.baselines.layers import linear, perceptron, relu
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.solvers import Relaxation
from bipc.storage import Arrays

_BLOCK_EDGES = 2048
"""Small enough for a block's arrays to stay in the processor's cache."""
_SLOPE = np.float32(0.2)


@dataclass(frozen=True, eq=False)
class Predictor:
    encoder: Encoder
    weights: Arrays
    uses_lp: bool

    def __call__(self, instance: Instance, relaxation: Relaxation | None) -> Floats:
        """The logit of being non-zero, for each integer column."""
        weights, frequency = self.weights, self.encoder.frequency[instance.integer]
        if self.uses_lp and relaxation is None:
            return frequency  # The network has never seen such inputs.
        columns, rows = self.encoder(instance, relaxation if self.uses_lp else None)
        columns, rows = relu(perceptron(weights, "columns", columns)), relu(perceptron(weights, "rows", rows))
        by_row, by_column = instance.matrix, instance.matrix.tocsc()
        rows = relu(_attend(weights, "to_rows", columns, rows, by_row.indptr, by_row.indices))
        columns = relu(_attend(weights, "to_columns", rows, columns, by_column.indptr, by_column.indices))
        return perceptron(weights, "head", columns)[instance.integer, 0] + frequency


def _attend(weights: Arrays, name: str, sources: Floats, targets: Floats, indptr: Indices, indices: Indices) -> Floats:
    """One GATv2 layer. Target t listens to the sources `indices[indptr[t]:indptr[t + 1]]`."""
    attention = weights[f"{name}.att"][0]
    heads, channels = attention.shape
    spread = np.repeat(np.eye(heads, dtype=np.float32), channels, axis=1)
    scorer = np.ascontiguousarray((spread * attention.ravel()).T)
    sent = linear(weights, f"{name}.lin_l", sources)
    result = linear(weights, f"{name}.res", targets)
    result += weights[f"{name}.bias"]
    cuts = np.unique(np.searchsorted(indptr, np.arange(0, indptr[-1], _BLOCK_EDGES), side="right") - 1)
    for first, last in zip(cuts, [*cuts[1:], len(targets)], strict=False):
        starts = indptr[first : last + 1] - indptr[first]
        counts = np.diff(starts)
        messages = sent.take(indices[indptr[first] : indptr[last]], axis=0)
        mixed = np.repeat(linear(weights, f"{name}.lin_r", targets[first:last]), counts, axis=0)
        mixed += messages
        scores = np.maximum(mixed, _SLOPE * mixed, out=mixed) @ scorer
        heard = counts > 0
        scores -= np.repeat(np.maximum.reduceat(scores, starts[:-1][heard]), counts[heard], axis=0)
        np.exp(scores, out=scores)
        edges = len(messages)
        total = csr_array((np.ones(edges, np.float32), np.arange(edges), starts), shape=(last - first, edges))
        scores /= np.repeat(total @ scores, counts, axis=0)
        messages *= scores @ spread
        result[first:last] += total @ messages
    return result
