"""The architectures: one global MLP (P1), an independent MLP per column (P2), and one MLP that columns share (P3)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from bipc.learning.lightning import Network
from bipc.learning.settings import NetworkParams
from bipc.prediction.forward import SHARED_INPUTS
from bipc.prediction.shared import LOGIT_LIMIT, family_hashes

Batch = tuple[Tensor, ...]
"""The arguments of a network's `forward`, and then the targets."""

IMPOSSIBLE = -30.0
"""The logit of a padding class."""
_SHARED_WIDTH = 16
_PATIENCE = 15


def prior_of(frequency: Tensor) -> Tensor:
    return torch.where(frequency > 0, frequency.log(), IMPOSSIBLE)


class Classifier(Network):
    """P1 and P2 put one softmax over a column's classes.

    For a wide column that is the paper's two classifiers in one, because the cross-entropy over zero and the buckets is
    that of zero against non-zero plus that of the bucket given non-zero.
    """

    prior: Tensor
    decay_share = 1.0
    examples = 1
    """The size of the training set. The more there are, the less the weights decay."""

    def __init__(self, frequency: Tensor, params: NetworkParams) -> None:
        super().__init__()
        self.params = params
        # Epochs that only overfit would take most of the time. But P2's result would then depend on its chunks.
        if params.paper or not self.independent:
            self.patience = _PATIENCE
        self.register_buffer("prior", prior_of(frequency))

    def losses(self, batch: Batch) -> tuple[Tensor, int]:
        """Each column's cross-entropy."""
        overall, local, targets = batch
        # With few classes, a softmax down a leading axis is several times quicker than along the last.
        logits = self(overall, local).permute(0, 2, 1)
        entropies = nn.functional.cross_entropy(logits, targets.long(), reduction="none")
        return entropies.mean(dim=0), len(targets)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Weights that serve one column see few examples and decay. Those that all share do not, and learn faster."""
        params = self.params
        named = list(self.named_parameters())
        decay = params.weight_decay / self.examples * self.decay_share
        groups = [
            {"params": [weight for name, weight in named if not name.startswith("shared")], "weight_decay": decay},
            {"params": [weight for name, weight in named if name.startswith("shared")], "lr": 5 * params.learning_rate},
        ]
        return torch.optim.Adam([group for group in groups if group["params"]], lr=params.learning_rate, fused=True)


class GlobalNetwork(Classifier):
    """An MLP on the instance's features. It starts at the label frequencies, and lets each column's local features
    tilt it towards lower or higher classes, through its own weights and through weights that all share."""

    context: Tensor
    rank: Tensor

    def __init__(self, frequency: Tensor, overall_size: int, local_size: int, params: NetworkParams) -> None:
        super().__init__(frequency, params)
        sizes = [overall_size] + [params.width] * params.layers
        self.trunk = nn.ModuleList(nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes))
        self.head = nn.Linear(params.width, frequency.numel())
        steps = torch.arange(frequency.shape[1], dtype=torch.float32)
        last = ((frequency > 0).sum(dim=1, keepdim=True) - 1).clamp(min=1)
        level = (frequency * steps / last).sum(dim=1, keepdim=True)
        self.register_buffer("rank", steps / last - level)
        self.register_buffer("context", torch.hstack([2 * level - 1, torch.logit(level, 1e-3) / 4]))
        self.own = nn.Parameter(torch.zeros(len(frequency), local_size))
        tilt = nn.Linear(_SHARED_WIDTH, 1, bias=False)
        self.shared = nn.Sequential(nn.Linear(local_size + 2, _SHARED_WIDTH), nn.ReLU(), tilt)
        for parameter in (self.head.weight, self.head.bias, tilt.weight):
            nn.init.zeros_(parameter)

    def forward(self, overall: Tensor, local: Tensor) -> Tensor:
        hidden = overall
        for layer in self.trunk:
            hidden = layer(hidden).relu()
        logits = self.prior + self.head(hidden).view(-1, *self.prior.shape)
        inputs = torch.cat([local, self.context.expand(len(local), -1, -1)], dim=2)
        tilt = self.shared(inputs) + (local * self.own).sum(dim=2, keepdim=True)
        return logits + tilt * self.rank


class VariableWiseNetworks(Classifier):
    """One MLP per column, all computed at once by batched matrix products."""

    independent = True
    decay_share = 0.5
    """Decay acts on every layer of a column's network, so each needs less of it."""

    def __init__(self, frequency: Tensor, overall_size: int, local_size: int, params: NetworkParams) -> None:
        super().__init__(frequency, params)
        count = len(frequency)
        shapes = list(pairwise(self.sizes(frequency.shape[1], overall_size, local_size, params)))
        # Every column starts from the same draw, so the result does not depend on how the columns are chunked.
        draws = [torch.randn(inputs, outputs) * (2 / inputs) ** 0.5 for inputs, outputs in shapes]
        draws[-1].zero_()
        self.weights = nn.ParameterList(draw.repeat(count, 1, 1) for draw in draws)
        self.biases = nn.ParameterList(torch.zeros(count, 1, outputs) for _, outputs in shapes)

    @staticmethod
    def sizes(domains: int, overall_size: int, local_size: int, params: NetworkParams) -> list[int]:
        return [local_size + min(overall_size, SHARED_INPUTS), *[params.column_width] * params.layers, domains]

    def forward(self, overall: Tensor, local: Tensor) -> Tensor:
        shared = overall[None, :, :SHARED_INPUTS].expand(local.shape[1], -1, -1)
        hidden = torch.cat([local.transpose(0, 1), shared], dim=2)
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            hidden = torch.baddbmm(bias, hidden.relu() if layer else hidden, weight)
        return self.prior + hidden.transpose(0, 1)


class SharedNetwork(Network):
    """One MLP for all columns, with a first bias for each family. It starts at the rates of history.

    A "choose exactly one" row gets a softmax.
    """

    patience = _PATIENCE

    def __init__(self, input_size: int, families: Sequence[str], params: NetworkParams) -> None:
        super().__init__()
        self.params, width = params, params.shared_width
        self.register_buffer("family_hashes", torch.from_numpy(family_hashes(families)))
        self.first = nn.Linear(input_size, width, bias=False)
        self.family = nn.Embedding(len(families), width)
        layers = [nn.Linear(*sizes) for sizes in pairwise([width] * params.layers + [1])]
        self.layers = nn.ModuleList(layers)
        for parameter in (self.family.weight, layers[-1].weight, layers[-1].bias):
            nn.init.zeros_(parameter)

    def forward(self, table: Tensor, start: Tensor, family: Tensor, group: Tensor) -> Tensor:
        """The chance that each column is not zero."""
        hidden = self.first(table) + self.family.weight.index_select(0, family)
        for layer in self.layers:
            hidden = layer(hidden.relu())
        logits = (start + hidden[:, 0]).clamp(-LOGIT_LIMIT, LOGIT_LIMIT).double()
        odds = logits.exp()
        totals = odds.new_zeros(int(group.max()) + 2).index_add(0, group + 1, odds)
        return torch.where(group >= 0, odds / totals[group + 1], logits.sigmoid())

    def losses(self, batch: Batch) -> tuple[Tensor, int]:
        """A batch is one day, and each day weighs the same."""
        return nn.functional.binary_cross_entropy(self(*batch[:-1]), batch[-1]), 1

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.params.learning_rate, fused=True)
