"""The zero classifier in torch, and its training."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from bipc.baselines.fitted import OnEpoch
from bipc.baselines.propel.classifier import Classifier, Inputs
from bipc.baselines.propel.params import PropelParams
from bipc.baselines.training import Examples, Recipe, stack_of, train_classifier
from bipc.baselines.zeros import nonzero_share
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet, Member
from bipc.learning.lightning import seeded
from bipc.mip.arrays import Floats
from bipc.storage import Arrays

_OWN_UNITS = 4
_BATCH_COLUMNS = 500_000


class Network(nn.Module):
    """Each column has its own first layer on its demands. The layers above are shared, so few labels go far."""

    links: Tensor
    start: Tensor

    def __init__(self, inputs: Inputs, start: Floats, width: int) -> None:
        super().__init__()
        columns, links = inputs.demands.links.shape
        self.register_buffer("links", torch.from_numpy(inputs.demands.links), persistent=False)
        self.register_buffer("start", torch.from_numpy(start[inputs.learned]), persistent=False)
        self.own = nn.Parameter(torch.zeros(columns, links, _OWN_UNITS))
        self.identity = nn.Parameter(torch.zeros(columns, _OWN_UNITS))
        self.shared = stack_of(_OWN_UNITS + inputs.local_mean.shape[1] + 1, width, width, 1, silent=True)

    def forward(self, demands: Tensor, local: Tensor) -> Tensor:
        own = torch.einsum("bck,cku->bcu", demands[:, self.links], self.own) + self.identity
        start = self.start.expand(len(demands), -1)
        return start + own[..., 0] + self.shared(torch.cat([own, local, start[..., None] / 4], dim=2))[..., 0]


def fit_classifier(
    instances: InstanceSet,
    train: Sequence[Member],
    validation: Sequence[Member],
    labels: Labels,
    params: PropelParams,
    on_epoch: OnEpoch | None,
) -> tuple[Classifier, int]:
    """The classifier at its best epoch, and that epoch."""
    inputs = Inputs.fit(instances, train, labels, params.links)
    start = inputs.frequency + np.float32(np.log(params.miss_weight))

    def make(member: Member) -> Arrays:
        return inputs(instances.instance(member)) | {"target": nonzero_share(labels[member.name], inputs.local.columns)}

    batch_size = max(1, min(params.batch_size, _BATCH_COLUMNS // len(inputs.learned), len(train) // 4))
    recipe = Recipe(params.epochs, batch_size, params.learning_rate, params.weight_decay, params.miss_weight)
    with seeded(params.seed):
        network = Network(inputs, start, params.width)
        weights, epoch = train_classifier(network, Examples(train, make), Examples(validation, make), recipe, on_epoch)
    return Classifier(inputs, weights, start), epoch
