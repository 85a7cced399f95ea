"""The training loop that the networks share, and Lightning set up for many short trainings on the CPU."""

from __future__ import annotations

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from bipc.storage import Arrays

_NOISE = (".*does not have many workers.*", ".*LeafSpec.*", ".*no `val_dataloader`.*", ".*available but not used.*")
_PROGRESS = 0.001
"""Among many independent networks some always gain, so only this share of their loss counts against `patience`."""


class Network(pl.LightningModule):
    """Records its loss curves and keeps its best weights. An architecture adds `losses` and `configure_optimizers`.

    A validation before the first epoch counts as epoch 0, so the start stays the best unless an epoch beats it.
    """

    independent = False
    """Whether every parameter has a leading axis of columns, so that each column can keep its own best epoch."""
    patience = math.inf
    """Training ends after this many epochs without a better loss on validation."""

    def __init__(self) -> None:
        super().__init__()
        self.curves: list[tuple[float, float]] = []
        """Training and validation loss per epoch."""
        self.best: Arrays = {}
        self.best_epoch = 0
        self._best_loss = torch.tensor(math.inf)
        self._sums: dict[str, tuple[Tensor, int]] = {}

    def losses(self, batch: Any) -> tuple[Tensor, int]:
        """The batch's mean loss, as one number or one per column, and the batch's weight in the epoch's mean."""
        raise NotImplementedError

    def training_step(self, batch: Any) -> Tensor:
        # A sum, so that a column's gradient does not depend on how many others train beside it.
        return self._measure("train", batch).sum()

    def validation_step(self, batch: Any) -> None:
        self._measure("validation", batch)

    def on_validation_epoch_end(self) -> None:
        means = {split: total / count for split, (total, count) in self._sums.items()}
        self._sums = {}
        if "train" in means:
            self.curves.append((float(means["train"].mean()), float(means["validation"].mean())))
        self._keep_if_better(means["validation"])
        self.trainer.should_stop |= len(self.curves) - self.best_epoch >= self.patience

    def _measure(self, split: str, batch: Any) -> Tensor:
        losses, weight = self.losses(batch)
        total, count = self._sums.get(split, (0.0, 0))
        self._sums[split] = total + losses.detach() * weight, count + weight
        return losses

    def _keep_if_better(self, loss: Tensor) -> None:
        if self.independent and self.best:
            better = torch.nonzero(loss < self._best_loss)[:, 0]
            for name, tensor in self.state_dict().items():
                self.best[name][better.numpy()] = tensor[better].numpy()
            if (self._best_loss - loss)[better].sum() > _PROGRESS * self._best_loss.sum():
                self.best_epoch = len(self.curves)
            self._best_loss[better] = loss[better]
        elif not self.best or loss.sum() < self._best_loss.sum():
            self.best, self.best_epoch, self._best_loss = weights_of(self), len(self.curves), loss


def weights_of(network: nn.Module) -> Arrays:
    return {name: tensor.numpy().copy() for name, tensor in network.state_dict().items()}


@contextmanager
def quiet_trainer(max_epochs: int, **settings: Any) -> Iterator[pl.Trainer]:
    """A Trainer that prints nothing and writes no files. Checkpoints would be pickles."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    for message in _NOISE:
        warnings.filterwarnings("ignore", message=message)
    defaults: dict[str, Any] = {
        "accelerator": "cpu",
        "devices": 1,
        "logger": False,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    try:
        yield pl.Trainer(max_epochs=max_epochs, **defaults | settings)
    except SystemExit:  # Lightning's answer to Ctrl-C, and to SIGTERM, where it would even exit as a success.
        raise KeyboardInterrupt from None


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch for the block, and leave the caller's random state alone."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
