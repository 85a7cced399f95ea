"""Alternatives as a change to the model: one row for each plan that the next must keep away from."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csr_array

from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.planning.extension import Room, row_each, with_binaries, with_rows

_CLEAR_SHARE, _LEAST = 0.1, 2


def distance(first: Floats, second: Floats, backdoor: Indices) -> int:
    """The number of backdoor columns that differ."""
    return int(np.count_nonzero(first[backdoor] != second[backdoor]))


def clear_distance(decisions: int, backdoor: Indices) -> int:
    """The least distance between two alternatives, where the best plan has made this many decisions."""
    return min(max(math.ceil(_CLEAR_SHARE * decisions), _LEAST), len(backdoor))


def apart(model: Instance, plan: Floats, backdoor: Indices, least: int) -> Instance:
    """Only the plans that are at least this far from the given one.

    A column with more than two values gets a helper binary for each way, which counts only if it has moved that way.
    """
    values = plan[backdoor]
    room = Room.of(model, backdoor, values)
    way, weights = room.way, np.zeros(model.num_columns)
    weights[backdoor] = way
    for sign, ahead, behind in ((1, room.up, room.down), (-1, room.down, room.up)):
        if (has := (way == 0) & (ahead > 0)).any():
            helpers = model.num_columns + np.arange(has.sum())
            model = with_binaries(model, len(helpers))
            links = row_each(model, backdoor[has], sign) - row_each(model, helpers, behind[has] + 1)
            model = with_rows(model, links, sign * values[has] - behind[has], np.inf)
            weights = np.append(weights, np.ones(len(helpers)))
    return with_rows(model, csr_array(weights[None]), least + float(way @ values), np.inf)
