"""Generic features (F1) from whatever varies in the data, and domain features (F2) beside them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bipc.errors import BipcWarning, some_of
from bipc.history.sets import VECTORS, difference
from bipc.mip.arrays import Floats, Indices, entries_at
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.mip.structure import Structure
from bipc.solvers import Relaxation

COMPONENTS = 48
_MOST_ENTRIES = 20_000
"""More varying entries than this are sampled for the instance features. Local features see them all."""
_CLIP = 6.0

Instances = Callable[[], Iterable[Instance]]
"""Gives the training instances anew for each pass, so that they need not be held in memory."""


def standardised(values: Floats, mean: Floats, spread: Floats) -> Floats:
    """Zero where nothing varied in training, and never huge."""
    return np.clip((values - mean) / np.where(spread > 0, spread, np.inf), -_CLIP, _CLIP).astype(np.float32)


def spread_of(values: Floats) -> Floats:
    """The standard deviation down the first axis, and zero where that is only rounding noise."""
    spread = values.std(axis=0)
    noise = 100 * np.finfo(values.dtype).eps
    return np.where(spread > noise * np.abs(values).max(axis=0) + 1e-12, spread, 0.0).astype(values.dtype)


def finite(values: Floats) -> Floats:
    return np.clip(values, -1e9, 1e9)


@dataclass(frozen=True, eq=False)
class Embedding:
    """An instance as a short vector: the principal components of its varying entries."""

    entries: Indices
    """Positions in cost, lower, upper, row_lower and row_upper, laid end to end."""
    coefficients: Indices
    """Row * columns + column, for entries of the matrix."""
    mean: Floats
    spread: Floats
    components: Floats
    scale: Floats
    """The spread along each component."""

    @classmethod
    def fit(cls, reference: Instance, instances: Instances) -> Embedding:
        starts = np.cumsum([0] + [len(getattr(reference, part)) for part in VECTORS])
        varies = np.zeros(starts[-1], dtype=bool)
        coefficients: Indices = np.zeros(0, dtype=np.int64)
        for instance in instances():
            change = difference(reference, instance).arrays
            for part, start in zip(VECTORS, starts, strict=False):
                varies[start + change.get(f"{part}.at", coefficients[:0])] = True
            if not np.array_equal(found := change.get("matrix.at", coefficients), coefficients):
                coefficients = np.union1d(coefficients, found)
        entries, coefficients = _sample(np.flatnonzero(varies)), _sample(coefficients)
        table = np.array([_gather(instance, entries, coefficients) for instance in instances()])
        mean, spread = table.mean(axis=0), spread_of(table)
        scaled = standardised(table, mean, spread).astype(float)
        # The instances are few and the entries many, so the small Gram matrix gives the components cheaply.
        if len(scaled) <= scaled.shape[1]:
            energy, vectors = np.linalg.eigh(scaled @ scaled.T)
            vectors = scaled.T @ vectors / np.sqrt(np.maximum(energy, 1e-12))
        else:
            energy, vectors = np.linalg.eigh(scaled.T @ scaled)
        kept = np.argsort(-energy)[: min(COMPONENTS, int((energy > 1e-6 * len(table)).sum()))]
        components = np.ascontiguousarray(vectors[:, kept], dtype=np.float32)
        scale = np.sqrt(energy[kept] / len(table)).astype(np.float32)
        return cls(entries, coefficients, mean, spread, components, scale)

    def widened(self, old: tuple[int, int], new: tuple[int, int]) -> Embedding:
        """For a matrix of the `new` shape, whose first rows and columns are those of the `old` one."""
        before, after = (np.cumsum([0, columns, columns, columns, rows]) for rows, columns in (old, new))
        part = np.searchsorted(before, self.entries, side="right") - 1
        rows, columns = np.divmod(self.coefficients, old[1])
        return replace(self, entries=self.entries + (after - before)[part], coefficients=rows * new[1] + columns)

    def translated(self, points: Floats, own: Structure, other: Embedding, theirs: Structure) -> Floats:
        """Points of another embedding as points of this one, as far as they still tell their instances' data."""
        rows, columns = places(own.row_names, theirs.row_names), places(own.column_names, theirs.column_names)
        height, width = len(theirs.row_names), len(theirs.column_names)
        starts = np.cumsum([0, width, width, width, height, height])
        parts = zip((columns, columns, columns, rows, rows), starts, strict=False)
        entries = np.concatenate([np.where(at >= 0, at + start, -1) for at, start in parts])[self.entries]
        row, column = np.divmod(self.coefficients, len(columns))
        row, column = rows[row].astype(np.int64), columns[column]
        coefficients = np.where((row >= 0) & (column >= 0), starts[-1] + row * width + column, -1)
        wanted, known = np.append(entries, coefficients), np.append(other.entries, starts[-1] + other.coefficients)
        common = np.isin(wanted, known)
        at = np.searchsorted(known, wanted[common])
        values = np.tile(self.mean, (len(points), 1))
        values[:, common] = other.mean[at] + other.spread[at] * (points @ other.components[at].T)
        return standardised(values, self.mean, self.spread) @ self.components

    def __call__(self, instance: Instance) -> Floats:
        return (
            standardised(_gather(instance, self.entries, self.coefficients), self.mean, self.spread) @ self.components
        )


def _sample(positions: Indices) -> Indices:
    if len(positions) <= _MOST_ENTRIES:
        return positions
    return np.sort(np.random.default_rng(0).choice(positions, _MOST_ENTRIES, replace=False))


def _gather(instance: Instance, entries: Indices, coefficients: Indices) -> Floats:
    parts, start = [], 0
    for part in VECTORS:
        vector = getattr(instance, part)
        first, last = np.searchsorted(entries, [start, start + len(vector)])
        parts.append(vector[entries[first:last] - start])
        start += len(vector)
    if len(coefficients):
        parts.append(entries_at(instance.matrix, coefficients))
    return finite(np.concatenate(parts))


def domain_values(instance: Instance, names: tuple[str, ...], fallback: Floats) -> Floats:
    """The instance's domain features, with the training mean for any that it lacks."""
    if missing := [name for name in names if name not in instance.features]:
        warnings.warn(
            f"{instance.name} lacks domain features that the bundle was fitted with ({some_of(missing)}), so their "
            "training means stand in. Pass the same features function as to fit.",
            BipcWarning,
            stacklevel=2,
        )
    return np.array([instance.features.get(name, mean) for name, mean in zip(names, fallback, strict=True)], float)


@dataclass(frozen=True, eq=False)
class LocalFeatures:
    """What the data says about each column: its cost, bounds and coefficients, and how tight its rows would be."""

    columns: Indices
    mean_plan: Floats
    """Tightness is measured at the mean of the training plans."""
    link_rows: Indices
    link_starts: Indices
    link_signs: Floats
    """The rows of each column and the signs of its coefficients, as CSR."""
    slack_mean: Floats
    slack_spread: Floats

    @classmethod
    def fit(cls, reference: Instance, columns: Indices, mean_plan: Floats, instances: Instances) -> LocalFeatures:
        links = csr_array(reference.matrix[:, columns].T)
        links.sort_indices()
        first, total, squares, count = _slack(reference, mean_plan), 0.0, 0.0, 0
        for instance in instances():
            slack = _slack(instance, mean_plan) - first
            total, squares, count = total + slack, squares + slack**2, count + 1  # type: ignore[assignment]
        mean = np.asarray(total / count)
        spread = np.sqrt(np.maximum(squares / count - mean**2, 0))
        spread[spread < 1e-6 * (1 + np.abs(mean))] = 0
        return cls(
            columns,
            mean_plan,
            links.indices,
            links.indptr,
            np.sign(links.data).astype(np.float32),
            first + mean,
            spread,
        )

    def __call__(self, instance: Instance, relaxation: Relaxation | None = None) -> Floats:
        """One row per column. A relaxation adds the LP value and the reduced cost."""
        columns = self.columns
        room = standardised(_slack(instance, self.mean_plan), self.slack_mean, self.slack_spread)
        # Positive where the row has more room than usual for the column to rise.
        signed = np.append(room[self.link_rows] * self.link_signs, np.float32(0))
        starts = self.link_starts[:-1]
        weight = np.bincount(instance.matrix.indices, np.abs(instance.matrix.data), instance.num_columns)
        parts = [
            instance.cost[columns],
            instance.lower[columns],
            instance.upper[columns],
            weight[columns],
            np.add.reduceat(signed, starts) * self._linked,
            np.minimum.reduceat(signed, starts) * self._linked,
            np.maximum.reduceat(signed, starts) * self._linked,
        ]
        if relaxation is not None:
            parts += [relaxation.values[columns], np.arcsinh(instance.sense * relaxation.reduced_costs[columns])]
        return finite(np.stack(parts, axis=1)).astype(np.float32)

    @cached_property
    def _linked(self) -> Floats:
        return (np.diff(self.link_starts) > 0).astype(np.float32)


def _slack(instance: Instance, plan: Floats) -> Floats:
    side = np.where(np.isfinite(instance.row_upper), instance.row_upper, instance.row_lower)
    return finite(side) - instance.matrix @ plan
