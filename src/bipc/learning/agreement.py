"""How much labels tell of their data, and how much of the chain that found them.

Where two independent labels of one instance differ by more than two instances of one chain do, a label is mostly
inherited.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import combinations, pairwise
from statistics import median

import numpy as np

from bipc.history.labels import Label, Labels
from bipc.history.sets import InstanceSet
from bipc.learning.waves import teaches
from bipc.mip.arrays import Indices
from bipc.mip.gaps import gap
from bipc.storage import digest


@dataclass(frozen=True)
class Difference:
    """How far the best plans of two labels differ, as medians over the pairs."""

    pairs: int
    integer_columns: float
    backdoor_columns: float
    objective: float
    """As a share of the objective that is larger in size."""

    @classmethod
    def of(cls, pairs: Sequence[tuple[Label, Label]], integers: Indices, backdoor: Indices) -> Difference | None:
        rows = []
        for one, other in pairs:
            differs = np.rint(one.plan()) != np.rint(other.plan())
            apart = min(gap(one.objective, other.objective), gap(other.objective, one.objective))
            rows.append((differs[integers].sum(), differs[backdoor].sum(), apart))
        return cls(len(rows), *(float(median(column)) for column in zip(*rows, strict=True))) if rows else None


@dataclass(frozen=True)
class Agreement:
    """Measured on the training instances, from the chains' labels before the crossing."""

    chains: int
    """How many chains found plans."""
    one_instance: Difference | None
    """Between two chains' labels of one instance. None with a single chain."""
    one_chain: Difference | None
    """Between one chain's labels of two instances."""
    mixed_share: float | None
    """Of the instances that several chains solved, the share whose final label holds the plans of more than one."""
    worst_chain_gap: float | None
    """On those instances, the median gap from the worst chain's plan to the final label's best."""

    @classmethod
    def of(cls, instances: InstanceSet, chains: Sequence[Labels], final: Labels, backdoor: Indices) -> Agreement:
        # In the order of a hash, because instances that were solved one after the other are more alike than most.
        names = sorted((member.name for member in instances.split("train")), key=digest)
        chains = [{name: chain[name] for name in names if name in chain and teaches(chain[name])} for chain in chains]
        by_name = {name: [chain[name] for chain in chains if name in chain] for name in names}
        across = [pair for labels in by_name.values() for pair in combinations(labels, 2)]
        along = [pair for chain in chains for pair in pairwise(chain.values())]
        integers = np.flatnonzero(instances.reference.integer)
        several = [(final[name], labels) for name, labels in by_name.items() if len(labels) > 1]
        mixed = [sum(_holds(last, label, integers) for label in labels) > 1 for last, labels in several]
        behind = [max(gap(label.objective, last.objective) for label in labels) for last, labels in several]
        return cls(
            sum(map(bool, chains)),
            Difference.of(across, integers, backdoor),
            Difference.of(along, integers, backdoor),
            float(np.mean(mixed)) if several else None,
            median(behind) if several else None,
        )

    def metrics(self) -> dict[str, float]:
        """Flat, with names such as `one_instance_integer_columns`. What could not be measured is left out."""
        metrics: dict[str, float] = {"chains": self.chains}
        for kind, difference in (("one_instance", self.one_instance), ("one_chain", self.one_chain)):
            if difference is not None:
                metrics |= {f"{kind}_{name}": value for name, value in asdict(difference).items()}
        crossed = {"mixed_share": self.mixed_share, "worst_chain_gap": self.worst_chain_gap}
        return metrics | {name: value for name, value in crossed.items() if value is not None}


def _holds(final: Label, label: Label, integers: Indices) -> bool:
    wanted = label.plan()[integers]
    return any(np.array_equal(final.plan(rank)[integers], wanted) for rank in range(len(final.objectives)))
