"""The zero classifier's inputs, and its forward pass in NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bipc.baselines.layers import perceptron
from bipc.baselines.propel.demands import Demands
from bipc.baselines.zeros import frequency_logits
from bipc.history.labels import Labels
from bipc.history.sets import InstanceSet, Member
from bipc.learning.stored_names import StoredNames
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.prediction.features import LocalFeatures, standardised
from bipc.storage import Arrays, nest, unnest


@dataclass(frozen=True, eq=False)
class Inputs:
    """What the network sees. Only the columns that were both zero and non-zero in training need it."""

    demands: Demands
    local: LocalFeatures
    local_mean: Floats
    local_spread: Floats
    learned: Indices
    """The network's columns, as positions among the integer columns."""
    frequency: Floats
    """For each integer column, the logit of how often it was non-zero."""

    @classmethod
    def fit(cls, instances: InstanceSet, members: Sequence[Member], labels: Labels, links: int) -> Inputs:
        reference = instances.reference
        integers = np.flatnonzero(reference.integer)
        total, used = np.zeros(reference.num_columns), np.zeros(len(integers))
        for member in members:
            plan = labels[member.name].plan()
            total += plan
            used += np.abs(plan[integers]) > 0.5
        learned = np.flatnonzero((used > 0) & (used < len(members)))
        if not len(learned):
            learned = np.zeros(1, dtype=np.int64)  # Spares everything downstream the case of no network.
        columns = integers[learned]
        local = LocalFeatures.fit(reference, columns, total / len(members), lambda: instances.instances(members))
        first = local(instances.instance(members[0])).astype(float)
        shift, squares = np.zeros_like(first), np.zeros_like(first)
        for instance in instances.instances(members):
            change = (local(instance) - first) / len(members)
            shift += change
            squares += len(members) * change**2
        mean, spread = first + shift, np.sqrt(np.maximum(squares - shift**2, 0))
        spread[spread < 1e-5 * (1 + np.abs(mean))] = 0
        demands = Demands.fit(instances, members, columns, links)
        frequency = frequency_logits(used, len(members))
        return cls(demands, local, mean.astype(np.float32), spread.astype(np.float32), learned, frequency)

    def __call__(self, instance: Instance) -> Arrays:
        local = standardised(self.local(instance), self.local_mean, self.local_spread)
        return {"demands": self.demands(instance), "local": local}


@dataclass(frozen=True, eq=False)
class Classifier:
    inputs: Inputs
    weights: Arrays
    start: Floats
    """For each integer column, the logit that the network adds to."""

    def __call__(self, instance: Instance) -> Floats:
        """The logit of being non-zero, for each integer column."""
        inputs, weights, seen = self.inputs, self.weights, self.inputs(instance)
        own = (seen["demands"][inputs.demands.links][:, None, :] @ weights["own"])[:, 0] + weights["identity"]
        logits = self.start.copy()
        shared = perceptron(weights, "shared", np.hstack([own, seen["local"], logits[inputs.learned, None] / 4]))
        logits[inputs.learned] += own[:, 0] + shared[:, 0]
        return logits

    def arrays(self) -> Arrays:
        inputs = self.inputs
        parts = nest("demands", DEMANDS.encode(inputs.demands)) | nest("local", LOCAL.encode(inputs.local))
        return parts | nest("inputs", INPUTS.encode(inputs)) | nest("network", self.weights) | {"start": self.start}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Classifier:
        demands, local = DEMANDS.decode(unnest("demands", arrays)), LOCAL.decode(unnest("local", arrays))
        inputs = INPUTS.decode(unnest("inputs", arrays), demands=demands, local=local)
        return cls(inputs, unnest("network", arrays), arrays["start"])


# Version 1. The stored names are frozen: to rename a field, add old_name="new_name".
DEMANDS = StoredNames(Demands, "entries mean spread components links")
LOCAL = StoredNames(LocalFeatures, "columns mean_plan link_rows link_starts link_signs slack_mean slack_spread")
INPUTS = StoredNames(Inputs, "local_mean local_spread learned frequency")
