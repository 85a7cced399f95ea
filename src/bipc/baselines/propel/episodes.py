"""Epsilon-greedy episodes, played side by side so that their re-solves run in parallel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bipc.baselines.propel.agent import FREE, Agent
from bipc.baselines.propel.environment import Environment, Situation
from bipc.mip.arrays import Floats, Mask

_GROUP_PRICE, _SIZE_PRICE = 0.03, 0.1
"""Freeing a group slows the model, which a short re-solve hardly shows. It costs this per group and per share."""


class Transition(NamedTuple):
    state: Floats
    group: int
    action: int
    reward: float
    next_state: Floats
    next_undecided: Mask
    """All false at the end of an episode."""


class _Episode:
    def __init__(self, situation: Situation) -> None:
        self.situation, self.gap = situation, situation.first_gap
        self.ruled_out = situation.groups.sizes == 0
        self.freed = np.zeros_like(self.ruled_out)

    def state(self) -> Floats:
        return self.situation.groups.state(self.freed, self.ruled_out, self.gap < 1)

    def undecided(self, gap_target: float) -> Mask:
        return ~(self.freed | self.ruled_out) & (self.gap > gap_target)


def play(
    agent: Agent,
    situations: Sequence[Situation],
    environment: Environment,
    epsilon: float,
    gap_target: float,
    rng: np.random.Generator,
) -> list[Transition]:
    """One episode per situation. A reward is the share of the first gap that the action closes, less its price."""
    episodes, transitions = [_Episode(situation) for situation in situations], []
    while episodes := [episode for episode in episodes if episode.undecided(gap_target).any()]:
        steps = []
        for episode in episodes:
            state = episode.state()
            values = rng.random((len(state), 2)) if rng.random() < epsilon else agent.values(state)
            best = np.argmax(np.where(episode.undecided(gap_target)[:, None], values, -np.inf))
            group, action = divmod(int(best), 2)
            (episode.freed if action == FREE else episode.ruled_out)[group] = True
            steps.append((state, group, action))
        gaps = environment.gaps([(episode.situation, episode.freed) for episode in episodes])
        for episode, (state, group, action), gap in zip(episodes, steps, gaps, strict=True):
            sizes = episode.situation.groups.sizes
            reward = max(episode.gap - gap, 0.0) / episode.situation.first_gap
            if action == FREE:
                reward -= _GROUP_PRICE + _SIZE_PRICE * float(sizes[group] / sizes.sum())
            episode.gap = min(episode.gap, gap)
            transitions.append(Transition(state, group, action, reward, episode.state(), episode.undecided(gap_target)))
    return transitions
