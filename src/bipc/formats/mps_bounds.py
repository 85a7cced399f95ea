"""The BOUNDS section of an MPS file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from itertools import count, filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bipc.errors import BipcWarning, some_of
from bipc.formats.live import unsupported
from bipc.formats.mps_section import GAP, SIDE, Section, numbers
from bipc.mip.instance import Floats, Instance
from bipc.mip.names import reveal_all

_BOUND_KINDS = ("UP", "LO", "FX", "LI", "UI", "FR", "MI", "PL", "BV")
_COMPARED = 10_000
"""How many columns are searched for the one that a misspelt name may mean."""


def _entries(section: Section, index: Mapping[str, int]) -> tuple[NDArray[Any], NDArray[Any], Floats]:
    if semi := section.find(rf"\n[ \t]*+S([CI])(?:{GAP}\S++(?={GAP}\S++{GAP}\S))?{GAP}(\S++)"):
        raise unsupported(section.path, f"semi-{'continuous' if semi[1] == 'C' else 'integer'} columns", [semi[2]])
    _, words = next(section.lines(), (0, [""]))
    # The set name may be left out, which shows in the first line.
    unnamed = len(words) == 2 or (len(words) == 3 and words[1] in index and words[2] not in index)
    unnamed |= (
        len(words) == 3
        and words[0].upper() in _BOUND_KINDS[:5]
        and (words[1] in index or (words[2] not in index and bool(re.fullmatch(SIDE, words[2]))))
    )
    set_name = "()" if unnamed else rf"(\S++){GAP}"
    kinds, sets, names, values = section.fields(
        rf"((?i:{'|'.join(_BOUND_KINDS)})){GAP}{set_name}(\S++)(?:{GAP}({SIDE}))?",
        f"a kind of bound ({', '.join(_BOUND_KINDS)}), a set name, a column and a number such as 5.25",
    )
    section.require_one_set(sets)
    kinds = np.strings.upper(kinds.astype("U2"))
    valued = np.isin(kinds, _BOUND_KINDS[:5])
    if len(bare := names[valued & (values == "")]):
        raise section.error_about(bare[0], f"a bound of column {bare[0]} has no value. Add it.")
    return kinds, np.array(reveal_all(names.tolist()), dtype=object), numbers(np.where(valued, values, "0"))


def _with_unused(instance: Instance, names: Sequence[str]) -> Instance:
    matrix, zeros = instance.matrix, np.zeros(len(names))
    return replace(
        instance,
        cost=np.append(instance.cost, zeros),
        matrix=csr_array(
            (matrix.data, matrix.indices, matrix.indptr), (instance.num_rows, instance.num_columns + len(names))
        ),
        lower=np.append(instance.lower, zeros),
        upper=np.append(instance.upper, zeros + np.inf),
        integer=np.append(instance.integer, zeros != 0),
        column_names=(*instance.column_names, *names),
    )


def _doubt(section: Section, new: Sequence[str], unbounded: set[str]) -> None:
    """A bound on a misspelt name would be lost. Names that differ only in their digits are siblings, not slips."""
    by_letters = {re.sub("[0-9]", "", name): name for name in sorted(unbounded)[:_COMPARED]}
    for name in new[:10]:
        letters = re.sub("[0-9]", "", name)
        if letters not in by_letters and (close := get_close_matches(letters, by_letters, 1, 0.8)):
            problem = f"the model has no column {name}. Correct it to {by_letters[close[0]]}, or add it to COLUMNS."
            raise section.error_about(name, problem)
    warnings.warn(
        f"{section.path} names {some_of(new)} only under BOUNDS, which makes an unused column. Check the spelling.",
        BipcWarning,
        stacklevel=2,
    )


def bounded(instance: Instance, section: Section, lists_unused: bool) -> Instance:
    """Apply the section. `lists_unused` says that the file's writer is known to name unused columns only here."""
    index = {name: at for at, name in enumerate(instance.column_names)}
    section = section.without_comments(3, index)
    kinds, named, values = _entries(section, index)
    if new := list(dict.fromkeys(filterfalse(index.__contains__, named.tolist()))):
        if not lists_unused:
            _doubt(section, new, index.keys() - set(named))
        index.update(zip(new, count(len(index))))
        instance = _with_unused(instance, new)
    names, places = instance.column_names, section.look_up(named, index, "column")

    def columns_with(*wanted: str) -> NDArray[np.bool_]:
        return np.bincount(places[np.isin(kinds, wanted)], minlength=len(names)) > 0

    def last(default: float | Floats, entries: Floats, *wanted: str) -> Floats:
        chosen = np.flatnonzero(np.isin(kinds, wanted))[::-1]
        columns, first = np.unique(places[chosen], return_index=True)
        result = np.full(len(names), default)
        result[columns] = entries[chosen[first]]
        return result

    for kind in _BOUND_KINDS[:5]:
        if len(clash := places[(kinds == kind) & (last(0.0, values, kind)[places] != values)]):
            name = names[clash[0]]
            raise section.error_about(name, f"column {name} has two different {kind} bounds. Keep one.")

    lower_kinds, upper_kinds = ("LO", "LI", "FX", "FR", "MI"), ("UP", "UI", "FX", "FR", "PL")
    # An integer column that BOUNDS never mentions is binary, for Gurobi and HiGHS alike.
    default_upper = np.where(instance.integer & ~columns_with(*_BOUND_KINDS), 1.0, np.inf)
    lower = last(0.0, np.where(np.isin(kinds, ("FR", "MI")), -np.inf, values), *lower_kinds)
    upper = last(default_upper, np.where(np.isin(kinds, ("FR", "PL")), np.inf, values), *upper_kinds)

    binary = columns_with("BV")
    if len(clash := np.flatnonzero(binary & ((lower > 1) | (upper < 0)))):
        name = names[clash[0]]
        raise section.error_about(name, f"column {name} is binary (BV) but bounded outside [0, 1]. Keep one of them.")
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)

    if len(negative := np.flatnonzero((upper < 0) & ~columns_with(*lower_kinds))):
        lower[negative] = -np.inf
        warnings.warn(
            f"{section.path} gives a negative upper bound and no lower bound to "
            f"{some_of([names[at] for at in negative[:4]])}. The lower bound is taken as minus infinity, as Gurobi "
            "does. Add an MI or LO bound to make it plain.",
            BipcWarning,
            stacklevel=2,
        )
    return replace(instance, lower=lower, upper=upper, integer=instance.integer | columns_with("BV", "LI", "UI"))
