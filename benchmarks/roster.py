"""A series ruled by penalties: a month's roster, with hard working rules and soft cover.

Binary x[p,d,s] puts person p on shift s of day d. Only the cover that is asked for changes, so every old roster stays
feasible. But each person missing from a shift costs far more than all else, and an old roster misses many.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bipc import Instance
from bipc.cases import ModelBuilder

SHIFT_SHARES = np.array([0.45, 0.35, 0.2])
"""Of a day's cover: the early, the late and the night shift."""


@dataclass(frozen=True)
class Ward:
    people: int = 40
    weeks: int = 4
    shifts_a_week: tuple[int, int] = (3, 5)
    """The least and the most, on average over the month."""
    longest_run: int = 5
    """Of working days."""
    usual_load: float = 0.8
    """The usual cover, as a share of the most shifts that may be worked."""
    spread: float = 0.25
    """Of the logarithm of each shift's cover."""
    short_penalty: float = 1000
    over_penalty: float = 10
    """A shift itself costs from 0 to 4, by how little the person likes it."""


def instance(number: int, ward: Ward = Ward()) -> Instance:
    people, days, shifts = ward.people, 7 * ward.weeks, len(SHIFT_SHARES)
    dislike = np.random.default_rng(0).integers(0, 5, (people, days, shifts))
    least, most = (ward.weeks * count for count in ward.shifts_a_week)
    usual = ward.usual_load * people * most / days * SHIFT_SHARES
    cover = np.rint(usual * np.random.default_rng([2, number]).lognormal(0, ward.spread, (days, shifts)))

    model = ModelBuilder()
    x = model.columns("x", dislike.shape, cost=dislike, upper=1, integer=True)
    weekend = model.columns("weekend", (people, ward.weeks), upper=1, integer=True)
    covered = model.rows("cover", cover.shape, lower=cover, upper=cover)
    model.terms(covered, x)
    model.terms(covered, model.columns("short", cover.shape, cost=ward.short_penalty))
    model.terms(covered, model.columns("over", cover.shape, cost=ward.over_penalty), -1)

    model.terms(model.rows("one_shift", (people, days), upper=1)[..., None], x)
    model.terms(model.rows("contract", people, lower=least, upper=most)[:, None, None], x)
    # A shift is never followed by an earlier one on the next day.
    for shift in range(1, shifts):
        rest = model.rows(f"rest_{shift}", (people, days - 1), upper=1)[..., None]
        model.terms(rest, x[:, :-1, shift:])
        model.terms(rest, x[:, 1:, :shift])
    runs = sliding_window_view(x, ward.longest_run + 1, axis=1)
    model.terms(model.rows("run", runs.shape[:2], upper=ward.longest_run)[..., None, None], runs)
    # Neither a working day nor a day off stands alone.
    triples = sliding_window_view(x, 3, axis=1)
    model.terms(model.rows("in_pairs", triples.shape[:2], lower=0, upper=1)[..., None, None], triples, [1, -1, 1])
    worked = model.rows("weekend_day", (people, ward.weeks, 2), upper=0)
    model.terms(worked[..., None], x.reshape(people, ward.weeks, 7, shifts)[:, :, 5:])
    model.terms(worked, weekend[..., None], -1)
    model.terms(model.rows("free_weekend", people, upper=ward.weeks - 1)[:, None], weekend)
    return model.build(f"roster_{number:04}")
