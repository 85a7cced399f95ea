"""Carry a prediction and the stored plans from the columns that were learned on to those of today's instance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.prediction.column_inputs import column_inputs
from bipc.prediction.domains import Domains
from bipc.prediction.memory import Memory, Recall, shared_out
from bipc.prediction.prediction import Prediction
from bipc.prediction.shared import nonzero_chances
from bipc.prediction.similar import SimilarSolutions
from bipc.prediction.targets import choose_one_groups, linking_columns
from bipc.storage import Arrays

FAMILIAR_DAYS = 10.0
"""A column that was there on this many days, or on all, keeps the prediction that a fixed series would give it."""
_MOST_PLANS = 32
"""How many of the most similar plans are carried over."""


@dataclass(frozen=True, eq=False)
class Carry:
    """From `learned`, a prediction in the columns of training, to one in the columns of `instance`."""

    learned: Prediction
    learned_keys: tuple[str, ...]
    instance: Instance
    place: Indices
    """Of each of the instance's columns among `learned_keys`, or -1."""
    memory: Memory
    day_weights: Floats

    @cached_property
    def recall(self) -> Recall:
        """For the instance's integer columns."""
        return self._recall.of(self.instance.integer)

    @cached_property
    def _recall(self) -> Recall:
        return self.memory.recall(*self._located, self.day_weights)

    @cached_property
    def _group(self) -> Indices:
        return choose_one_groups(self.instance, np.arange(self.instance.num_columns))

    @cached_property
    def _located(self) -> tuple[Indices, Indices, Indices]:
        return self.memory.locate(self.instance.column_names)

    @cached_property
    def _learned_family(self) -> Indices:
        return self.memory.locate(self.learned_keys)[1][self.learned.columns]

    def chances(self, weights: Arrays) -> Floats:
        """The shared network's chance that each integer column is not zero."""
        sizes = self.memory.sizes(self._recall, self.day_weights)
        present, inputs = column_inputs(self.instance, self._recall, sizes, self._group)
        chance = np.zeros(len(present))
        chance[present] = nonzero_chances(weights, inputs, self.memory.families)
        return chance[self.instance.integer]

    def prediction(self, chance: Floats | None = None, *, choose_one: bool = True) -> Prediction:
        """A `chance` that each integer column is not zero overrules what history says of that."""
        instance, old, recall, days = self.instance, self.learned.domains, self.recall, self.day_weights.sum()
        columns = np.flatnonzero(instance.integer)
        position = _inverse(old.columns, len(self.learned_keys))
        known = np.where(recall.place >= 0, position[self.place[columns]], -1)
        row = _inverse(old.active, len(old.columns))[known]
        constant = np.append(old.constant, 0.0)[known]
        familiar = (known >= 0) & (recall.seen >= min(FAMILIAR_DAYS, 0.999 * days)) & (chance is None)
        active = np.flatnonzero((instance.lower[columns] < instance.upper[columns]) & ~(familiar & (row < 0)))
        general = instance.upper[columns] > 1

        low, high, probability = self._tables(row[active], constant[active], general[active])
        group = self._group[columns]
        chance = shared_out(recall.rate if chance is None else chance, group)
        # Training counts an absent column as zero, so only for one that was always there are its odds to be trusted.
        odd = ~familiar[active] | (recall.seen[active] < 0.999 * days)
        probability[odd] = _with_chance(probability[odd], (low[odd] == 0) & (high[odd] == 0), chance[active][odd])

        backdoor = self._by_family(old.backdoor, known, True)
        wide = self._by_family(old.wide, known, False)
        wide[active] |= np.any(low < high, axis=1)
        large = self._by_family(np.isin(old.columns, old.large), known, False) & general
        linking = linking_columns(instance)[columns] & ~backdoor
        constant = np.clip(constant, instance.lower[columns], instance.upper[columns])
        linking = linking if linking.any() else ~backdoor
        domains = Domains(columns, backdoor, linking, constant, wide, columns[large], group, active, low, high)
        prediction = Prediction.decode(instance, domains, probability, choose_one=choose_one)
        return replace(prediction, similar=self._similar(prediction))

    def _tables(self, row: Indices, constant: Floats, general: Mask) -> tuple[Floats, Floats, Floats]:
        """The learned classes where there are any. Otherwise two: zero, and the value so far or any above zero."""
        old, has = self.learned.domains, np.flatnonzero(row >= 0)
        width = old.low.shape[1]
        low, high = np.full((2, len(row), max(width, 2)), np.inf)
        probability = np.zeros(low.shape)
        low[:, 0] = high[:, 0] = 0
        low[:, 1] = np.where(constant != 0, constant, 1)
        high[:, 1] = np.where((constant == 0) & general, np.inf, low[:, 1])
        probability[:, :2] = 0.5
        for table, learned in ((low, old.low), (high, old.high), (probability, self.learned.probability)):
            table[has, :width] = learned[row[has]]
        return low, high, probability

    def _by_family(self, flag: Mask, known: Indices, otherwise: bool) -> Mask:
        """A known column keeps its flag, and a new one takes that of most of its family."""
        codes, count = self._learned_family + 1, len(self.memory.families) + 1
        sizes = np.bincount(codes, minlength=count)
        usual = np.where(sizes > 0, 2 * np.bincount(codes, flag, count) > sizes, otherwise)
        usual[0] = otherwise
        return np.where(known >= 0, np.append(flag, False)[known], usual[self.recall.family + 1])

    def _similar(self, prediction: Prediction) -> SimilarSolutions:
        """Where a stored plan lacks a column, or the choice in a "choose exactly one" row, the prediction fills in."""
        learned, memory, domains = self.learned.similar, self.memory, prediction.domains
        days, place = learned.order[:_MOST_PLANS], self._located[0]
        kept = np.flatnonzero(place >= 0)
        part = memory.plans[days][:, place[kept]]
        plans = csr_array((part.data, kept[part.indices], part.indptr), (len(days), len(place)))

        wanted = np.flatnonzero(prediction.lower > 0)
        columns, group = domains.columns[wanted], domains.group[wanted]
        lacking = ~(memory.present[np.ix_(days, place[columns])] & (place[columns] >= 0))
        if len(members := domains.grouped[0]):
            shape = len(place), len(domains.grouped[1])
            choices = plans @ csr_array(
                (np.ones(len(members)), (domains.columns[members], domains.group[members])), shape
            )
            lacking = np.where(group >= 0, choices.toarray()[:, group] < 0.5, lacking)
        rows, at = np.nonzero(lacking)
        plans = plans + csr_array((prediction.lower[wanted][at], (rows, columns[at])), plans.shape)
        return SimilarSolutions(plans, learned.objectives[days], np.arange(len(days)), domains.columns)


def _inverse(chosen: Indices, size: int) -> Indices:
    """Each number's place in `chosen`, or -1. The spare last entry keeps -1 at -1."""
    inverse = np.full(size + 1, -1)
    inverse[chosen] = np.arange(len(chosen))
    return inverse


def _with_chance(probability: Floats, is_zero: Mask, chance: Floats) -> Floats:
    """The non-zero classes share this chance in their old proportions. Columns that are never zero stay as they are."""
    others = np.where(is_zero, 0.0, probability + 1e-9)
    mixed = np.where(is_zero, 1 - chance[:, None], others * (chance / others.sum(axis=1))[:, None])
    return np.where(is_zero.any(axis=1, keepdims=True), mixed, probability)
