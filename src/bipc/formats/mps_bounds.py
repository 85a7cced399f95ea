"""The BOUNDS section of an MPS file."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from bipc.errors import BipcWarning, some_of
from bipc.formats.model_text import ModelText
from bipc.formats.mps_section import error_about, require_one_set
from bipc.formats.mps_table import SIDE, Table, codes, numbers
from bipc.formats.vocabulary import Vocabulary
from bipc.formats.words import Growing
from bipc.formats.writers import mps_writer
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.names import reveal_all

_VALUED = ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
_KINDS = (*_VALUED, "FR", "MI", "PL", "BV")
_EXPECTED = f"a kind of bound ({', '.join(_KINDS)}), a set name, a column and a number such as 5.25"
_LIST_UNUSED_COLUMNS = ("PuLP", "OR-Tools")
"""These writers name an unused column only under BOUNDS."""
_COMPARED = 10_000
"""How many columns are searched for the one that a misspelt name may mean."""


class Entries(NamedTuple):
    """One for each line."""

    kinds: Indices
    columns: Indices
    values: Floats


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Mask
    semi_continuous: Mask


def read_bounds(text: ModelText, tables: Iterable[Table], columns: Vocabulary) -> Entries:
    """Columns that only this section names are added to `columns`."""
    all_kinds, places, all_values = Growing(np.int8), Growing(np.int32), Growing(np.float64)
    sets, field = Vocabulary(), 0
    for table in filter(None, tables):
        table = table.without_comments(3, columns)
        field = field or (2 if _has_set_name(table.line(0), columns) else 1)
        kinds, valued = codes(table.field(0), _KINDS), table.counts == field + 2
        values = np.zeros(len(table))
        values[valued] = numbers(table[valued].field(field + 1), SIDE)
        table.require((kinds >= 0) & (valued | (table.counts == field + 1)) & ~np.isnan(values), _EXPECTED)
        if len(bare := np.flatnonzero((kinds < len(_VALUED)) & ~valued)):
            raise table.error(bare[0], f"a bound of column {table.line(bare[0])[field]} has no value. Add it.")
        if field == 2:
            sets.add(table.field(1)[~table.field(1).repeats()])
        all_kinds.add(kinds)
        places.add(columns.add(table.field(field)))
        all_values.add(values)
    require_one_set(text, "BOUNDS", sets)
    return Entries(all_kinds.take(), places.take(), all_values.take())


def bounds_of(text: ModelText, entries: Entries, columns: Vocabulary, marked: Mask) -> Bounds:
    """Each column's bounds and kind. `marked` has the integer markers."""
    kinds, places, values = entries

    def of_kind(*wanted: str) -> Mask:
        return np.array([kind in wanted for kind in _KINDS])[kinds]

    def columns_with(*wanted: str) -> Mask:
        return np.bincount(places[of_kind(*wanted)], minlength=len(columns)) > 0

    def last(default: float | Floats, entries: Floats, *wanted: str) -> Floats:
        result, chosen = np.full(len(columns), default), of_kind(*wanted)
        result[places[chosen]] = entries[chosen]  # Of several values for one place, NumPy keeps the last.
        return result

    mentioned = columns_with(*_KINDS)
    if len(columns) > len(marked) and mps_writer(text) not in _LIST_UNUSED_COLUMNS:
        _doubt(text, columns.words[len(marked) :].decoded(), columns.words[~mentioned].decoded())
    marked = np.pad(marked, (0, len(columns) - len(marked)))
    for kind in _VALUED:
        if not (chosen := of_kind(kind)).any():
            continue
        if len(clash := places[chosen & (last(0.0, values, kind)[places] != values)]):
            name = columns.name(clash[0])
            raise error_about(text, ["BOUNDS"], f"column {name} has two different {kind} bounds. Keep one.", name)

    lower_kinds, upper_kinds = ("LO", "LI", "FX", "FR", "MI"), ("UP", "UI", "FX", "FR", "PL", "SC", "SI")
    # An integer column that BOUNDS never mentions is binary, for Gurobi and HiGHS alike.
    default_upper = np.where(marked & ~mentioned, 1.0, np.inf)
    lower = last(0.0, np.where(of_kind("FR", "MI"), -np.inf, values), *lower_kinds)
    upper = last(default_upper, np.where(of_kind("FR", "PL"), np.inf, values), *upper_kinds)

    binary = columns_with("BV")
    if len(clash := np.flatnonzero(binary & ((lower > 1) | (upper < 0)))):
        name = columns.name(clash[0])
        raise error_about(
            text, ["BOUNDS"], f"column {name} is binary (BV) but bounded outside [0, 1]. Keep one of them.", name
        )
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)

    if len(negative := np.flatnonzero((upper < 0) & ~columns_with(*lower_kinds))):
        lower[negative] = -np.inf
        warnings.warn(
            f"{text.path} gives a negative upper bound and no lower bound to "
            f"{some_of(reveal_all(columns.words[negative[:4]].decoded()))}. The lower bound is taken as minus "
            "infinity, as Gurobi does. Add an MI or LO bound to make it plain.",
            BipcWarning,
            stacklevel=2,
        )
    return Bounds(lower, upper, marked | columns_with("BV", "LI", "UI", "SI"), columns_with("SC", "SI"))


def _has_set_name(first_line: Sequence[str], columns: Vocabulary) -> bool:
    if len(first_line) != 3:
        return len(first_line) != 2
    kind, second, third = first_line
    if kind.upper() in _VALUED:
        return second not in columns and (third in columns or not re.fullmatch(SIDE, third))
    return second not in columns or third in columns


def _doubt(text: ModelText, new: Sequence[str], unbounded: Sequence[str]) -> None:
    """A bound on a misspelt name would be lost. Names that differ only in their digits are siblings, not slips."""
    by_letters = {re.sub("[0-9]", "", name): name for name in sorted(unbounded)[:_COMPARED]}
    for name in new[:10]:
        letters = re.sub("[0-9]", "", name)
        if letters not in by_letters and (close := get_close_matches(letters, by_letters, 1, 0.8)):
            problem = f"the model has no column {name}. Correct it to {by_letters[close[0]]}, or add it to COLUMNS."
            raise error_about(text, ["BOUNDS"], problem, name)
    warnings.warn(
        f"{text.path} names {some_of(reveal_all(new))} only under BOUNDS, which makes an unused column. "
        "Check the spelling.",
        BipcWarning,
        stacklevel=2,
    )
