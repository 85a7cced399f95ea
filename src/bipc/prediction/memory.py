"""The history of a series whose columns come and go: by name, by index and by family."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.history.matching.indices import split_keys
from bipc.history.matching.union import UNTRUSTED
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.names import places
from bipc.prediction.odds import expit, logit

SLOTS = 4
"""How many of a name's indices count."""

_NAME_PRIOR, _INDEX_PRIOR = 0.5, 5.0
"""A name's rate leans on that of its indices as if by this many days, and an index's on its family's likewise."""


@dataclass(frozen=True, eq=False)
class Recall:
    """What the remembered days say about some columns. Days count by their weight, and a rate is of non-zero values."""

    place: Indices
    """In the memory, or -1 for a name that is new or not to be trusted."""
    family: Indices
    """Or -1."""
    seen: Floats
    used: Floats
    """The days on which the column was there, and on which it was not zero."""
    family_rate: Floats
    index_rate: Floats
    """Columns by `SLOTS`: over the columns of the family that have the same index in that slot."""

    @property
    def rate(self) -> Floats:
        """The chance of a non-zero: the name's own rate, which leans on those of its indices and its family."""
        usual = logit(self.family_rate)
        prior = expit(usual + (logit(self.index_rate) - usual[:, None]).sum(axis=1))
        return (self.used + _NAME_PRIOR * prior) / (self.seen + _NAME_PRIOR)

    def of(self, columns: Mask) -> Recall:
        return Recall(**{name: part[columns] for name, part in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Memory:
    """A row for each solved instance of a `History`, and a column for each key that any of them had."""

    keys: tuple[str, ...]
    present: Mask
    plans: csr_array
    families: tuple[str, ...]
    family: Indices
    indices: tuple[str, ...]
    """Each names a family, a slot and a value."""
    index: Indices
    """Keys by `SLOTS`, and -1 where there is none."""

    @classmethod
    def of(cls, keys: tuple[str, ...], present: Mask, plans: csr_array) -> Memory:
        families: dict[str, int] = {}
        indices: dict[str, int] = {}
        family, index = _coded(keys, families, indices, grow=True)
        return cls(keys, present, plans, tuple(families), family, tuple(indices), index)

    @property
    def fixed(self) -> bool:
        """Whether every day had every column, under a name that can be trusted."""
        return bool(self.present.all() and self._trusted.all())

    @property
    def new_share(self) -> float:
        """Of the columns of the later half of the days, the share that no earlier day had under a trusted name."""
        half = len(self.present) // 2
        days = self.present[half:].sum(axis=0)
        new = np.where(self._trusted, (days > 0) & ~self.present[:half].any(axis=0), days)
        return float(new.sum() / max(days.sum(), 1))

    def had(self, days: Indices, keys: Sequence[str]) -> Mask:
        """For each of these days, which of the keys it had."""
        place = places(keys, self.keys)
        return self.present[days][:, place] & (place >= 0)

    def locate(self, keys: Sequence[str]) -> tuple[Indices, Indices, Indices]:
        """The place, the family and the indices of each key, with -1 for what is unknown."""
        if keys == self.keys:
            return np.where(self._trusted, np.arange(len(keys)), -1), self.family, self.index
        # A solve asks twice, to match and to predict, and splitting the new keys is the slowest part of either.
        keys = tuple(keys)
        if (found := self._latest.get(keys)) is None:
            self._latest.clear()
            found = self._latest[keys] = self._locate(keys)
        return found

    def _locate(self, keys: Sequence[str]) -> tuple[Indices, Indices, Indices]:
        place = places(keys, self.keys)
        family, index = self.family[place], self.index[place]
        if len(new := np.flatnonzero(place < 0)):
            family[new], index[new] = _coded([keys[at] for at in new.tolist()], *self._codes, grow=False)
        return np.where(self._trusted[place], place, -1), family, index

    def recall(self, place: Indices, family: Indices, index: Indices, weights: Floats) -> Recall:
        """For columns as `locate` gives them. `weights` has one for each remembered day."""
        seen = np.einsum("d,dk->k", weights.astype(np.float32), self.present).astype(float)
        used = weights @ (self.plans != 0)

        def totals(codes: Indices, values: Floats, count: int) -> Floats:
            """The last entry is zero, and stands for the code -1."""
            return np.append(np.bincount(codes + 1, values, count + 1)[1:], 0.0)

        family_seen, family_used = (totals(self.family, part, len(self.families))[family] for part in (seen, used))
        family_rate = (family_used + 0.5) / (family_seen + 1)
        index_seen, index_used = (
            totals(self.index.ravel(), np.repeat(part, SLOTS), len(self.indices))[index] for part in (seen, used)
        )
        index_rate = (index_used + _INDEX_PRIOR * family_rate[:, None]) / (index_seen + _INDEX_PRIOR)
        seen, used = (np.append(part, 0.0)[place] for part in (seen, used))
        return Recall(place, family, seen, np.minimum(used, seen), family_rate, index_rate)

    def sizes(self, recall: Recall, weights: Floats) -> Floats:
        """Each column's mean value where it was not zero. It leans on that of its family."""
        sums, used = weights @ self.plans, weights @ (self.plans != 0)
        family_sums, family_used = (np.bincount(self.family + 1, part, len(self.families) + 1) for part in (sums, used))
        usual = ((family_sums + _NAME_PRIOR) / (family_used + _NAME_PRIOR))[recall.family + 1]
        return (np.append(sums, 0.0)[recall.place] + _NAME_PRIOR * usual) / (recall.used + _NAME_PRIOR)

    def with_day(self, keys: tuple[str, ...], plan: Floats, kept: Indices) -> Memory:
        """The `kept` days and then this one. Keys that none of them has are forgotten."""
        still = np.flatnonzero(self.present[kept].any(axis=0))
        known = tuple(self.keys[at] for at in still)
        place = places(keys, known)
        new = np.flatnonzero(place < 0)
        place[new] = len(known) + np.arange(len(new))
        width = len(known) + len(new)
        present, today = np.zeros((len(kept) + 1, width), dtype=bool), np.zeros((1, width))
        present[:-1, : len(known)], present[-1, place], today[0, place] = self.present[kept][:, still], True, plan
        plans = self.plans[kept][:, still]
        plans.resize(len(kept), width)
        return Memory.of(known + tuple(keys[at] for at in new), present, vstack([plans, csr_array(today)], "csr"))

    @cached_property
    def _latest(self) -> dict[tuple[str, ...], tuple[Indices, Indices, Indices]]:
        return {}

    @cached_property
    def _codes(self) -> tuple[dict[str, int], dict[str, int]]:
        return {name: at for at, name in enumerate(self.families)}, {name: at for at, name in enumerate(self.indices)}

    @cached_property
    def _trusted(self) -> Mask:
        return ~np.fromiter(map(str.startswith, self.keys, repeat(UNTRUSTED)), bool, len(self.keys))


def shared_out(chance: Floats, group: Indices) -> Floats:
    """The chances in a "choose exactly one" row add up to 1."""
    totals = np.bincount(group + 1, chance)[group + 1]
    return np.clip(np.where(group >= 0, chance / np.maximum(totals, 1e-12), chance), 1e-4, 1 - 1e-4)


def _coded(
    keys: Sequence[str], families: dict[str, int], indices: dict[str, int], *, grow: bool
) -> tuple[Indices, Indices]:
    """Number each key's family and indices by these tables. With `grow`, new ones are added to them."""

    def code(table: dict[str, int], name: str) -> int:
        return table.setdefault(name, len(table)) if grow else table.get(name, -1)

    split = split_keys(keys)
    family = np.array([code(families, name) for name in split.families], dtype=np.int32)[split.family]
    index = np.full((len(keys), SLOTS), -1, dtype=np.int32)
    for slot, token in enumerate(split.token.T[:SLOTS]):
        has = np.flatnonzero(token >= 0)
        pairs, pair = np.unique(
            split.family[has].astype(np.int64) * len(split.tokens) + token[has], return_inverse=True
        )
        owners, values = np.divmod(pairs, max(len(split.tokens), 1))
        names = (f"{split.families[f]} {slot} {split.tokens[t]}" for f, t in zip(owners, values, strict=True))
        index[has, slot] = np.array([code(indices, name) for name in names], dtype=np.int32)[pair]
    return family, index
