"""The family and the indices of each column, for tables. Unlike in matching, every index is kept as it is written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bipc.errors import InputError, some_of
from bipc.history.matching.indices import split_keys
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance

_QUOTED = r"""'[^']*'(?=[,\])}]|$)|"[^"]*"(?=[,\])}]|$)"""
_IN_BRACKETS = re.compile(rf"""[ _]*({_QUOTED})|([^,\[\](){{}}]+)""")
_RUNNING_NUMBER = re.compile(r"(?<=[\])])#\d+$")
_AFTER_FAMILY = re.compile(r"[\W\d_]|$")


def families(instance: Instance) -> list[str]:
    """For each column, continuous ones too. They are those of `bipc inspect` wherever a name begins with one."""
    names = instance.column_names
    split = split_keys(names)
    found = [split.families[at] for at in split.family.tolist()]
    for kind in (instance.integer, ~instance.integer):
        for family, columns in integer_families(replace(instance, integer=kind)).items():
            for at in columns.tolist():
                if _begins_with(names[at], family) and names[at][len(found[at]) :][:1] != "[":
                    found[at] = family
    return [
        family if family and _begins_with(name, family) else name for name, family in zip(names, found, strict=True)
    ]


def members(instance: Instance, family: str) -> list[int]:
    """The columns of a family or, if there is none of that name, those whose names go on from it with an index."""
    known = families(instance)
    columns = [at for at, one in enumerate(known) if one == family]
    if not columns and isinstance(family, str) and family:
        columns = [at for at, name in enumerate(instance.column_names) if _begins_with(name, family)]
        columns = columns or np.asarray(integer_families(instance).get(family, ()), dtype=int).tolist()
    if not columns:
        raise InputError(f"{instance.name} has no family {family!r}. It has {some_of(list(dict.fromkeys(known)), 12)}.")
    return columns


def indices(name: str, family: str) -> list[str]:
    """Of `x[a,1]`, `x(a_1)`, `x_('a',_1)` or `x_a_1`. A name that does not begin with its family is its own index."""
    if not _begins_with(name, family):
        return [name]
    rest = _RUNNING_NUMBER.sub("", name[len(family) :])
    if "," not in rest and "[" not in rest:
        return [piece for piece in re.split(r"[_(){}#]", rest.lstrip(". ")) if piece]
    pieces = (quoted[1:-1] if quoted else plain.strip("_ ").lstrip(".") for quoted, plain in _IN_BRACKETS.findall(rest))
    return [piece for piece in pieces if piece]


def index_headings(rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"index_{number + 1}" for number in range(max(map(len, rows), default=0))]


def _begins_with(name: str, family: str) -> bool:
    return name.startswith(family) and bool(_AFTER_FAMILY.match(name, len(family)))
