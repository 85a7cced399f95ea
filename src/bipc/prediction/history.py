"""What solved instances say without a network: class frequencies, and the plans of the most similar ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.errors import NoPlanError
from bipc.history.labels import Labels
from bipc.history.matching.union import present_columns
from bipc.history.operator_stats import Stats, pooled
from bipc.history.sets import InstanceSet, Member
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure
from bipc.prediction.carry import Carry
from bipc.prediction.domains import Domains
from bipc.prediction.features import Embedding
from bipc.prediction.memory import Memory
from bipc.prediction.prediction import Prediction
from bipc.prediction.similar import SimilarSolutions
from bipc.prediction.targets import GoodPlans, TargetParams, class_table, fit_domains, frequencies

_MOST_VALUES = 5_000_000
"""Plans with more non-zeros than this in all are kept without their continuous part."""


def labelled(members: Sequence[Member], labels: Labels) -> list[Member]:
    """The members that have a plan."""
    return [member for member in members if member.name in labels and labels[member.name].objective is not None]


@dataclass(frozen=True, eq=False)
class History:
    domains: Domains
    frequency: Floats
    """Over the good plans of each solved instance."""
    embedding: Embedding
    points: Floats
    """The embedding of each solved instance."""
    plans: csr_array
    """Their best plans."""
    departures: csr_array
    """Not used. Version 1 of the bundle has this matrix, with a row for each plan and a column for each class."""
    objectives: Floats
    operator_stats: Stats
    weights: Floats | None = None
    """What each solved instance still counts, once updates have made them fade."""
    memory: Memory | None = None
    """For a series whose columns come and go. All else here is over the padded instances of training."""
    keys: tuple[str, ...] = ()
    """The `instance_key` of each solved instance, where it is known. Read them through `days`."""

    @classmethod
    def fit(
        cls,
        instances: InstanceSet,
        labels: Labels,
        backdoor: Indices,
        params: TargetParams = TargetParams(),
    ) -> History:
        """From the labelled instances of the training split."""
        members = labelled(instances.split("train"), labels)
        if not members:
            raise NoPlanError("No training instance has a plan to learn from. Allow more time per label.")
        embedding = Embedding.fit(instances.reference, lambda: instances.instances(members))
        points = np.array([embedding(instance) for instance in instances.instances(members)])
        good = GoodPlans.of([labels[member.name] for member in members], instances.reference, params)
        domains = fit_domains(instances.reference, backdoor, good.values, params)
        plans = vstack([labels[member.name].plans[[0]] for member in members], format="csr")
        if plans.nnz > _MOST_VALUES:
            plans.data *= instances.reference.integer[plans.indices]
            plans.eliminate_zeros()
        objectives = np.array([labels[member.name].objective for member in members])
        operator_stats = pooled(labels[member.name].operator_stats for member in members)
        table = class_table(domains, good.values)
        frequency = frequencies(domains, table, good.weights)
        departures = csr_array((len(members), frequency.size))
        memory = None
        if instances.changes is not None:
            keys, present = instances.reference.column_names, map(present_columns, instances.instances(members))
            memory = Memory.of(keys, np.array(list(present)), plans)
            memory = None if memory.fixed else memory
        parts = domains, frequency, embedding, points, plans, departures, objectives, operator_stats
        return cls(*parts, memory=memory, keys=tuple(instances.sources.get(member.name, "") for member in members))

    @property
    def days(self) -> tuple[str, ...]:
        """The key of each solved instance, and an empty one where that is not known."""
        return self.keys or ("",) * len(self.objectives)

    @property
    def day_weights(self) -> Floats:
        return np.ones(len(self.objectives)) if self.weights is None else self.weights

    def as_memory(self, keys: tuple[str, ...]) -> Memory:
        """The memory of a series that has so far had these columns on every day."""
        return self.memory or Memory.of(keys, np.ones(self.plans.shape, dtype=bool), self.plans)

    def widened(self, old: Structure, reference: Instance) -> History:
        """For padded instances whose rows and columns begin with the `old` ones. The others were zero in every plan."""
        added = len(old.integer) + np.flatnonzero(reference.integer[len(old.integer) :])
        fill = {"backdoor": True, "linking": False, "constant": 0.0, "wide": False, "group": -1}
        parts = {part: np.append(getattr(self.domains, part), np.full(len(added), it)) for part, it in fill.items()}
        domains = replace(self.domains, columns=np.append(self.domains.columns, added), **parts)
        plans = self.plans.copy()
        plans.resize(plans.shape[0], reference.num_columns)
        embedding = self.embedding.widened((len(old.row_names), len(old.integer)), reference.matrix.shape)
        return replace(self, domains=domains, plans=plans, embedding=embedding, memory=self.as_memory(old.column_names))

    def nearest(self, point: Floats) -> Indices:
        """The solved instances, from the most similar down."""
        return np.argsort(self._distances(point), kind="stable")

    def _distances(self, point: Floats) -> Floats:
        return ((self.points - point) ** 2).sum(axis=1)

    def predict(self, instance: Instance) -> Prediction:
        """From the label frequencies, for an instance with the rows and columns of training."""
        prediction = self.decode(instance, self.embedding(instance), self.frequency)
        if self.memory is None:
            return prediction
        names = instance.column_names
        return Carry(prediction, names, instance, np.arange(len(names)), self.memory, self.day_weights).prediction()

    def decode(self, instance: Instance, point: Floats, probability: Floats, *, choose_one: bool = True) -> Prediction:
        """The prediction for these class probabilities, with the stored plans in order: near `point`, and recent."""
        prediction = Prediction.decode(instance, self.domains, probability, choose_one=choose_one)
        unlike = _standard(self._distances(point)) - np.log(self.day_weights)
        similar = SimilarSolutions(self.plans, self.objectives, np.argsort(unlike, kind="stable"), self.domains.columns)
        return replace(prediction, similar=similar)


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / (values.std() or 1.0)
