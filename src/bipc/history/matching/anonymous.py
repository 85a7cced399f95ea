"""Names that only count, such as `x17`: noticing that they mean something else each day, and keys that do not."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from bipc.history.matching.pairing import Pairing, column_data, row_data
from bipc.history.matching.refinement import pair_exactly
from bipc.history.matching.resemblance import pair_roughly
from bipc.mip.arrays import Indices
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.storage import Arrays

_COUNTING = re.compile(r"(?:[A-Za-z]|_?(?i:var|col|column)_?|_[A-Za-z])?[0-9]+|[A-Z][0-9]+\([0-9]+\)")
"""The last form is Gurobi's, in files for which it has to replace the user's names."""
_VECTORS = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")

Verdict = Literal["stable", "moved", "lost"]


@dataclass(frozen=True)
class AnonymousParams:
    compared_days: int = 3
    """How many pairs of days vote on whether names are stable."""
    same: float = 0.98
    """From this share on, two patterns or two pairings count as the same."""
    matched: float = 0.5
    """A pairing must keep this share of the entries in place."""
    far_more: float = 2.0
    """Names are overruled only if they disagree this many times as much as the pairing does."""
    clear: float = 0.6
    """Data drawn anew each day can be paired closely too, but seldom with one candidate far ahead of the next."""
    few_rows: int = 3000
    """Up to this size, a doubtful exact pairing is compared with the rough one, which is much slower."""
    growth: float = 1.5
    """The anchor takes in the columns of other days up to this multiple of its size."""


PARAMS = AnonymousParams()


def anonymous(instance: Instance) -> bool:
    """Whether nearly all column names are a letter and a count."""
    names = instance.column_names[:: instance.num_columns // 500 + 1]
    return bool(names) and sum(_COUNTING.fullmatch(name) is not None for name in names) >= 0.8 * len(names)


def pair(today: Instance, anchor: Instance) -> Pairing:
    """Pair columns and rows by structure and data alone."""
    exact = pair_exactly(today, anchor)
    if exact and (exact.clear >= PARAMS.same or today.num_rows > PARAMS.few_rows):
        return exact
    rough = pair_roughly(today, anchor)
    # The pattern is also the same if one customer has replaced another, and only the rough pairing leaves those out.
    if exact and (
        rough.pattern_share(today, anchor) < PARAMS.matched
        or rough.data_gap(today, anchor) >= exact.data_gap(today, anchor)
    ):
        return exact
    return rough


def judge(samples: Sequence[Instance]) -> Verdict:
    """Whether anonymous names keep their meaning, or else whether structure and data can stand in for them."""
    # The pairs share no day where there are enough, so that an odd day spoils one vote only.
    starts = range(0, len(samples) - 1, 2 if len(samples) >= 2 * PARAMS.compared_days else 1)[: PARAMS.compared_days]
    votes: list[Verdict] = []
    for at in starts:
        votes.append(_judge_pair(samples[at + 1], samples[at]))
        if 2 * votes.count(votes[-1]) > len(starts):
            return votes[-1]
    if "moved" in votes:
        return "moved"
    return "stable"


def _judge_pair(today: Instance, before: Instance) -> Verdict:
    names = Pairing.by_name(today, before)
    by_name = names.pattern_share(today, before)
    if by_name >= PARAMS.same and not _looks_reordered(today, before, names):
        return "stable"
    pairing = pair(today, before)
    by_pairing = pairing.pattern_share(today, before)
    if by_pairing >= PARAMS.matched:
        if min(_agreement(pairing.columns, names.columns), _agreement(pairing.rows, names.rows)) >= PARAMS.same:
            return "stable"
        if PARAMS.same - by_name > PARAMS.far_more * (1 - by_pairing) or by_name < PARAMS.matched:
            return "moved"
        nearer = names.data_gap(today, before) > PARAMS.far_more * pairing.data_gap(today, before)
        if nearer and pairing.clear >= PARAMS.clear:
            return "moved"
    return "stable" if by_name >= PARAMS.matched or _costs_stay(today, before, names) else "lost"


def _agreement(found: Indices, named: Indices) -> float:
    return float(np.mean((found == named) | (found < 0))) if len(found) else 1.0


def _looks_reordered(today: Instance, before: Instance, names: Pairing) -> bool:
    """Whether sorting brings the days' data much closer together. If not, no pairing will."""
    as_named = as_sorted = 0.0
    for places, data in ((names.columns, column_data), (names.rows, row_data)):
        new, old = data(today)[places >= 0], data(before)[places[places >= 0]]
        as_named += np.abs(new - old).sum()
        as_sorted += np.abs(np.sort(new, axis=0) - np.sort(old, axis=0)).sum()
    return as_named > PARAMS.far_more * as_sorted + 1e-6


def _costs_stay(today: Instance, before: Instance, names: Pairing) -> bool:
    """Columns can keep their meaning while all the rows are new. Their costs then show it."""
    known = names.columns >= 0
    new, old = today.cost[known], before.cost[names.columns[known]]
    return bool(known.mean() > PARAMS.matched and 4 * np.abs(new - old).sum() < np.abs(new - np.median(new)).sum())


def placeholders(instance: Instance, columns: Indices, rows: Indices) -> tuple[list[str], list[str]]:
    """Keys for these columns and rows that claim no identity: `?`, the structural family, and a rank in it."""
    counts: dict[str, int] = {}
    keys = []
    for family in _families(instance)[columns].tolist() if len(columns) else ():
        counts[family] = counts.get(family, -1) + 1
        keys.append(f"?{family}[{counts[family]}]")
    return keys, [f"?row[{rank}]" for rank in range(len(rows))]


def _families(instance: Instance) -> NDArray[np.object_]:
    family = np.full(instance.num_columns, "continuous", object)
    for name, members in integer_families(replace(instance, column_names=(), row_names=(), families={})).items():
        family[members] = name
    return family


@dataclass(frozen=True, eq=False)
class Anchor:
    """The instance that every day is paired with. Its names are the keys: a structural family and a number."""

    instance: Instance

    @classmethod
    def of(cls, samples: Sequence[Instance]) -> Anchor:
        """A day of middling size, with the columns and rows that only other days have."""
        first = anchor = sorted(samples, key=lambda sample: sample.matrix.nnz)[len(samples) // 2]
        for sample in samples:
            if sample.matrix.shape == first.matrix.shape and sample.matrix.nnz == first.matrix.nnz:
                continue
            pairing = pair(sample, anchor)
            size = anchor.num_columns + (pairing.columns < 0).sum()
            if size <= PARAMS.growth * first.num_columns and pairing.pattern_share(sample, anchor) >= PARAMS.matched:
                anchor = _extended(anchor, sample, pairing)
        columns = tuple(f"{family}[{at}]" for at, family in enumerate(_families(anchor).tolist()))
        rows = tuple(f"row[{at}]" for at in range(anchor.num_rows))
        vectors = {part: getattr(anchor, part) for part in _VECTORS}
        return cls(Instance(matrix=anchor.matrix, column_names=columns, row_names=rows, **vectors))

    def keys(self, today: Instance) -> tuple[tuple[str, ...], tuple[str, ...]] | None:
        """The keys of today's columns and rows, or None if it is too unlike the anchor."""
        pairing = pair(today, self.instance)
        if pairing.pattern_share(today, self.instance) < PARAMS.matched / 2:
            return None
        new_columns, new_rows = placeholders(
            today, np.flatnonzero(pairing.columns < 0), np.flatnonzero(pairing.rows < 0)
        )
        return (
            _picked(self.instance.column_names, pairing.columns, new_columns),
            _picked(self.instance.row_names, pairing.rows, new_rows),
        )

    def arrays(self) -> Arrays:
        one = self.instance
        names = json.dumps([one.column_names, one.row_names], separators=(",", ":")).encode()
        arrays = {"entries": one.matrix.data, "entry_columns": one.matrix.indices, "row_starts": one.matrix.indptr}
        return arrays | {part: getattr(one, part) for part in _VECTORS} | {"names": np.frombuffer(names, np.uint8)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Anchor:
        columns, rows = json.loads(arrays["names"].tobytes())
        matrix = csr_array(
            (arrays["entries"], arrays["entry_columns"], arrays["row_starts"]), (len(rows), len(columns))
        )
        matrix.check_format()
        vectors: dict[str, Any] = {part: arrays[part] for part in _VECTORS}
        return cls(Instance(matrix=matrix, column_names=tuple(columns), row_names=tuple(rows), **vectors))


def _picked(names: tuple[str, ...], places: Indices, others: list[str]) -> tuple[str, ...]:
    """The names at these places, and the others in turn where there is no place."""
    places = np.where(places < 0, len(names) + np.cumsum(places < 0) - 1, places)
    return tuple(np.array([*names, *others], object)[places].tolist())


def _extended(anchor: Instance, day: Instance, pairing: Pairing) -> Instance:
    """The anchor with the day's unpaired columns and rows added."""
    new_columns, new_rows = pairing.columns < 0, pairing.rows < 0
    columns = np.where(new_columns, anchor.num_columns + np.cumsum(new_columns) - 1, pairing.columns)
    rows = np.where(new_rows, anchor.num_rows + np.cumsum(new_rows) - 1, pairing.rows)
    old, new = anchor.matrix.tocoo(), day.matrix.tocoo()
    added = new_columns[new.col] | new_rows[new.row]
    places = (np.concatenate([old.row, rows[new.row[added]]]), np.concatenate([old.col, columns[new.col[added]]]))
    shape = (anchor.num_rows + new_rows.sum(), anchor.num_columns + new_columns.sum())
    matrix = csr_array(coo_array((np.concatenate([old.data, new.data[added]]), places), shape))

    vectors: dict[str, Any] = {
        part: np.concatenate([getattr(anchor, part), getattr(day, part)[new_rows if "row" in part else new_columns]])
        for part in _VECTORS
    }
    return Instance(matrix=matrix, **vectors)
