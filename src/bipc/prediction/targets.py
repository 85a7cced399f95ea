"""Turn the labels into classes: values for B_f, and zero plus quantile buckets for B_b."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.dataset.labels import Label
from bipc.errors import require_choice, require_number
from bipc.mip.instance import Floats, Indices, Instance, Mask
from bipc.prediction.domains import Domains, mostly_large
from bipc.prediction.prediction import Prediction

_MOST_VALUES = 32
"""A column that is forced to be V1 keeps only its most frequent values as classes."""


@dataclass(frozen=True)
class TargetParams:
    variables: str = "auto"
    """V1 predicts values only, V2 predicts intervals for every general integer, and auto decides per column."""
    widest_range: int = 10
    """Labels that span more than this make a column wide."""
    buckets: int = 4

    def __post_init__(self) -> None:
        require_choice("taxonomy.variables", self.variables, ("auto", "V1", "V2"))
        require_number("targets.widest_range", self.widest_range, least=1, most=_MOST_VALUES - 1, whole=True)
        require_number("targets.buckets", self.buckets, least=1, most=_MOST_VALUES, whole=True)


def integer_values(labels: Sequence[Label], reference: Instance) -> csr_array:
    """One row per label: its best plan on the integer columns."""
    values = vstack([label.plans[[0]] for label in labels], format="csr")[:, np.flatnonzero(reference.integer)]
    values.data = np.rint(values.data)
    values.eliminate_zeros()
    return values


def fit_domains(reference: Instance, backdoor: Indices, values: csr_array, params: TargetParams) -> Domains:
    """`values` has a row per label over the integer columns."""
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


def frequencies(domains: Domains, table: Indices) -> Floats:
    """How often each active column takes each class, smoothed. `table` has one row of classes per label."""
    counts = np.stack([(table == k).sum(axis=0) for k in range(domains.low.shape[1])], axis=1)
    counts = np.where(domains.valid, counts + 0.1, 0.0)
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
    group, count = np.full(reference.num_columns, -1), 0
    for row in np.argsort(np.diff(matrix.indptr), kind="stable"):
        members = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if group[members].max() < 0:
            group[members] = count
            count += 1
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
