"""Plan files: reading any solver's into the columns of an instance, and writing ours."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bipc.atomic import atomic_file
from bipc.errors import InputError
from bipc.formats.plans.formats import parse_plan
from bipc.formats.plans.listing import LeftOut, Listing
from bipc.formats.plans.marks import require_plan_file
from bipc.formats.text import finite_number, line_error, read_text
from bipc.formats.write import spell
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.names import one_word
from bipc.mip.reformulate import as_stated, with_helpers, without_helpers

# HiGHS reads its own layout by position: six lines that it skips, then the count. To Gurobi all seven are comments.
# SCIP has no comments. It skips each line as a value for the unknown column `#`, provided that a second word follows.
_HEADER = """\
# Solution written by bipc
# Objective value = {objective!r}
# ---
# Each line below gives a column's name and its value.
# Gurobi, HiGHS and SCIP read this file as a start.
# ---
# Columns {count}
"""
_SCIP_SKIPS = ("name", "endata")
"""SCIP takes a line that starts like this for a heading, so such a column is indented."""


def read_plan(path: Path, instance: Instance) -> Floats:
    """The file's values in the order of the instance's columns, with NaN for those that it leaves open.

    A column is open if a partial start leaves it out, or if it is an integer with more digits than the format prints.
    Other values are as printed, to as few as 6 digits. Nothing is checked against the rows or bounds. No file has
    helper columns, so their values are derived from the others.
    """
    text, stated = read_text(path), as_stated(instance)
    index = positions_by_name(stated)
    listing, _ = parse_plan(path, text, index, stated.sense)
    plan = _values(path, text, listing, stated, index)
    return with_helpers(instance, np.where(stated.integer & (np.abs(plan) >= 10.0**listing.digits), np.nan, plan))


def read_sol(path: Path, instance: Instance) -> Floats:
    """The file's values in the order of the instance's columns, with zero for those left out. Nothing is checked
    against the rows or bounds."""
    text, stated = read_text(path), as_stated(instance)
    index = positions_by_name(stated)
    listing, plain = parse_plan(path, text, index, stated.sense)
    if plain:
        listing = replace(listing, objective=None)  # In a file of `name value` lines it is only a comment.
    return with_helpers(instance, np.nan_to_num(_values(path, text, listing, stated, index)))


def write_sol(path: Path, instance: Instance, values: Floats) -> None:
    """Write the model's own columns atomically, at full precision. Of existing files, only our plans are replaced."""
    values = np.asarray(values, dtype=float)
    if values.shape != (len(instance.column_names),) or not np.isfinite(values).all():
        raise InputError(f"{path} cannot be written: give one finite value for each named column of {instance.name}.")
    require_plan_file(path)
    instance, values = as_stated(instance), without_helpers(instance, values)
    objective = instance.objective(values)
    # HiGHS keeps the columns that we fold away and wants a value for each. Gurobi skips a name that it has folded.
    columns, values = (*instance.column_names, *instance.folded), np.append(values, [*instance.folded.values()])
    # Underscores stand for blanks, unless two columns would then share a name.
    if len(set(names := one_word(columns))) < len(names):
        names = columns
    with atomic_file(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_HEADER.format(objective=objective, count=len(values)))
        for name, word in zip(names, spell(values), strict=True):
            file.write(f"{' ' * name.lower().startswith(_SCIP_SKIPS)}{name} {word}\n")


def has_objective(instance: Instance, plan: Floats, stated: float) -> bool:
    """Whether a plan's objective on this instance is the stated one, up to printed precision."""
    found, terms = instance.objective(plan), float(np.abs(instance.cost) @ np.abs(plan))
    # Wide enough for numbers printed to six digits or, as CBC does, to eight decimals.
    tolerance = 1e-5 * (terms + abs(stated)) + 1e-8
    # Solvers differ on the sign of a maximum and of the constant, and some drop the constant.
    return any(abs(abs(stated) - abs(found - times * instance.offset)) <= tolerance for times in range(3))


def positions_by_name(instance: Instance) -> dict[str, int]:
    """Also by the names that files have for them. Folded columns come after the instance's own."""
    names = (*instance.column_names, *instance.folded)
    index = {name: at for at, name in enumerate(names)}
    if (words := one_word(names)) is not names:
        index = {name: at for at, name in enumerate(words)} | index
    return index


def _values(path: Path, text: str, listing: Listing, instance: Instance, index: dict[str, int]) -> Floats:
    entries = _named(path, listing, instance).entries
    values: dict[int, float] = {}
    for name, word, place in entries:
        at = index[name] if name in index else index.get(one_word((name,))[0])
        value = np.nan if word is None else finite_number(word)
        if at is None:
            problem = f"{instance.name} has no column {name[:80]}. Use this model's solution, as `name value` lines."
        elif value is None:
            problem = f"column {name} needs a number such as 5.25. Correct the line."
        elif at in values:
            problem = f"column {name} has a value already. Keep one."
        else:
            values[at] = value
            continue
        raise InputError(f"{path}: {problem}") if place is None else line_error(path, text, place, problem)

    plan = np.full(instance.num_columns, 0.0 if listing.left_out is LeftOut.ZERO else np.nan)
    if listing.left_out is LeftOut.ZERO_IF_INTEGER:
        plan[instance.integer] = 0
    own = [at for at in values if at < instance.num_columns]
    plan[own] = [values[at] for at in own]
    if listing.by_position:
        _require_objective(path, listing, instance, plan, "its columns are in another order. Use a style with names")
    elif len(own) < instance.num_columns:
        _require_objective(path, listing, instance, plan, "it is truncated or of another model. Copy it again")
    return plan


def _named(path: Path, listing: Listing, instance: Instance) -> Listing:
    """The listing with the names that its positions stand for."""
    if not listing.by_position:
        return listing
    if len(listing.entries) != instance.num_columns:
        raise InputError(
            f"{path} lists {len(listing.entries):,} values without names, and {instance.name} has "
            f"{instance.num_columns:,} columns. Write the solution in a style with names."
        )
    order = range(instance.num_columns) if instance.source_order is None else instance.source_order
    entries = [entry._replace(name=instance.column_names[at]) for entry, at in zip(listing.entries, order, strict=True)]
    return replace(listing, entries=entries)


def _require_objective(path: Path, listing: Listing, instance: Instance, plan: Floats, conclusion: str) -> None:
    if not (listing.objective is None or np.isnan(plan).any() or has_objective(instance, plan, listing.objective)):
        raise InputError(
            f"{path} states the objective {listing.objective:.10g}, but its values give "
            f"{instance.objective(plan):.10g} on {instance.name}, so {conclusion}."
        )
