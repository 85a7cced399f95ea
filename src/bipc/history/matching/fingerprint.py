"""A cheap check that today's anonymous names mean what they meant in training."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from bipc.errors import InputError
from bipc.history.matching.anonymous import anonymous
from bipc.history.matching.pairing import column_data, row_data, with_data
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.storage import Arrays

PROBES = 512
"""How many columns and rows are remembered."""
MOST_DAYS = 16
_PATTERN = 3
"""The first traits of a column describe the pattern, and can be trusted after a single day."""


@dataclass(frozen=True, eq=False)
class Fingerprint:
    """The usual traits of some columns and rows. It is empty, and never contradicted, where names say something."""

    shape: Indices
    centre: Floats
    """Probes by traits: the median over the days."""
    quantiles: Floats
    """The same of each trait's sorted values, which no reordering changes."""
    noise: Floats
    """For each trait, the furthest that a day was from the centre."""

    @classmethod
    def of(cls, instances: Iterable[Instance]) -> Fingerprint:
        """From the first days of a series. Those whose names differ from the most common ones are left out."""
        days = []
        for instance in islice(instances, MOST_DAYS):
            if not anonymous(instance):
                break
            days.append((hash((instance.column_names, instance.row_names)), instance.matrix.shape, _probed(instance)))
        if not days:
            return cls(np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0))
        usual, shape = Counter(day[:2] for day in days).most_common(1)[0][0]
        traits, quantiles = np.stack([probed for names, _, probed in days if names == usual], axis=1)
        centre = np.median(traits, axis=0)
        # The upper quartile, so that one reordered day in training does not blunt the check.
        noise = np.quantile(np.abs(traits - centre).mean(axis=1), 0.75, axis=0)
        if len(traits) < 3:
            noise[_PATTERN:] = np.inf
        return cls(np.array(shape, np.int64), centre, np.median(quantiles, axis=0), noise)

    def contradicted(self, instance: Instance) -> bool:
        """Whether a trait that used to stay put has its usual values in other places.

        `instance` has the names of the training days, in their order. New prices or demands alone contradict nothing.
        """
        if instance.matrix.shape != tuple(self.shape.tolist()):
            return False
        traits, quantiles = _probed(instance)
        off = np.abs(traits - self.centre)
        spread = np.abs(self.centre - np.median(self.centre, axis=0)).mean(axis=0)
        explained = np.maximum(self.noise, np.abs(quantiles - self.quantiles).mean(axis=0))
        far = off.mean(axis=0) > np.maximum(3 * explained, 0.15 * spread)
        return bool((far & ((off > 1e-9).mean(axis=0) > 0.1)).any())

    def arrays(self) -> Arrays:
        return {"shape": self.shape, "centre": self.centre, "quantiles": self.quantiles, "noise": self.noise}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Fingerprint:
        try:
            found = cls(arrays["shape"], arrays["centre"], arrays["quantiles"], arrays["noise"])
            if found.centre.shape == found.quantiles.shape == (PROBES if len(found.shape) else 0, len(found.noise)):
                return found
        except (KeyError, TypeError):
            pass
        raise InputError("The stored fingerprint is damaged. Restore the bundle, or fit again.")


def _probed(instance: Instance) -> Floats:
    """The traits of the probes, and each trait's quantiles over all columns or rows."""
    entries = with_data(instance.matrix, np.ones(instance.matrix.nnz))
    degree = entries.sum(axis=0)
    mean_row = entries.T @ np.arange(instance.num_rows) / np.maximum(degree, 1)
    columns = np.column_stack([instance.integer, np.log1p(degree), mean_row, column_data(instance)])
    rows = row_data(instance) if instance.num_rows else np.zeros((1, 5))
    # Steps of the golden ratio spread evenly, and fall in with no period of the model.
    places = np.sort(np.arange(PROBES) * 0.6180339887498949 % 1)
    parts = [(traits, (places * len(traits)).astype(int)) for traits in (columns, rows)]
    return np.stack(
        [
            np.hstack([traits[at] for traits, at in parts]),
            np.hstack([np.sort(traits, axis=0)[at] for traits, at in parts]),
        ]
    )
