"""Turn the labels into classes: values for B_f, and zero plus quantile buckets for B_b."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.errors import require_choice, require_number
from bipc.history.labels import Label
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.gaps import gap
from bipc.mip.instance import Instance
from bipc.prediction.domains import Domains, mostly_large
from bipc.prediction.prediction import Prediction
from bipc.solvers import Status

_MOST_VALUES = 32
"""A column that is forced to be V1 keeps only its most frequent values as classes."""
_TIE = 1e-6
"""Objectives this close are equal: the check of a plan allows as much."""


UNSEEN = 0.1
"""A value counts as if it had been seen this much more often."""


@dataclass(frozen=True)
class TargetParams:
    variables: str = "auto"
    """V1 predicts values only, V2 predicts intervals for every general integer, and auto decides per column."""
    widest_range: int = 10
    """Labels that span more than this make a column wide."""
    buckets: int = 4
    plans: int = 3
    """How many of an instance's plans the targets may draw on. The paper uses only the best."""
    plan_gap: float = 0.02
    """A plan's weight falls evenly from the best plan's down to zero at this relative gap."""

    def __post_init__(self) -> None:
        require_choice("taxonomy.variables", self.variables, ("auto", "V1", "V2"))
        require_number("targets.widest_range", self.widest_range, least=1, most=_MOST_VALUES - 1, whole=True)
        require_number("targets.buckets", self.buckets, least=1, most=_MOST_VALUES, whole=True)
        require_number("targets.plans", self.plans, least=1, whole=True)
        require_number("targets.plan_gap", self.plan_gap, most=1, above=True)


@dataclass(frozen=True, eq=False)
class GoodPlans:
    """The plans that targets draw on. Every instance weighs the same, however many it has."""

    values: csr_array
    """A row per plan, over the integer columns."""
    weights: Floats
    """They add up to 1 for each instance."""
    starts: Indices
    """The row of each instance's best plan, which its other plans follow."""

    @classmethod
    def of(cls, labels: Sequence[Label], reference: Instance, params: TargetParams) -> GoodPlans:
        weights = [plan_weights(label, params) for label in labels]
        counts = [len(own) for own in weights]
        plans = [label.plans[:count] for label, count in zip(labels, counts, strict=True)]
        values = vstack(plans, format="csr")[:, np.flatnonzero(reference.integer)]
        values.data = np.rint(values.data)
        values.eliminate_zeros()
        return cls(values, np.concatenate(weights), np.cumsum([0, *counts[:-1]]))

    def drawn(self, table: Indices, rng: np.random.Generator) -> Indices:
        """From a row of classes per plan, one per instance: each column's comes from a plan that is drawn by weight.

        The loss is a sum over columns, so on average this trains as all the plans would, in the time and memory of one.
        """
        columns, rows = np.arange(table.shape[1]), table[self.starts]
        for row, (start, end) in zip(rows, pairwise([*self.starts, len(table)]), strict=True):
            row[:] = table[start + rng.choice(end - start, len(columns), p=self.weights[start:end]), columns]
        return rows


def plan_weights(label: Label, params: TargetParams) -> Floats:
    """The weights of the label's good plans, best first. Beside a proven optimum, only a tie is good."""
    gaps = np.array([gap(objective, label.objective) for objective in label.objectives[: params.plans]])
    weights = 1 - gaps / (_TIE if label.status == Status.OPTIMAL else params.plan_gap)
    weights = weights[weights > 0]
    return weights / weights.sum()


def fit_domains(reference: Instance, backdoor: Indices, values: csr_array, params: TargetParams) -> Domains:
    """`values` has a row per plan over the integer columns."""
    columns = np.flatnonzero(reference.integer)
    inside = np.isin(columns, backdoor, kind="table")
    by_column = values.tocsc()
    least, most = by_column.min(axis=0).toarray().ravel(), by_column.max(axis=0).toarray().ravel()
    active = np.flatnonzero(least < most)
    general = (reference.upper[columns] - reference.lower[columns] > 1) | (most - least > 1)
    wide = _wide(general & inside, most - least, params) | _wide(general & ~inside, most - least, params)
    large = np.zeros(len(columns), dtype=bool)
    for part in (general & inside, general & ~inside):
        large[part] = mostly_large(values.data[part[values.indices]])

    rows = []
    for column in active:
        seen = by_column.data[by_column.indptr[column] : by_column.indptr[column + 1]]
        has_zero = len(seen) < values.shape[0]
        rows.append(_buckets(seen, has_zero, params.buckets) if wide[column] else _values(seen, has_zero))
    tables = np.full((2, len(active), max(map(len, rows), default=1)), np.inf)
    for at, row in enumerate(rows):
        tables[:, at, : len(row)] = np.array(row).T
    constant = np.where(least == most, least, 0.0)
    linking = linking_columns(reference)[columns] & ~inside
    groups = choose_one_groups(reference, columns)
    return Domains(
        columns, inside, linking if linking.any() else ~inside, constant, wide, columns[large], groups, active, *tables
    )


def prediction_from_plan(instance: Instance, backdoor: Indices, plan: Floats) -> Prediction:
    """Predict that the integer columns take their values in this plan."""
    domains = fit_domains(instance, backdoor, csr_array(np.rint(plan[instance.integer])[None]), TargetParams())
    return Prediction.decode(instance, domains, np.zeros(domains.low.shape))


def frequencies(domains: Domains, table: Indices, weights: Floats) -> Floats:
    """How often each active column takes each class, smoothed. `table` has a row of classes per plan."""
    counts = np.zeros(domains.low.shape)
    for classes, weight in zip(table, weights, strict=True):
        counts[np.arange(len(classes)), classes] += weight
    counts = np.where(domains.valid, counts + UNSEEN, 0.0)
    return counts / counts.sum(axis=1, keepdims=True)


def class_table(domains: Domains, values: csr_array) -> Indices:
    """The class of every active column in every row of `values`."""
    active = values[:, domains.active]
    table = np.zeros(active.shape, dtype=np.int8)
    for row in range(len(table)):
        table[row] = domains.of(active[[row]].toarray()[0])
    return table


def choose_one_groups(reference: Instance, columns: Indices) -> Indices:
    """For each of these columns, its group among disjoint "choose exactly one" rows, taken shortest first."""
    matrix = reference.choose_one_rows()
    matrix = matrix[np.argsort(np.diff(matrix.indptr), kind="stable")]
    # A row that shares no column is taken in any case, and most models have only such rows.
    contested = np.bincount(matrix.indices, minlength=reference.num_columns) > 1
    taken, grouped = matrix @ contested.astype(float) == 0, np.zeros(reference.num_columns, dtype=bool)
    for row in np.flatnonzero(~taken):
        members = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if not grouped[members].any():
            taken[row] = grouped[members] = True
    group, entries = np.full(reference.num_columns, -1), matrix[np.flatnonzero(taken)].tocoo()
    group[entries.col] = entries.row
    return group[columns]


def linking_columns(reference: Instance) -> Mask:
    """The integers that stand alone against several columns in some row, as a truck does against its loads."""
    entries, count = reference.matrix.tocoo(), reference.num_rows
    whole = reference.integer[entries.col]
    linking = np.zeros(reference.num_columns, dtype=bool)
    for side, bound in ((entries.data < 0, reference.row_upper), (entries.data > 0, reference.row_lower)):
        alone = np.bincount(entries.row[side & whole], minlength=count) == 1
        against = np.bincount(entries.row[~side], minlength=count) > 1
        linking[entries.col[side & whole & (alone & against & np.isfinite(bound))[entries.row]]] = True
    return linking


def _wide(general: Mask, span: Floats, params: TargetParams) -> Mask:
    if params.variables != "auto":
        return general & (params.variables == "V2")
    wide = general & (span > params.widest_range)
    # Where most of those that vary are wide, a column with a narrow span was only seldom used.
    return general if 2 * wide.sum() > np.sum(general & (span > 0)) else wide


def _values(seen: Floats, has_zero: bool) -> list[tuple[float, float]]:
    values, counts = np.unique(seen, return_counts=True)
    kept = values[np.argsort(-counts, kind="stable")[: _MOST_VALUES - has_zero]].tolist()
    return [(value, value) for value in sorted(kept + [0.0] * has_zero)]


def _buckets(seen: Floats, has_zero: bool, count: int) -> list[tuple[float, float]]:
    """Buckets never cross zero. They leave no gaps, and the outer ones are open, to hold values never seen."""
    negative = _positive_buckets(-seen[seen < 0], round(count * np.mean(seen < 0)))
    positive = _positive_buckets(seen[seen > 0], round(count * np.mean(seen > 0)))
    mirrored = [(-high, -low) for low, high in reversed(negative)]
    return mirrored + [(0.0, 0.0)] * has_zero + positive


def _positive_buckets(seen: Floats, count: int) -> list[tuple[float, float]]:
    if not len(seen):
        return []
    ordered = sorted(seen.tolist())
    count = max(1, min(count, len(ordered) // 2))
    cuts = sorted({ordered[len(ordered) * k // count] for k in range(1, count)} - {ordered[0]})
    return [(low, above - 1) for low, above in zip([1.0, *cuts], [*cuts, np.inf], strict=True)]
