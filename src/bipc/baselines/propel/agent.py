"""The trained agent, run in NumPy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.baselines.layers import perceptron
from bipc.baselines.propel.groups import Groups
from bipc.mip.arrays import Floats, Mask
from bipc.storage import Arrays

RULE_OUT, FREE = 0, 1


@dataclass(frozen=True, eq=False)
class Agent:
    weights: Arrays
    """Empty where the classifier served every instance well, so that there was nothing to learn."""

    def values(self, state: Floats) -> Floats:
        """For each group, the Q-values of ruling it out and of freeing it."""
        if not self.weights:
            return np.zeros((len(state), 2), np.float32)
        return np.cumsum(perceptron(self.weights, "layers", state), axis=1)

    def free(self, groups: Groups, freed: Mask, has_plan: bool, must: bool) -> Mask:
        """All the groups that are worth more freed than ruled out. If there is none and it `must`, the best."""
        values = self.values(groups.state(freed, groups.sizes == 0, has_plan))
        undecided = ~freed & (groups.sizes > 0)
        advantage = np.where(undecided, values[:, FREE] - values[:, RULE_OUT], -np.inf)
        chosen = advantage > 0
        if must and undecided.any():
            chosen[np.argmax(advantage)] = True
        return chosen
