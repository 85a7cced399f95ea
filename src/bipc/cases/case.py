"""What a case is, and the usual way to make one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from bipc.cases.perturbation import Perturbation, round_demand
from bipc.errors import InputError, require_number
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance

DEFAULT_PERTURBATION = Perturbation()


@runtime_checkable
class Case(Protocol):
    """A reference model and any number of instances. Their rows and columns may differ from its own."""

    @property
    def name(self) -> str:
        """Its instances are named after it."""
        ...

    def reference(self) -> Instance:
        """The model with its unperturbed data.

        Returns:
            The instance that the others vary around.
        """
        ...

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        """Instance k, which does not depend on what other instances were drawn.

        Args:
            k: The instance's number, from 0.
            seed: With `k`, it decides the draw.
            perturbation: How far the demands vary.

        Returns:
            The instance.
        """
        ...


@dataclass(frozen=True, eq=False, repr=False)
class DemandCase:
    """A case whose model is a function of a vector of demands.

    Attributes:
        name: Its instances are named after it.
        demand: The reference's demands.
        groups: The group of each demand.
        model: The model for given demands. It should share whatever does not depend on them.
        whole: Which demands are whole numbers.

    Raises:
        InputError: `demand` and `groups` are not vectors of one length.
    """

    name: str
    demand: Floats
    groups: Indices
    model: Callable[[Floats], Instance]
    whole: bool | Mask = False

    def __post_init__(self) -> None:
        if np.ndim(self.demand) != 1 or np.shape(self.demand) != np.shape(self.groups):
            raise InputError(
                f"{self.name}: demand has shape {np.shape(self.demand)} and groups {np.shape(self.groups)}. "
                "Give two vectors of one length."
            )

    def reference(self) -> Instance:
        """The model with its unperturbed data.

        Returns:
            The instance that the others vary around.
        """
        return replace(self.model(np.asarray(self.demand, dtype=float)), name=f"{self.name}_reference")

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        """Instance k, which does not depend on what other instances were drawn.

        Args:
            k: The instance's number, from 0.
            seed: With `k`, it decides the draw.
            perturbation: How far the demands vary.

        Returns:
            The instance.

        Raises:
            InputError: `k` or `seed` is not a whole number from 0.
        """
        require_instance_number(k, seed)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k,)))
        demand = self.demand * perturbation.factors(self.demand, self.groups, rng)
        demand = np.where(self.whole, round_demand(self.demand, demand, rng), demand)
        return replace(self.model(demand), name=f"{self.name}_{k:04d}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, {len(self.demand):,} demands)"


def require_instance_number(k: int, seed: int) -> None:
    for name, number in (("The instance number", k), ("seed", seed)):
        require_number(name, int(number) if isinstance(number, np.integer) else number, whole=True)


def refuse_data(name: str, data: Path | None) -> None:
    """For a case that has only a generator."""
    if data is not None:
        raise InputError(
            f"The case {name} reads no data, but was given {data}. Leave data out, or use mmcnp, course or uc."
        )
