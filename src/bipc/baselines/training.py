"""Train a zero classifier with Lightning, and keep its best epoch."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits
from torch.utils.data import DataLoader, Dataset

from bipc.baselines.fitted import OnEpoch
from bipc.history.sets import Member
from bipc.learning.lightning import Network, quiet_trainer
from bipc.storage import Arrays, unnest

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
    with quiet_trainer(recipe.epochs, gradient_clip_val=1.0) as trainer:
        trainer.validate(module, held_out, verbose=False)
        trainer.fit(module, batches, held_out)
    return unnest("network", module.best), module.best_epoch


class _Classifier(Network):
    def __init__(self, network: nn.Module, recipe: Recipe, steps: int, on_epoch: OnEpoch | None) -> None:
        super().__init__()
        self.network, self._recipe, self._steps, self._on_epoch = network, recipe, steps, on_epoch

    def losses(self, batch: dict[str, Tensor]) -> tuple[Tensor, int]:
        target = batch["target"]
        logits = self.network(**{key: value for key, value in batch.items() if key != "target"})
        loss = binary_cross_entropy_with_logits(logits, target, pos_weight=target.new_tensor(self._recipe.miss_weight))
        return loss, target.numel()

    def on_train_epoch_end(self) -> None:
        if self._on_epoch:
            self._on_epoch(len(self.curves), dict(zip(("train_loss", "val_loss"), self.curves[-1], strict=True)))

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
