"""The Lightning modules: one global MLP (P1), or an independent MLP per column (P2).

Both put one softmax over a column's classes. For a wide column that is the paper's two classifiers in one, because the
cross-entropy over zero and the buckets is that of zero against non-zero plus that of the bucket given non-zero.
"""

from __future__ import annotations

from itertools import pairwise

import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from bipc.learning.settings import NetworkParams
from bipc.prediction.forward import SHARED_INPUTS

Batch = tuple[Tensor, Tensor, Tensor]
"""Instance features, local features and target classes."""

IMPOSSIBLE = -30.0
"""The logit of a padding class."""
_SHARED_WIDTH = 16


class Classifier(pl.LightningModule):
    """Trains with Adam and cross-entropy, records its loss curves, and keeps its best weights."""

    prior: Tensor
    independent = False
    """Whether every parameter has a leading axis of columns, so that each column can keep its own best epoch."""
    decay_share = 1.0
    examples = 1
    """The size of the training set. The more there are, the less the weights decay."""

    def __init__(self, frequency: Tensor, params: NetworkParams) -> None:
        super().__init__()
        self.params = params
        self.counted = torch.ones(len(frequency), dtype=torch.bool)
        start = torch.zeros_like(frequency) if params.paper else frequency.log()
        self.register_buffer("prior", torch.where(frequency > 0, start, IMPOSSIBLE))
        self.curves: list[tuple[float, float]] = []
        self.best: dict[str, Tensor] = {}
        self._best_loss = torch.full((len(frequency),), torch.inf)
        self._sums = {"train": torch.zeros(len(frequency)), "validation": torch.zeros(len(frequency))}
        self._counts = {"train": 0, "validation": 0}

    def losses(self, batch: Batch) -> Tensor:
        """Each column's mean cross-entropy over the batch."""
        overall, local, targets = batch
        # With few classes, a softmax down a leading axis is several times quicker than along the last.
        logits = self(overall, local).permute(0, 2, 1)
        return nn.functional.cross_entropy(logits, targets.long(), reduction="none").mean(dim=0) * self.counted

    def training_step(self, batch: Batch) -> Tensor:
        # A sum, so that a column's gradient does not depend on how many others train beside it.
        return self._measure("train", batch).sum()

    def validation_step(self, batch: Batch) -> None:
        self._measure("validation", batch)

    def on_train_epoch_end(self) -> None:
        train, validation = self._mean("train"), self._mean("validation")
        self.curves.append((float(train.mean()), float(validation.mean())))
        self.keep_if_better(validation)

    def keep_if_better(self, loss: Tensor) -> None:
        state = self.state_dict()
        if self.independent and self.best and not self.params.paper:
            better = torch.nonzero(loss < self._best_loss)[:, 0]
            for name, tensor in state.items():
                self.best[name][better] = tensor[better]
            self._best_loss[better] = loss[better]
        elif self.params.paper or not self.best or loss.sum() < self._best_loss.sum():
            self.best = {name: tensor.clone() for name, tensor in state.items()}
            self._best_loss = loss.clone()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Weights that serve one column see few examples and decay. Those that all share do not, and learn faster."""
        params = self.params
        named = list(self.named_parameters())
        decay = 0.0 if params.paper else params.weight_decay / self.examples * self.decay_share
        groups = [
            {"params": [weight for name, weight in named if not name.startswith("shared")], "weight_decay": decay},
            {"params": [weight for name, weight in named if name.startswith("shared")], "lr": 5 * params.learning_rate},
        ]
        return torch.optim.Adam([group for group in groups if group["params"]], lr=params.learning_rate, fused=True)

    def _measure(self, split: str, batch: Batch) -> Tensor:
        losses = self.losses(batch)
        self._sums[split] += losses.detach() * len(batch[0])
        self._counts[split] += len(batch[0])
        return losses

    def _mean(self, split: str) -> Tensor:
        mean = self._sums[split] / self._counts[split]
        self._sums[split], self._counts[split] = torch.zeros(len(mean)), 0
        return mean


class GlobalNetwork(Classifier):
    """The paper's MLP on the instance's features. Ours starts at the label frequencies, and lets each column's local
    features tilt it towards lower or higher classes, through its own weights and through weights that all share."""

    context: Tensor
    rank: Tensor

    def __init__(self, frequency: Tensor, overall_size: int, local_size: int, params: NetworkParams) -> None:
        super().__init__(frequency, params)
        sizes = [overall_size] + [params.width] * params.layers
        self.trunk = nn.ModuleList(nn.Linear(inputs, outputs) for inputs, outputs in pairwise(sizes))
        self.head = nn.Linear(params.width, frequency.numel())
        if params.paper:
            return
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
        if self.params.paper:
            return logits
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
        if not params.paper:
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
