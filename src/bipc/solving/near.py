"""From the re-planning arguments of `bipc.solve` to a `Replan`."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import translate

import numpy as np

from bipc.api.result import Result
from bipc.errors import BipcWarning, InputError, require_number, some_of
from bipc.mip.arrays import Floats, Mask
from bipc.mip.instance import Instance
from bipc.mip.names import one_word
from bipc.mip.reformulate import as_stated
from bipc.planning.replan import Replan
from bipc.solving.starts import GivenStart, named_values

_FRACTIONAL = 1e-3
"""Further from a whole number than any solver's tolerance."""
_AS_PYOMO_WRITES = str.maketrans("[],", "()_")
"""Pyomo's `x[a,1]` is the column `x(a_1)`."""
_CALLER = 5
"""The stack level of whoever called `bipc.solve`."""


@dataclass(frozen=True)
class Near:
    """The arguments as they were given."""

    plan: GivenStart | None = None
    change_cost: float | None = None
    max_changes: int | None = None
    freeze: str | Sequence[str] | None = None

    def check(self, spelled: Mapping[str, str] = {}) -> None:
        """All that needs no model. `spelled` has the arguments' names on the command line."""
        given = {"change_cost": self.change_cost, "max_changes": self.max_changes, "freeze": self.patterns or None}
        for name, value in given.items():
            if value is not None and name != "freeze":
                require_number(spelled.get(name, name), _plain(value), whole=name == "max_changes")
            if value is not None and self.plan is None:
                near = spelled.get("near", "near")
                raise InputError(f"{spelled.get(name, name)} needs {near}, which names the published plan.")
        if not isinstance(self.plan, str | os.PathLike | Mapping | Result | None):
            raise InputError(
                "near must be one plan: a file, a mapping from column names to values, or the result of bipc.solve, "
                f"not a {type(self.plan).__name__}."
            )

    @property
    def patterns(self) -> list[str]:
        patterns = self.freeze if isinstance(self.freeze, list | tuple | set) else [self.freeze]
        if self.freeze is not None and not all(isinstance(one, str) for one in patterns):
            raise InputError(f"freeze must be a pattern such as 'work[*,0]', or a list of them, not {self.freeze!r}.")
        return [one for one in patterns if isinstance(one, str)]

    def replan(self, instance: Instance) -> Replan | None:
        if self.plan is None:
            return None
        stated = as_stated(instance)
        title = "published plan" + (f" {os.fspath(self.plan)}" if isinstance(self.plan, str | os.PathLike) else "")
        values = _checked(title, stated, *named_values(self.plan, title, stated, published=True))
        own = np.arange(instance.num_columns) if instance.special is None else instance.special.columns
        published, frozen = np.full(instance.num_columns, np.nan), np.zeros(instance.num_columns, dtype=bool)
        published[own] = values
        for pattern in self.patterns:
            frozen[own] |= _matching(pattern, title, stated, values)
        cost = None if self.change_cost is None else float(self.change_cost)
        most = None if self.max_changes is None else int(self.max_changes)
        return Replan(published, instance.integer & ~np.isnan(published), frozen, cost, most)


def _plain(number: object) -> object:
    return number.item() if isinstance(number, np.generic) else number


def _checked(title: str, instance: Instance, values: Floats, gone: list[str]) -> Floats:
    """With whole integers. Columns may have come and gone, but most of the plan or of the model must be shared."""
    known, remedy = ~np.isnan(values), f"Give a plan of this model, with names such as {some_of(instance.column_names)}"
    if not known.any() and not gone:
        raise InputError(f"The {title} has no values. {remedy}")
    if len(gone) > known.sum() and 2 * known.sum() < instance.num_columns:
        raise InputError(
            f"The {title} is of another model: {instance.name} lacks {len(gone):,} of its "
            f"{len(gone) + known.sum():,} columns ({some_of(gone)}). {remedy}"
        )
    if len(bad := np.flatnonzero(instance.integer & (np.abs(values - np.rint(values)) > _FRACTIONAL))):
        name, value = instance.column_names[bad[0]], values[bad[0]]
        raise InputError(f"The {title} gives the integer column {name} the value {value:.10g}. {remedy}")
    if gone:
        _warn(f"{instance.name} lacks {_columns(len(gone))} of the {title} ({some_of(gone)}). None counts as a change.")
    if new := [instance.column_names[at] for at in np.flatnonzero(instance.integer & ~known)]:
        _warn(
            f"The {title} has no value for {_columns(len(new), 'integer ')} ({some_of(new)}). "
            "None is frozen or counts as a change."
        )
    return np.where(instance.integer, np.rint(values), values) + 0.0


def _matching(pattern: str, title: str, instance: Instance, values: Floats) -> Mask:
    """Only `*` and `?` are special, as in the patterns of families."""
    names = instance.column_names
    for spelling in (pattern, pattern.translate(_AS_PYOMO_WRITES)):
        matches = re.compile(translate(spelling.replace("[", "[[]"))).match
        found = np.array([any(map(matches, both)) for both in zip(names, one_word(names), strict=True)])
        if found.any():
            break
    else:
        examples = [names[at] for at in np.flatnonzero(instance.integer)[:4]] or names
        raise InputError(
            f"The pattern {pattern!r} to freeze matches no column of {instance.name}. "
            f"Write it for names such as {some_of(examples)}, with * for any text."
        )
    if np.isnan(values[found]).all():
        raise InputError(f"The {title} has no value for any column that the pattern {pattern!r} would freeze.")
    return found & ~np.isnan(values)


def _columns(count: int, kind: str = "") -> str:
    return f"{count:,} {kind}column{'s' * (count != 1)}"


def _warn(message: str) -> None:
    warnings.warn(message, BipcWarning, stacklevel=_CALLER + 1)
