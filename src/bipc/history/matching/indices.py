"""Splitting a name into its family and its indices, as the modelling tools write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from bipc.mip.arrays import Indices

MOST_INDICES = 4

_FAMILY_AND_REST = re.compile(
    r"""^(
        [^\[({\n]*+(?=[\[({])                                      # x[1,2], x(1_2), x_(1,_2)
      | _*+[^\W\d_]*+(?:[_.][a-z]++(?=[_.]))*+(?=[\W\d_]|$)        # x17, open_Paris, start_up_g1_3
    )(.*)""",
    re.MULTILINE | re.VERBOSE,
)
_BETWEEN_COMMAS = re.compile(r"[^\[\](){},'\"]+")
_BETWEEN_UNDERSCORES = re.compile(r"[^\[\](){}'\"_]+")
_RUNNING_NUMBER = re.compile(r"#\d+$")


@dataclass(frozen=True, eq=False)
class Split:
    families: tuple[str, ...]
    family: Indices
    """Each key's place in `families`."""
    tokens: tuple[str, ...]
    """The distinct index values."""
    token: Indices
    """Keys by indices: places in `tokens`, and -1 where a key has fewer indices."""


def split_keys(keys: Sequence[str]) -> Split:
    """Split each key on its own, whatever the others are.

    Without brackets, the family is the first word and the lower-case words after it, except for the last word. A key
    with more than four indices keeps the first three and the last. A placeholder, which starts with `?`, has none.
    """
    parts = _FAMILY_AND_REST.findall("\n".join(keys)) if keys else []
    families: dict[str, int] = {}
    stems = {
        stem: families.setdefault(stem.lstrip("?").rstrip("_."), len(families))
        for stem in dict.fromkeys(s for s, _ in parts)
    }
    # Families share their indices, so there are far fewer rests than keys.
    rests: dict[str, int] = {}
    rest_of = [rests.setdefault("" if stem[:1] == "?" else rest, len(rests)) for stem, rest in parts]
    indices = [_indices(rest) for rest in rests]
    tokens = {token: at for at, token in enumerate(dict.fromkeys(chain.from_iterable(indices)))}
    counts = np.array([len(found) for found in indices], np.int64)
    table = np.full((len(rests), counts.max(initial=0)), -1, np.int64)
    table[np.arange(table.shape[1]) < counts[:, None]] = [tokens[token] for token in chain.from_iterable(indices)]
    family = np.array([stems[stem] for stem, _ in parts], np.int64)
    return Split(tuple(families), family, tuple(tokens), table[np.array(rest_of, np.int64)])


def _indices(rest: str) -> list[str]:
    if "#" in rest:
        rest = _RUNNING_NUMBER.sub("", rest)
    pieces = (_BETWEEN_COMMAS if "," in rest else _BETWEEN_UNDERSCORES).findall(rest)
    found = [token for piece in pieces if (token := piece.strip("_. "))]
    return found if len(found) <= MOST_INDICES else [*found[: MOST_INDICES - 1], found[-1]]
