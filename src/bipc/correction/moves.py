"""The kinds of correction. Each says which of the held columns to release around the incumbent."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from bipc.correction.graph import ConstraintGraph
from bipc.correction.prediction import Prediction
from bipc.correction.restriction import Bounds, highest, in_groups_of, restriction
from bipc.correction.rounds import quick_relaxation
from bipc.mip.instance import Floats, Mask
from bipc.solvers import Plan, Search

_WALK_STEPS = 4
_MOST_PLANS = 32
_STORED_SHARE = 0.7
"""Of the leaps, while there are stored plans left to visit."""
_STEPS = ((1, 0), (0, 1), (1, 1), (1, 1), (1, 1))
"""How many columns a leap raises by one, and how many it lowers."""
_NEARNESS = 2.0
"""How strongly the draw of similar plans favours the nearest."""


class Moves:
    """A move takes the columns to hold and a size, and returns None where it does not apply."""

    def __init__(self, search: Search, prediction: Prediction) -> None:
        self._search, self._prediction = search, prediction
        self._rng = np.random.default_rng(search.solver.seed)
        self._columns = prediction.columns
        self._movable = search.instance.lower[self._columns] < search.instance.upper[self._columns]
        self._plan: Plan | None = None
        self._noise = 0.0
        self._steps = 0
        self._unvisited = prediction.neighbours.nearest(_MOST_PLANS)

    def around(self, plan: Plan) -> None:
        """Set the incumbent that the next moves start from."""
        if plan is not self._plan:
            self._plan, self._values = plan, np.rint(plan.values[self._columns])
            self.doubt = self._prediction.doubt(self._values)
            self._log_doubt = np.log(self.doubt, dtype=np.float32)

    def confidence(self, held: Mask, size: int) -> Bounds:
        """Release where the prediction doubts the incumbent most. Later rounds draw by that doubt."""
        score = self._log_doubt + self._noise * self._gumbel()
        self._noise = 1.0
        return self._release(~held | self._top(score, held, size))

    def history(self, held: Mask, size: int) -> Bounds | None:
        """Release where the plan of a similar instance differs from the incumbent, then where a second does."""
        neighbours = self._prediction.neighbours
        if not neighbours:
            return None
        rank, found = np.zeros(len(held), dtype=np.float32), 0
        drawn = np.argsort(_NEARNESS * np.log(np.arange(len(neighbours)) + 3) - self._rng.gumbel(size=len(neighbours)))
        for place, index in enumerate(drawn[:_MOST_PLANS]):
            new = (neighbours[index] != self._values) & (rank == 0) & held
            rank[new] = _MOST_PLANS - place
            if (found := found + int(new.sum())) >= size:
                break
        return self._release(~held | self._top(5 * rank + self._log_nearness(held), held, size))

    def leap(self, held: Mask, size: int) -> Bounds:
        """Hold the scope at other values and release all else: a similar plan's, or the incumbent's with a swap."""
        if self._rng.random() < _STORED_SHARE:
            for values in self._unvisited:
                if np.any((values != self._values) & held):
                    return restriction(self._search.instance, self._columns, values, values, ~held)
        values, score = self._values.copy(), 0.25 * self._log_doubt + self._gumbel()
        if self._prices is not None:
            score += np.log(np.abs(self._prices[0] - values) + 0.02)
        upper = self._search.instance.upper[self._columns]
        rise, fall = _STEPS[self._rng.integers(len(_STEPS))]
        values[self._top(score, held & (self._values < upper), rise)] += 1
        values[self._top(score, held & (self._values > 0), fall)] -= 1
        return restriction(self._search.instance, self._columns, values, values, ~held)

    def zeros(self, held: Mask, size: int) -> Bounds:
        """Hold only zeros, all but the most doubtful. Every non-zero may shrink, grow or go."""
        unused = held & (self._values == 0)
        return self._release(~unused | self._top(self._log_doubt + 0.5 * self._gumbel(), unused, size))

    def graph(self, held: Mask, size: int) -> Bounds:
        """Release the doubtful columns near one spot of the constraint graph."""
        score = self._log_nearness(held) + 0.5 * self._log_doubt + 0.3 * self._gumbel()
        return self._release(~held | self._top(score, held, size))

    def support(self, held: Mask, size: int) -> Bounds | None:
        """Hold only non-zeros, all but some near one spot. This opens columns that history never used."""
        used = held & (self._values != 0)
        if not used.any():
            return None
        count = int(np.ceil(size * max(used.sum() / held.sum(), 0.1)))
        kept = used & ~self._top(self._log_nearness(held) + 0.3 * self._gumbel(), used, count)
        return self._release(~kept & ~in_groups_of(self._prediction.classes, kept))

    def widen(self, held: Mask, size: int) -> Bounds | None:
        """Bound adjustment: one more adjacent bucket each round, from the second with selective relaxation too."""
        prediction, values = self._prediction, self._values
        wide = prediction.classes.wide & held
        if not wide.any():
            return None
        self._steps += 1
        lower, upper = prediction.widened(self._steps)
        lower = np.where(wide, np.minimum(lower, values), values)
        upper = np.where(wide, np.maximum(upper, values), values)
        released = ~held | (wide & (values != 0) & (prediction.upper == 0) & (prediction.lower == 0))
        if self._steps > 1:
            released |= self._top(self._log_doubt + self._gumbel(), held, size)
        return restriction(self._search.instance, self._columns, lower, upper, released)

    def sensitivity(self, held: Mask, size: int) -> Bounds | None:
        """Release where the LP relaxation disagrees, then where its reduced costs say that a change is cheap."""
        if self._prices is None:
            return None
        point, cheapness = self._prices
        score = np.log(np.minimum(np.abs(point - self._values), 1) + cheapness) + 0.25 * self._log_doubt
        return self._release(~held | self._top(score + 0.5 * self._gumbel(), held, size))

    @cached_property
    def _prices(self) -> tuple[Floats, Floats] | None:
        if (relaxation := quick_relaxation(self._search)) is None:
            return None
        price = np.abs(relaxation.reduced_costs[self._columns])
        scale = np.median(price[price > 1e-9]) if np.any(price > 1e-9) else 1.0
        return relaxation.values[self._columns], 0.02 / (1 + 20 * price / scale)

    @cached_property
    def _graph(self) -> ConstraintGraph:
        return ConstraintGraph(self._search.instance, self._search.by_column)

    def _log_nearness(self, held: Mask) -> Floats:
        cumulative = np.cumsum((self.doubt + 0.02 * (self._values != 0)) * held)
        seed = np.searchsorted(cumulative, self._rng.random(1) * cumulative[-1])
        return np.log(self._graph.around_columns(self._columns[seed], _WALK_STEPS)[self._columns] + 1e-9)

    def _gumbel(self) -> Floats:
        return -np.log(self._rng.standard_exponential(len(self._columns), dtype=np.float32) + 1e-20)

    def _top(self, score: Floats, among: Mask, size: int) -> Mask:
        return highest(np.where(self._movable & among, score, -np.inf), size) & among

    def _release(self, released: Mask) -> Bounds:
        # An alternative is of no use while the current choice of its row is held.
        released = released | (in_groups_of(self._prediction.classes, released) & (self._values != 0))
        return restriction(self._search.instance, self._columns, self._values, self._values, released)
