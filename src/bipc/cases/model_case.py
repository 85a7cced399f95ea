"""A case made from one model and patterns that say where its demands are."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bipc.cases.builder import with_entries
from bipc.cases.case import DEFAULT_PERTURBATION, DemandCase
from bipc.cases.perturbation import Perturbation
from bipc.errors import InputError, some_of
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.mip.reformulate import as_stated, reformulate

Patterns = str | Sequence[str]


@dataclass(frozen=True)
class _Selection:
    """Rows, matrix entries or columns, with the demand that each one follows."""

    places: Indices
    follows: Indices
    demand: Floats
    groups: list[str]


class ModelCase:
    """Instances of one model with perturbed demands. In patterns only `*` and `?` are special.

    Whether an instance is feasible depends on the slack in the model.

    Args:
        instance: The reference.
        rows: Patterns of rows whose sides are demands.
        coefficients: Patterns of rows whose coefficients are demands, or with `ROWS:COLUMNS` only those in some
            columns.
        costs: Patterns of columns whose costs vary.

    Raises:
        InputError: The model has no names, a pattern matches nothing, or nothing would vary.
    """

    def __init__(
        self, instance: Instance, *, rows: Patterns = (), coefficients: Patterns = (), costs: Patterns = ()
    ) -> None:
        if not instance.column_names:
            raise InputError(f"{instance.name} has no names for patterns to match. Name its rows and columns.")
        # Helper rows hold no demands, and their big-Ms follow from each instance's own data.
        self.name, instance = instance.name, as_stated(instance)
        # Domain features describe the reference's data, and we cannot compute them for other data.
        self._base = replace(instance, features={})
        self._sides = _select_sides(instance, _listed(rows))
        self._entries = _select_entries(instance, _listed(coefficients))
        self._costs = _select_costs(instance, _listed(costs))
        parts = (self._sides, self._entries, self._costs)
        demand = np.concatenate([part.demand for part in parts])
        if not len(demand):
            raise InputError(f"Nothing in {self.name} would vary. Give a pattern for its rows, coefficients or costs.")
        self._ends = np.cumsum([len(part.demand) for part in parts[:2]])
        groups = np.unique([group for part in parts for group in part.groups], return_inverse=True)[1]
        whole = (demand % 1 == 0) & (np.arange(len(demand)) < self._ends[1])
        self._case = DemandCase(self.name, demand, groups, self._with_demand, whole)

    def reference(self) -> Instance:
        """The model with its unperturbed data.

        Returns:
            The instance that the others vary around.
        """
        return reformulate(self._base)

    def instance(self, k: int, seed: int = 0, perturbation: Perturbation = DEFAULT_PERTURBATION) -> Instance:
        """Instance k, which does not depend on what other instances were drawn.

        Args:
            k: The instance's number, from 0.
            seed: With `k`, it decides the draw.
            perturbation: How far the demands vary.

        Returns:
            The instance.
        """
        return self._case.instance(k, seed, perturbation)

    def _with_demand(self, demand: Floats) -> Instance:
        model = self._base
        sides, entries, costs = np.split(demand, self._ends)
        if len(sides):
            model = _with_sides(model, self._sides.places, self._sides.demand, sides)
        if len(entries):
            places = self._entries.places
            values = np.copysign(entries[self._entries.follows], model.matrix.data[places])
            model = replace(model, matrix=with_entries(model.matrix, places, values))
        if len(costs):
            cost = model.cost.copy()
            cost[self._costs.places] = costs
            model = replace(model, cost=cost)
        return reformulate(model)


def _with_sides(model: Instance, rows: Indices, before: Floats, after: Floats) -> Instance:
    """Scale both sides of each row, so that an equation stays an equation and a range a range."""
    old = np.stack([model.row_lower[rows], model.row_upper[rows]])
    leads = np.abs(old) == before
    new = np.where(leads, np.copysign(after, old), old * (after / before))
    new = np.where((old == np.rint(old)) & (before % 1 == 0), np.rint(new), new)
    closed = (old[0] < old[1]) & (new[0] >= new[1])
    new[0] = np.where(closed & leads[1], new[1] - 1, new[0])
    new[1] = np.where(closed & ~leads[1], new[0] + 1, new[1])
    lower, upper = model.row_lower.copy(), model.row_upper.copy()
    lower[rows], upper[rows] = new
    return replace(model, row_lower=lower, row_upper=upper)


def _select_sides(model: Instance, patterns: Sequence[str]) -> _Selection:
    sides = np.abs([model.row_lower, model.row_upper])
    size = np.where(np.isfinite(sides), sides, 0).max(axis=0)
    problem = "rows whose sides are all zero. If the demands multiply variables, give it as a coefficients pattern"
    return _select(model, "row", model.row_names, size, patterns, problem)


def _select_costs(model: Instance, patterns: Sequence[str]) -> _Selection:
    problem = "columns that all cost nothing. Match columns of the objective"
    return _select(model, "column", model.column_names, model.cost, patterns, problem)


def _select(
    model: Instance, kind: str, names: Sequence[str], values: Floats, patterns: Sequence[str], problem: str
) -> _Selection:
    chosen = np.zeros(len(names), dtype=bool)
    for pattern in patterns:
        matched = _require_match(model, kind, names, pattern) & (values != 0)
        if not matched.any():
            raise InputError(f"In {model.name}, the pattern {pattern!r} matches only {problem}.")
        chosen |= matched
    places = np.flatnonzero(chosen)
    groups = [f"{kind} {_group(names[at])}" for at in places.tolist()]
    return _Selection(places, np.arange(len(places)), values[places], groups)


def _select_entries(model: Instance, patterns: Sequence[str]) -> _Selection:
    matrix = model.matrix
    if not patterns:
        return _Selection(np.empty(0, int), np.empty(0, int), np.empty(0), [])
    chosen = np.zeros(matrix.nnz, dtype=bool)
    for pattern in patterns:
        rows, columns = _split(model, pattern)
        matched = np.repeat(_require_match(model, "row", model.row_names, rows), np.diff(matrix.indptr))
        matched &= _require_match(model, "column", model.column_names, columns)[matrix.indices]
        if not matched.any():
            raise InputError(
                f"In {model.name}, no row that matches {rows!r} has a coefficient in a column that matches "
                f"{columns!r}. Correct the pattern {pattern!r}."
            )
        chosen |= matched
    places = np.flatnonzero(chosen)
    size, column = np.abs(matrix.data[places]), matrix.indices[places]
    _, first, follows = np.unique(_same_demand(model, column, size), return_index=True, return_inverse=True)
    groups = [f"entry {_group(model.column_names[at])}" for at in column[first]]
    return _Selection(places, follows, size[first], groups)


def _same_demand(model: Instance, column: Indices, size: Floats) -> Indices:
    """Label entries that are one demand: those of equal size in one column, or in columns that are alternatives.

    A parcel's weight stands in every leg of a route, and in every route of the row "choose one route".
    """
    matrix = model.matrix
    row = np.repeat(np.arange(model.num_rows), np.diff(matrix.indptr))
    odd = (matrix.data != 1) | ~model.binary[matrix.indices]
    chooses_one = (model.row_upper == 1) & (np.bincount(row[odd], minlength=model.num_rows) == 0)
    member, choice = matrix[np.flatnonzero(chooses_one)].T.tocsr()[column].nonzero()

    entry = np.concatenate([np.arange(len(column)), member])
    holder = np.concatenate([column, model.num_columns + choice]).astype(np.int64)
    rank = np.unique(size, return_inverse=True)[1]
    link = len(column) + np.unique(holder * len(column) + rank[entry], return_inverse=True)[1]
    graph = coo_array((np.ones(len(entry)), (entry, link)), shape=(link.max() + 1,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][: len(column)])


def _split(model: Instance, pattern: str) -> tuple[str, str]:
    """Names may hold colons too, so take the longest start of the pattern that matches rows."""
    if ":" not in pattern or _match(model.row_names, pattern).any():
        return pattern, "*"
    splits = [(pattern[:at], pattern[at + 1 :]) for at in reversed(range(len(pattern))) if pattern[at] == ":"]
    return next((split for split in splits if _match(model.row_names, split[0]).any()), splits[-1])


def _match(names: Sequence[str], pattern: str) -> Mask:
    matches = re.compile(fnmatch.translate(pattern.replace("[", "[[]"))).match
    return np.fromiter((matches(name) is not None for name in names), dtype=bool, count=len(names))


def _require_match(model: Instance, kind: str, names: Sequence[str], pattern: str) -> Mask:
    if not (matched := _match(names, pattern)).any():
        examples = {re.split(r"[\[(\d]", name, maxsplit=1)[0]: name for name in reversed(names)}
        raise InputError(
            f"The pattern {pattern!r} matches no {kind} of {model.name}, whose {kind}s have names like "
            f"{some_of(sorted(examples.values()), 8)}. Match whole names, with * for any text."
        )
    return matched


def _group(name: str) -> str:
    """The name without its last subscript: `demand[east,3]` and `demand_east_4` are in their region's group."""
    last = max(map(name.rfind, ",[(_"))
    return name[:last] if last > 0 else name.rstrip("0123456789")


def _listed(patterns: Patterns) -> list[str]:
    listed = [patterns] if isinstance(patterns, str) else list(patterns)
    if not all(isinstance(pattern, str) for pattern in listed):
        raise InputError(f"Patterns must be text, such as 'demand*', not {patterns!r}.")
    return listed
