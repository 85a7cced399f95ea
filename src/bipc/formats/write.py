"""Writing an instance as free MPS."""

from __future__ import annotations

import gzip
import json
import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from bipc.atomic import atomic_file
from bipc.errors import InputError, some_of
from bipc.formats.mps import FEATURE_COMMENT
from bipc.formats.write_special import SpecialSections
from bipc.mip.arrays import Floats, Mask
from bipc.mip.check import means_special
from bipc.mip.instance import Instance
from bipc.mip.names import one_word, repeated, unused
from bipc.mip.reformulate import as_stated

_Words = NDArray[np.object_]
_LINES_AT_ONCE = 2**18


def write_mps(instance: Instance, path: Path) -> None:
    """Write `.mps` or `.mps.gz` atomically. The same instance always gives the same bytes.

    Special constraints are written as the model states them, in Gurobi's sections, and their helpers are left out.
    """
    if not path.name.lower().endswith((".mps", ".mps.gz")):
        raise InputError(f"{path} cannot be written as a model. End its name in .mps or .mps.gz.")
    compressed = path.suffix.lower() == ".gz"
    with (
        atomic_file(path) as scratch,
        scratch.open("wb") as file,
        gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0) if compressed else nullcontext(file) as stream,
    ):
        for part in _parts(instance):
            stream.write(part.encode())


def spell(values: Floats) -> _Words:
    """The shortest text that reads back as each value. Models repeat few values, so each is formatted once."""
    unique, inverse = np.unique(np.nan_to_num(values + 0.0, nan=np.nan, posinf=1e30, neginf=-1e30), return_inverse=True)
    return np.array([repr(value).removesuffix(".0") for value in unique.tolist()], dtype=object)[inverse]


def _special_sections(instance: Instance) -> SpecialSections | None:
    if (part := instance.special) is None or not means_special(instance):
        return None
    stated = as_stated(instance)
    columns = _names(stated, stated.column_names, stated.num_columns, "C")
    rows = _names(stated, stated.row_names, stated.num_rows, "R")
    return SpecialSections(replace(stated, column_names=tuple(columns), row_names=tuple(rows)), list(part.table))


def _parts(instance: Instance) -> Iterator[str]:
    if special := _special_sections(instance):
        instance = special.linear
    columns = _names(instance, instance.column_names, instance.num_columns, "C")
    rows = _names(instance, instance.row_names, instance.num_rows, "R")
    taken = {*rows, *columns}  # HiGHS tells a set name from a row or column only by looking it up.
    objective = unused("OBJ", taken)
    for name, value in instance.features.items():
        if not math.isfinite(value):
            raise InputError(f"{instance.name}: feature {name} is {value}. Give it a finite value.")
        yield f"{FEATURE_COMMENT}{json.dumps(name)} {float(value)!r}\n"
    yield f"NAME {one_word((instance.name,))[0]}\n"
    if instance.maximize:
        yield "OBJSENSE\n    MAX\n"

    kinds, side, span = _row_sides(instance, rows)
    yield f"ROWS\n N  {objective}\n"
    yield from _lines(" ", kinds, "  ", rows)
    yield "COLUMNS\n"
    yield from _columns(instance, columns, np.concatenate([np.array([objective], dtype=object), rows]))
    yield "RHS\n"
    start = f"    {unused('RHS', taken)}  "
    if instance.offset:
        yield f"{start}{objective}  {-float(instance.offset)!r}\n"
    yield from _lines(start, rows[side != 0], "  ", spell(side[side != 0]))
    if span.any():
        yield "RANGES\n"
        yield from _lines(f"    {unused('RNG', taken)}  ", rows[span > 0], "  ", spell(span[span > 0]))
    yield "BOUNDS\n"
    semi = special.semi if special else np.zeros(instance.num_columns, dtype=bool)
    yield from _bounds(instance, columns, unused("BND", taken), semi)
    if special:
        yield from special.text()
    yield "ENDATA\n"


def _names(instance: Instance, names: tuple[str, ...], count: int, prefix: str) -> _Words:
    words = one_word(names) or tuple(f"{prefix}{at}" for at in range(count))
    if twice := repeated(words):
        raise InputError(f"{instance.name} would have one name twice in a file ({some_of(twice)}). Rename one.")
    return np.array(words, dtype=object)


def _row_sides(instance: Instance, rows: _Words) -> tuple[NDArray[Any], Floats, Floats]:
    lower, upper = instance.row_lower, instance.row_upper
    if len(crossed := rows[lower > upper]):
        raise InputError(f"{instance.name}: the sides of row {crossed[0]} cross, which MPS cannot say. Correct them.")
    span = np.where(np.isfinite(lower) & np.isfinite(upper), upper - lower, 0.0)
    # A reader works out a range's far side, so state the side nearer zero: the other then loses the least.
    # A free row becomes `<= 1e30`, since readers drop further N rows.
    from_below = np.abs(lower) < np.abs(upper)
    kinds = np.where(lower == upper, "E", np.where(from_below, "G", "L"))
    return kinds, np.where(from_below, lower, upper), span


def _columns(instance: Instance, columns: _Words, rows: _Words) -> Iterator[str]:
    # A column with no entries exists only if its zero cost is written.
    listed = np.flatnonzero((instance.cost != 0) | (np.bincount(instance.matrix.indices, minlength=len(columns)) == 0))
    cost = csr_array((instance.cost[listed], listed, [0, len(listed)]), shape=(1, len(columns)))
    matrix = vstack([cost, instance.matrix], format="csr").tocsc()
    starts = "    " + columns + "  "
    before = np.concatenate([[False], instance.integer[:-1]])
    fields = np.repeat(starts, np.diff(matrix.indptr))
    for at in np.flatnonzero(instance.integer != before):
        fields[matrix.indptr[at]] = _marker("INTORG" if instance.integer[at] else "INTEND") + starts[at]
    yield from _lines(fields, rows[matrix.indices], "  ", spell(matrix.data))
    if instance.integer[-1:].any():
        yield _marker("INTEND")


def _marker(kind: str) -> str:
    return f"    MARKER  'MARKER'  '{kind}'\n"


def _bounds(instance: Instance, columns: _Words, set_name: str, semi: Mask) -> Iterator[str]:
    lower, upper = instance.lower, instance.upper
    fixed, no_lower, no_upper = (lower == upper) & ~semi, lower == -np.inf, (upper == np.inf) & ~semi
    for kind, chosen in (
        ("FR", no_lower & no_upper),
        ("MI", no_lower & ~no_upper),
        ("PL", instance.integer & ~no_lower & no_upper),  # Or readers make it binary.
    ):
        yield from _lines(f" {kind} {set_name}  ", columns[chosen])
    for kind, chosen, values in (
        ("FX", fixed, lower),
        ("LO", ~fixed & ~no_lower & ((lower != 0) | (upper < 0)), lower),
        ("UP", ~fixed & ~no_upper & ~semi, upper),
        ("SC", semi, upper),
    ):
        yield from _lines(f" {kind} {set_name}  ", columns[chosen], "  ", spell(values[chosen]))


def _lines(*fields: str | NDArray[Any]) -> Iterator[str]:
    """Lines made of the fields side by side, in blocks. A string is the same on every line."""
    count = next(len(field) for field in fields if not isinstance(field, str))
    for start in range(0, count, _LINES_AT_ONCE):
        block = np.empty((min(_LINES_AT_ONCE, count - start), len(fields) + 1), dtype=object)
        for at, field in enumerate((*fields, "\n")):
            block[:, at] = field if isinstance(field, str) else field[start : start + _LINES_AT_ONCE]
        yield "".join(block.ravel().tolist())
