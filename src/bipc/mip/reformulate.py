"""From a linear part and its special constraints to one linear instance with the same plans, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bipc.errors import InputError
from bipc.mip.arrays import Floats, Indices
from bipc.mip.check import seal_of
from bipc.mip.instance import Instance, picked
from bipc.mip.reformulation.stating import binary_columns, stated_part, with_constraints
from bipc.mip.special.constraints import Special
from bipc.mip.special.table import Kind


def reformulate(linear: Instance, constraints: Sequence[Special] = ()) -> Instance:
    """Append the helper columns and rows that state the constraints exactly. With none, `linear` comes back.

    Call it last, on an instance that has its names: the user's columns and rows keep their positions, and afterwards
    none may be dropped or moved. `dataclasses.replace` of names and metadata is safe. An instance from `as_stated`
    brings its constraints with it, and one that has its helpers already passes through.

    Raises:
        InputError: A constraint is malformed, or a column lacks a bound that the reformulation needs.
    """
    if constraints and linear.special is not None:
        raise InputError(f"{linear.name} has special constraints already. Give all of them at once.")
    stated = with_constraints(linear, constraints) if constraints else linear
    if (part := stated.special) is None or part.reformulated:
        return stated
    # Most models have no special constraints, and need not wait for these.
    from bipc.mip.reformulation.bounds import implied_bounds
    from bipc.mip.reformulation.builder import Builder
    from bipc.mip.reformulation.forms import add_form

    stated = _own_part(stated)
    stated.matrix.sum_duplicates()
    stated.matrix.eliminate_zeros()
    entries = list(part.table)
    # A reader may refuse numbers that are not finite only afterwards, with a message that names them.
    with np.errstate(invalid="ignore", over="ignore"):
        builder = Builder(stated, entries, implied_bounds(stated, part.table))
    first_helpers = []
    for at, entry in enumerate(entries):
        builder.at = at
        first_helpers.append(len(builder.lower))
        add_form(builder, entry)
    whole = builder.finished()
    columns, rows = np.arange(stated.num_columns, whole.num_columns), np.arange(stated.num_rows, whole.num_rows)
    part = replace(
        stated_part(part.table, *stated.matrix.shape),
        helper_columns=columns,
        helper_rows=rows,
        priced=np.array(first_helpers)[part.table.where(Kind.COST)],
        whole=np.append(binary_columns(part.table), columns[whole.integer[columns]]),
        seal=seal_of(whole, rows),
    )
    return replace(whole, special=part)


def as_stated(instance: Instance) -> Instance:
    """The model's own columns and rows, in its own order, with its special constraints and without helpers.

    It serves to show, check, price and write plans. A solver needs `reformulate` first.
    """
    return instance if instance.special is None or not instance.special.reformulated else _own_part(instance)


def without_helpers(instance: Instance, values: Floats) -> Floats:
    """From a value for each of the instance's columns to those of `as_stated(instance)`."""
    part = instance.special
    return values if part is None or not part.reformulated else values[..., _own_columns(instance)]


def with_helpers(instance: Instance, values: Floats) -> Floats:
    """From values of the columns of `as_stated(instance)` to a value for each of the instance's.

    NaN leaves a column open, and with it the helpers of its constraints. Nothing is checked: a plan that breaks a
    special constraint gets the helpers of the nearest case that it allows.
    """
    if (part := instance.special) is None or not part.reformulated:
        return values
    from bipc.mip.reformulation.forms import helper_values

    known = np.isfinite(values)
    filled, helpers = np.where(known, values, 0.0), []
    for entry in part.table:
        found = helper_values(entry, filled, instance.sense)
        helpers += found if not found or known[[entry.head, *entry.columns]].all() else [np.nan] * len(found)
    plan, at = instance.idle_plan(), part.helper_columns
    plan[_own_columns(instance)] = values
    plan[at] = np.clip(helpers, instance.lower[at], instance.upper[at])
    return plan


def _own_columns(instance: Instance) -> Indices:
    """The model's columns, and then any that were appended since. Padding is left out."""
    part = instance.special
    assert part is not None
    if len(part.columns) + len(part.helper_columns) == instance.num_columns:
        return part.columns
    added = (instance.lower != 0) | (instance.upper != 0)
    added[instance.matrix.indices] = True
    added[part.columns] = added[part.helper_columns] = False
    return np.append(part.columns, np.flatnonzero(added))


def _own_part(instance: Instance) -> Instance:
    part = instance.special
    assert part is not None
    added = (np.diff(instance.matrix.indptr) > 0) | (instance.row_lower != 0) | (instance.row_upper != 0)
    added[part.rows] = added[part.helper_rows] = False
    columns, rows = _own_columns(instance), np.append(part.rows, np.flatnonzero(added))
    named = bool(instance.column_names)
    place = np.full(instance.num_columns, -1)
    place[columns] = np.arange(len(columns))
    families = {name: np.sort((at := place[members])[at >= 0]) for name, members in instance.families.items()}
    return picked(
        instance,
        rows,
        columns,
        column_names=tuple(instance.column_names[at] for at in columns.tolist()) if named else (),
        row_names=tuple(instance.row_names[at] for at in rows.tolist()) if named else (),
        families={name: members for name, members in families.items() if len(members)},
        source_order=None,
        special=stated_part(part.table, len(rows), len(columns)),
    )
