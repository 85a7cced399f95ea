"""Train a zero classifier with Lightning, and keep its best epoch."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.utils.data import DataLoader, Dataset

from bipc.baselines.fitted import OnEpoch
from bipc.dataset.sets import Member
from bipc.learning.lightning import quiet_trainer
from bipc.storage import Arrays

_CACHE_BYTES = 1 << 30


@dataclass(frozen=True)
class Recipe:
    epochs: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    miss_weight: float = 1.0


class Examples(Dataset[Arrays]):
    """One example per member. Those that do not fit the cache are made again in each epoch."""

    def __init__(self, members: Sequence[Member], make: Callable[[Member], Arrays], cache: bool = True) -> None:
        self._members, self._make = members, make
        self._kept: dict[int, Arrays] = {}
        self._room = _CACHE_BYTES if cache else 0

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, index: int) -> Arrays:
        if index in self._kept:
            return self._kept[index]
        example = self._make(self._members[index])
        if (size := sum(array.nbytes for array in example.values())) <= self._room:
            self._kept[index], self._room = example, self._room - size
        return example


def stack_of(*widths: int, silent: bool = False) -> nn.Sequential:
    """Linear layers with a ReLU between each two. A `silent` stack puts out zeros until it is trained."""
    linears = [nn.Linear(inputs, outputs) for inputs, outputs in itertools.pairwise(widths)]
    if silent:
        nn.init.zeros_(linears[-1].weight)
        nn.init.zeros_(linears[-1].bias)
    return nn.Sequential(*[part for layer in linears for part in (layer, nn.ReLU())][:-1])


def weights_of(network: nn.Module) -> Arrays:
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in network.state_dict().items()}


def train_classifier(
    network: nn.Module,
    train: Examples,
    validation: Examples,
    recipe: Recipe,
    on_epoch: OnEpoch | None,
    collate: Callable[[list[Arrays]], dict[str, Tensor]] | None = None,
) -> tuple[Arrays, int]:
    """The best weights and their epoch, which is 0 if training never improved on the start.

    A batch's "target" is what the network should put out, given the rest of the batch as keywords.
    """
    batches = DataLoader(train, recipe.batch_size, shuffle=True, collate_fn=collate)
    held_out = DataLoader(validation, recipe.batch_size, collate_fn=collate)
    module = _Classifier(network, recipe, recipe.epochs * len(batches), on_epoch)
    trainer = quiet_trainer(recipe.epochs, gradient_clip_val=1.0)
    trainer.validate(module, held_out, verbose=False)
    trainer.fit(module, batches, held_out)
    return module.best_weights, module.best_epoch


class _Classifier(LightningModule):
    def __init__(self, network: nn.Module, recipe: Recipe, steps: int, on_epoch: OnEpoch | None) -> None:
        super().__init__()
        self.network, self._recipe, self._steps, self._on_epoch = network, recipe, steps, on_epoch
        self.best_weights, self.best_epoch, self._best_loss = weights_of(network), 0, math.inf
        self._sums = {"train_loss": [0.0, 0], "val_loss": [0.0, 0]}

    def training_step(self, batch: dict[str, Tensor]) -> Tensor:
        return self._loss(batch, "train_loss")

    def validation_step(self, batch: dict[str, Tensor]) -> None:
        self._loss(batch, "val_loss")

    def on_validation_epoch_end(self) -> None:
        losses = {name: total / count for name, (total, count) in self._sums.items() if count}
        self._sums = {name: [0.0, 0] for name in self._sums}
        epoch = self.current_epoch + 1 if "train_loss" in losses else 0
        if losses["val_loss"] < self._best_loss:
            self.best_weights, self.best_epoch, self._best_loss = weights_of(self.network), epoch, losses["val_loss"]
        if epoch and self._on_epoch:
            self._on_epoch(epoch, losses)

    def configure_optimizers(self) -> Any:
        recipe, steps = self._recipe, self._steps
        optimizer = torch.optim.AdamW(
            self.parameters(), recipe.learning_rate, weight_decay=recipe.weight_decay, fused=True
        )
        # A short warm-up, then a straight descent: few epochs get the most out of it.
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min(1.0, 20 * (step + 1) / steps) * (1 - step / steps)
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _loss(self, batch: dict[str, Tensor], name: str) -> Tensor:
        target = batch["target"]
        logits = self.network(**{key: value for key, value in batch.items() if key != "target"})
        loss = binary_cross_entropy_with_logits(logits, target, pos_weight=target.new_tensor(self._recipe.miss_weight))
        self._sums[name][0] += loss.item() * target.numel()
        self._sums[name][1] += target.numel()
        return loss
