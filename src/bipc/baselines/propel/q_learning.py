"""Deep Q-learning of the agent with Lightning: replay, a target network and double Q-values."""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from statistics import fmean

import numpy as np
import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn
from torch.nn.functional import mse_loss

from bipc.baselines.fitted import OnEpoch
from bipc.baselines.propel.agent import Agent
from bipc.baselines.propel.environment import Environment, Situation
from bipc.baselines.propel.episodes import Transition, play
from bipc.baselines.propel.params import PropelParams
from bipc.baselines.training import stack_of
from bipc.learning.lightning import quiet_trainer, seeded, weights_of

_DISCOUNT = 0.7
_BATCH = 64
_TARGET_LAG = 20
_STEPS_PER_EPISODE, _MOST_STEPS = 12, 400


class QNetwork(nn.Module):
    """Shared by the groups. It puts out the value of ruling a group out, and what freeing it adds to that."""

    def __init__(self, inputs: int, width: int = 64) -> None:
        super().__init__()
        self.layers = stack_of(inputs, width, width, 2, silent=True)

    def forward(self, state: Tensor) -> Tensor:
        return self.layers(state).cumsum(dim=-1)


def train_agent(
    situations: Sequence[Situation], environment: Environment, params: PropelParams, on_epoch: OnEpoch | None
) -> Agent:
    """`situations` are those that `environment.badly_served` returned."""
    if not situations:
        return Agent({})
    steps = min(_STEPS_PER_EPISODE * len(situations), _MOST_STEPS)
    with seeded(params.seed):
        module = _QLearning(situations, environment, params, on_epoch)
        with quiet_trainer(params.agent_epochs) as trainer:
            trainer.fit(module, range(steps))
    return Agent(weights_of(module.network))


class _QLearning(LightningModule):
    def __init__(
        self, situations: Sequence[Situation], environment: Environment, params: PropelParams, on_epoch: OnEpoch | None
    ) -> None:
        super().__init__()
        self._situations, self._environment, self._params, self._on_epoch = situations, environment, params, on_epoch
        nothing = np.zeros(params.groups, dtype=bool)
        self.network = QNetwork(situations[0].groups.state(nothing, nothing, False).shape[1])
        self.target = deepcopy(self.network).requires_grad_(False)
        self._rng = np.random.default_rng(params.seed)
        self._replay: list[Transition] = []
        self._table: list[Tensor] = []
        self._losses: list[float] = []
        self._curves: dict[str, float] = {}

    def on_train_epoch_start(self) -> None:
        params = self._params
        epsilon = 1 - self.current_epoch / params.agent_epochs
        agent = Agent(weights_of(self.network))
        played = play(agent, self._situations, self._environment, epsilon, params.gap_target, self._rng)
        self._replay += played
        self._table = [torch.as_tensor(np.array(part), device=self.device) for part in zip(*self._replay, strict=True)]
        mean_return = sum(transition.reward for transition in played) / len(self._situations)
        self._losses, self._curves = [], {"agent_return": mean_return, "agent_epsilon": epsilon}

    def training_step(self, _: int) -> Tensor:
        if self.global_step % _TARGET_LAG == 0:
            self.target.load_state_dict(self.network.state_dict())
        drawn, each = torch.randint(len(self._replay), (_BATCH,)), torch.arange(_BATCH)
        state, group, action, reward, next_state, undecided = (part[drawn] for part in self._table)
        with torch.no_grad():
            best = self.network(next_state).masked_fill(~undecided[..., None], -torch.inf).flatten(1).argmax(dim=1)
            future = self.target(next_state).flatten(1)[each, best] * undecided.any(dim=1)
        loss = mse_loss(self.network(state[each, group])[each, action], reward.float() + _DISCOUNT * future)
        self._losses.append(loss.item())
        return loss

    def on_train_epoch_end(self) -> None:
        if self._on_epoch:
            self._on_epoch(self.current_epoch + 1, self._curves | {"agent_loss": fmean(self._losses)})

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(self.network.parameters(), 0.003, weight_decay=0.1, fused=True)
