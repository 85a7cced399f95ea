"""The plans that a user gives `bipc.solve` to start from, as values in the model's columns."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bipc.api.result import Result
from bipc.errors import BipcWarning, InputError, some_of
from bipc.formats.text import finite_number, line_error, read_text
from bipc.mip.arrays import Floats
from bipc.mip.check import violation
from bipc.mip.instance import Instance
from bipc.mip.names import one_word
from bipc.mip.reformulate import as_stated, with_helpers
from bipc.solving.repair import Start
from bipc.solving.timeline import OWN_STARTS

GivenStart: TypeAlias = str | os.PathLike[str] | Mapping[str, float] | Result

_CALLER = 5
"""The stack level of whoever called `bipc.solve`."""


def given_starts(given: GivenStart | Sequence[GivenStart] | None, instance: Instance) -> list[Start]:
    """Names that the model lacks are skipped, and so is a start with nothing else, each with a warning."""
    sources: Sequence[object] = given if isinstance(given, list | tuple) else [] if given is None else [given]
    stated, starts = as_stated(instance) if sources else instance, []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            name = f"start {os.fspath(source)}"
        elif isinstance(source, Mapping | Result):
            name = "start" if len(sources) == 1 else f"start {number}"
        else:
            raise InputError(
                "A start must be a plan file, a mapping from column names to values, or the result of bipc.solve, "
                f"not a {type(source).__name__}."
            )
        values, unknown = named_values(source, name, stated)
        if np.isnan(values).all():
            cause = f"{instance.name} has none of its columns ({some_of(unknown)})" if unknown else "it has no values"
            _warn(f"The {name} is not used, because {cause}.")
            continue
        if unknown:
            count = f"{len(unknown):,} name{'s' * (len(unknown) > 1)}"
            _warn(f"Skipped {count} of the {name} that {instance.name} lacks ({some_of(unknown)}).")
        fault = None if np.isnan(values).any() else violation(stated, values)
        starts.append(Start(_extended(values, instance), f"The {name}", name, fault))
    return starts


def named_values(
    source: GivenStart, title: str, instance: Instance, *, published: bool = False
) -> tuple[Floats, list[str]]:
    """A plan's values, with NaN for each column that it leaves open, and its names that are no columns."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), instance, published)
    named = source.values if isinstance(source, Result) else source
    return _by_name(((key, _number(title, key, value)) for key, value in named.items()), instance)


def own_starts(starts: Sequence[Floats], instance: Instance) -> list[Start]:
    """Those that a live model holds."""
    return [
        Start(_extended(values, instance), f"The model's start ({number} of {len(starts)})", OWN_STARTS)
        for number, values in enumerate(starts, 1)
    ]


def _extended(values: Floats, instance: Instance) -> Floats:
    """No start has helper columns. They follow from a feasible one, and are left open in any other."""
    whole = with_helpers(instance, values)
    if instance.special is not None and len(whole) > len(values) and violation(instance, whole) is not None:
        whole[instance.special.helper_columns] = np.nan
    return whole


def _warn(message: str) -> None:
    warnings.warn(message, BipcWarning, stacklevel=_CALLER)


def _number(start: str, name: object, value: object) -> float:
    """None and NaN leave the column open."""
    if not isinstance(name, str):
        raise InputError(f"The {start} has a {type(name).__name__} as a key. Use the names of the columns.")
    if value is None:
        return math.nan
    if not isinstance(value, Real | np.bool_) or math.isinf(value):
        raise InputError(f"The {start} gives column {name} the value {value!r}. Give a finite number, or None.")
    return float(value)


def _positions(instance: Instance) -> dict[str, int]:
    """Also by the names that files have for them. Folded columns lie beyond the instance's."""
    names = (*instance.column_names, *instance.folded)
    return {name: at for spelling in (one_word(names), names) for at, name in enumerate(spelling)}


def _by_name(named: Iterable[tuple[str, float]], instance: Instance) -> tuple[Floats, list[str]]:
    """The values, with NaN for each column that has none, and the names that are no columns."""
    positions, values, unknown = _positions(instance), np.full(instance.num_columns, np.nan), []
    for name, value in named:
        if (at := positions.get(name)) is None:
            unknown.append(name)
        elif at < instance.num_columns:
            values[at] = value
    return values, unknown


def _from_file(path: Path, instance: Instance, published: bool) -> tuple[Floats, list[str]]:
    """Unlike a label, a start may be another day's plan, with other columns and another objective."""
    from bipc.formats.plans.formats import parse_plan  # Most solves need not wait for these.
    from bipc.formats.plans.listing import LeftOut
    from bipc.formats.plans.marks import lists_every_column
    from bipc.formats.sol import read_plan

    text, positions = read_text(path), _positions(instance)
    listing, plain = parse_plan(path, text, positions, instance.sense)
    if listing.by_position:
        return read_plan(path, instance), []
    named: dict[str, float] = {}
    for name, word, place in listing.entries:
        empty = word is None or (not word and name in positions)
        if (value := math.nan if empty else finite_number(word or "")) is not None and name not in named:
            named[name] = value
            continue
        fault = "needs a number such as 5.25. Correct the line." if value is None else "has a value already. Keep one."
        problem = f"column {name[:80]} {fault}"
        raise InputError(f"{path}: {problem}") if place is None else line_error(path, text, place, problem)
    values, unknown = _by_name(named.items(), instance)
    if listing.left_out is not LeftOut.OPEN and (not named or len(unknown) < len(named)):
        left_out = np.isnan(_by_name(((name, 0.0) for name in named), instance)[0])
        if listing.left_out is LeftOut.ZERO_IF_INTEGER:
            left_out &= instance.integer
        filled = np.where(left_out, 0.0, values)
        # A solver that leaves out zeros lists none. Other `name value` lines may be a part of a plan, or an older one.
        sparse = not plain or (listing.objective is not None and 0 not in named.values())
        if published:  # It is expected to break today's rows, so feasibility says nothing of what it means.
            sparse = not lists_every_column(text) and 0 not in named.values()
        if sparse or (not published and violation(instance, filled) is None):
            values = filled
    return np.where(instance.integer & (np.abs(values) >= 10.0**listing.digits), np.nan, values), unknown
