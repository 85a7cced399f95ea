"""Random demand around a reference, with positive and negative correlation."""

import math
from dataclasses import dataclass, fields

import numpy as np

from bipc.errors import require_number
from bipc.mip.arrays import Floats, Indices


@dataclass(frozen=True)
class Perturbation:
    """The spreads of four independent log-normal factors. Each has mean 1, and 0.04 means about 4%.

    Attributes:
        season: Moves all demands together.
        group: Moves the demands of one group (a region, a product) together.
        substitution: Moves two rival demands of one group in opposite directions.
        noise: Moves each demand alone.

    Raises:
        InputError: A spread is not from 0 to 1.
    """

    season: float = 0.04
    group: float = 0.04
    substitution: float = 0.08
    noise: float = 0.04

    def __post_init__(self) -> None:
        for part in fields(self):
            require_number(f"perturbation.{part.name}", getattr(self, part.name), most=1)

    @property
    def spread(self) -> float:
        """The standard deviation of the logarithm of each demand."""
        return math.hypot(self.season, self.group, self.substitution, self.noise)

    def factors(self, demand: Floats, groups: Indices, rng: np.random.Generator) -> Floats:
        """Draw once.

        Args:
            demand: The reference's demands.
            groups: The group of each.
            rng: The source of randomness.

        Returns:
            A positive factor for each demand.
        """
        labels, group = np.unique(groups, return_inverse=True)
        pair, side = _rivals(demand, group)
        logarithm = (
            self.season * rng.standard_normal()
            + self.group * rng.standard_normal(len(labels))[group]
            + self.substitution * side * rng.standard_normal(len(demand))[pair]
            + self.noise * rng.standard_normal(len(demand))
        )
        return np.exp(logarithm - self.spread**2 / 2)


def _rivals(demand: Floats, group: Indices) -> tuple[Indices, Indices]:
    """Pair each demand with the next in size of its group, so that one gains about what the other loses.

    A shock that sums to zero over a whole group would not do: spread over many demands, its negative correlation
    vanishes under the shared factors.
    """
    order = np.lexsort((-np.abs(demand), group))
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.arange(len(order))
    second = (place - np.searchsorted(group[order], group)) % 2
    return place - second, 1 - 2 * second


def round_demand(reference: Floats, demand: Floats, rng: np.random.Generator) -> Floats:
    """Round to whole numbers at random, which keeps the mean and lets small demands move too.

    A demand never drops to zero, because that would take an entry out of the model.
    """
    size = np.maximum(np.floor(np.abs(demand) + rng.random(demand.shape)), 1)
    return np.sign(reference) * size
