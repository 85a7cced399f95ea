"""Where labels are filed in the store.

A label is a checked plan of its own instance, whatever guided the solve. So its key covers neither the reference nor
the code.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from bipc.history.arrival import key_of_any_width
from bipc.history.labels import Label
from bipc.history.sets import VECTORS, InstanceSet, Member
from bipc.learning.label_params import LabelParams
from bipc.mip.arrays import Indices
from bipc.mip.instance import Instance
from bipc.solvers import Solver
from bipc.storage import digest
from bipc.tasks import Store

_KIND = "label with whole integers"
"""Part of each key. Results that were stored as "label" may rest on integers that are only nearly whole."""


def data_key(instance: Instance) -> str:
    """A hash of the numbers alone, and not of how they are stored."""
    matrix = instance.matrix
    numbers = *(getattr(instance, part) for part in VECTORS), matrix.data, matrix.indices, matrix.indptr
    arrays = (np.asarray(array, float) + 0.0 for array in numbers)
    return digest(*arrays, instance.integer, bool(instance.maximize), float(instance.offset))


def independent_key(instance: Instance, solver: Solver, seconds: float, bound_share: float = 0.3) -> str:
    """Of a solve with no history."""
    return digest("independent solve", data_key(instance), digest(asdict(solver), float(seconds), float(bound_share)))


class LabelKeys:
    def __init__(
        self,
        instances: InstanceSet,
        members: Sequence[Member],
        backdoor: Indices,
        solver: Solver,
        params: LabelParams,
        store: Store | None,
    ) -> None:
        self._data = {member.name: data_key(instances.instance(member)) for member in members}
        self._instances, self._seconds, self._store = instances, params.seconds, store
        self._effort = digest(asdict(solver), float(params.seconds), params.plans)
        self.settings = digest(asdict(solver), float(params.seconds), params.plans, backdoor, params.chains)
        self._crossing = digest(float(params.crossing_share), float(params.crossover_share), float(params.good_gap))
        if params.chains > 1:
            self.settings = digest(self.settings, float(params.head_start), float(params.head_start_share))

    def visit(self, member: Member, chain: tuple[int, int], number: int, seconds: float) -> str:
        """`chain` is the chain's index, and how many chains there are."""
        return digest(_KIND, self._data[member.name], chain, number, float(seconds), self.settings)

    def crossing(self, member: Member) -> str:
        return digest(_KIND, self._data[member.name], self._crossing, self.settings)

    def retry(self, member: Member, seconds: float) -> str:
        return digest(_KIND, self._data[member.name], "retry", float(seconds), self.settings)

    def polish(self, member: Member, number: int) -> str:
        return digest(_KIND, self._data[member.name], "polish", number, self.settings)

    def improvement(self, member: Member, given: Label) -> str:
        """It outlasts a series' growth, so the label under it may have another width."""
        settings = digest("improvement", given.plans.data, given.plans.indices, self._effort)
        return key_of_any_width(self._instances.instance(member), settings)

    def stored(self, *keys: str) -> Label | None:
        """The label under the first of these keys that has one."""
        for key in keys:
            if self._store is not None and (record := self._store.get(key)) is not None:
                return Label.from_record(record)
        return None

    def uncrossed(self, member: Member) -> Label | None:
        """A finished label from a single chain."""
        # Either last visit will do, because other members can push an instance into or out of the revisited ones.
        last = (2, self._seconds / 2), (1, self._seconds)
        return self.stored(*(self.visit(member, (0, 1), *visit) for visit in last))
