"""The network's inputs for one instance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.prediction.features import LocalFeatures, domain_values, standardised
from bipc.solvers import Relaxation

LP_FEATURES = 2


@dataclass(frozen=True, eq=False)
class Encoder:
    """Standardised inputs: a vector for the instance, and a row for each varying column."""

    local: LocalFeatures
    local_mean: Floats
    local_spread: Floats
    domain_names: tuple[str, ...]
    domain_mean: Floats
    domain_spread: Floats
    scale: Floats
    lp: bool

    def overall(self, instance: Instance, point: Floats) -> Floats:
        """The domain features, then the embedding's components from the strongest down."""
        domain = domain_values(instance, self.domain_names, self.domain_mean)
        # The square root keeps weak components, which are mostly noise, from counting as much as strong ones.
        components = point / np.sqrt(self.scale * self.scale.max(initial=0))
        return np.concatenate([standardised(domain, self.domain_mean, self.domain_spread), components])

    def per_column(self, instance: Instance, relaxation: Relaxation | None) -> Floats:
        values = self.local(instance, relaxation)
        if self.lp and relaxation is None:
            values = np.hstack([values, self.local_mean[:, -LP_FEATURES:]])
        return standardised(values, self.local_mean, self.local_spread)
