"""The graph attention network in torch, and its training."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn import GATv2Conv

from bipc.baselines.fitted import OnEpoch
from bipc.baselines.id_pas.graph import Encoder, sampled_edges
from bipc.baselines.id_pas.params import IdPasParams
from bipc.baselines.relaxations import Relaxations
from bipc.baselines.training import Examples, Recipe, stack_of, train_classifier
from bipc.history.sets import InstanceSet, Member
from bipc.learning.lightning import seeded
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.solvers import Relaxation
from bipc.storage import Arrays


class Network(nn.Module):
    def __init__(self, encoder: Encoder, width: int, heads: int) -> None:
        super().__init__()
        self.columns = stack_of(encoder.column_inputs, width, width)
        self.rows = stack_of(len(encoder.row_mean), width, width)
        # Edge values are all 1, so they would only add to a bias.
        self.to_rows, self.to_columns = (
            GATv2Conv((width, width), width // heads, heads, add_self_loops=False, residual=True) for _ in range(2)
        )
        self.head = stack_of(width, width, 1, silent=True)

    def forward(
        self, columns: Tensor, rows: Tensor, edge_columns: Tensor, edge_rows: Tensor, scored: Tensor, frequency: Tensor
    ) -> Tensor:
        columns, rows = self.columns(columns).relu(), self.rows(rows).relu()
        rows = self.to_rows((columns, rows), torch.stack([edge_columns, edge_rows])).relu()
        columns = self.to_columns((rows, columns), torch.stack([edge_rows, edge_columns])).relu()
        return self.head(columns[scored])[:, 0] + frequency


def example(
    encoder: Encoder, instance: Instance, relaxation: Relaxation | None, most_edges: int, rng: np.random.Generator
) -> tuple[Arrays, Indices]:
    """The network's inputs, and which columns of the instance they score."""
    columns, rows = encoder(instance, relaxation)
    edge_rows, edge_columns, scored = sampled_edges(instance, most_edges, rng)
    kept_rows, kept_columns = np.unique(edge_rows), np.union1d(edge_columns, scored)
    inputs = {
        "columns": columns[kept_columns],
        "rows": rows[kept_rows],
        "edge_columns": np.searchsorted(kept_columns, edge_columns),
        "edge_rows": np.searchsorted(kept_rows, edge_rows),
        "scored": np.searchsorted(kept_columns, scored),
        "frequency": encoder.frequency[scored],
    }
    return inputs, scored


def side_by_side(examples: list[Arrays]) -> dict[str, Tensor]:
    """Several graphs as one."""
    batch = {}
    for name in examples[0]:
        parts = [example[name] for example in examples]
        if nodes := {"edge_columns": "columns", "scored": "columns", "edge_rows": "rows"}.get(name):
            starts = np.cumsum([0] + [len(example[nodes]) for example in examples])
            parts = [part + start for part, start in zip(parts, starts, strict=False)]
        batch[name] = torch.from_numpy(np.concatenate(parts))
    return batch


def train_network(
    encoder: Encoder,
    instances: InstanceSet,
    train: Sequence[Member],
    validation: Sequence[Member],
    relaxations: Relaxations | None,
    target: Callable[[Member], Floats],
    params: IdPasParams,
    on_epoch: OnEpoch | None,
) -> tuple[Arrays, int]:
    integers, edges = np.flatnonzero(instances.reference.integer), instances.reference.matrix.nnz
    shared_rng = np.random.default_rng(params.seed)

    def make(member: Member, afresh: bool) -> Arrays:
        rng = shared_rng if afresh else np.random.default_rng([params.seed, int(member.key, 16)])
        relaxation = relaxations.get(member) if relaxations else None
        inputs, scored = example(encoder, instances.instance(member), relaxation, params.edges, rng)
        return inputs | {"target": target(member)[np.searchsorted(integers, scored)]}

    batch_size = max(1, min(params.batch_size, params.edges // max(edges, 1)))
    with seeded(params.seed):
        return train_classifier(
            Network(encoder, params.width, params.heads),
            Examples(train, partial(make, afresh=True), cache=edges <= params.edges),
            Examples(validation, partial(make, afresh=False)),
            Recipe(params.epochs, batch_size, params.learning_rate, params.weight_decay),
            on_epoch,
            side_by_side,
        )
