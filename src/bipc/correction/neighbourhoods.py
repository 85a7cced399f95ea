"""The neighbourhoods. Each fixes the integer columns of one scope at the incumbent, and frees some of them again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.random import Generator

from bipc.correction.incumbent import Incumbent, SubMip
from bipc.correction.restriction import highest
from bipc.mip.instance import Floats, Mask
from bipc.prediction.domains import Scope
from bipc.prediction.prediction import Prediction
from bipc.solvers import Effort


@runtime_checkable
class Neighbourhood(Protocol):
    @property
    def name(self) -> str:
        """Results and operator statistics show it."""

    @property
    def scope(self) -> Scope:
        """The columns that it fixes. Neighbourhoods of one scope share what they know about a good size."""

    def supports(self, prediction: Prediction) -> bool:
        """Whether it is of any use for this model."""

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip | None:
        """A sub-MIP that frees about `size` columns of the scope. None takes the neighbourhood out of this solve.

        One whose size counts something else says so with an attribute `first_size`.
        """


@dataclass(frozen=True)
class Scoped:
    """What our neighbourhoods share. The columns outside the scope are always free."""

    title: ClassVar[str]
    scope: Scope = Scope.BACKDOOR

    @property
    def name(self) -> str:
        return f"{self.title} ({self.scope})"

    def supports(self, prediction: Prediction) -> bool:
        """Where all integer columns are in the backdoor, the other scopes add nothing."""
        return self.scope == Scope.BACKDOOR or not prediction.domains.backdoor.all()

    def fixed(self, incumbent: Incumbent) -> Mask:
        return incumbent.prediction.domains.scope(self.scope)


@dataclass(frozen=True)
class SelectiveRelaxation(Scoped):
    """Free where the prediction doubts the incumbent most, and from then on draw by that doubt (the BIPC paper)."""

    title = "selective relaxation"

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        fixed, noise = self.fixed(incumbent), incumbent.gumbel(rng) if incumbent.visits[self.title] else 0.0
        incumbent.visits[self.title] += 1
        return incumbent.free(~fixed | incumbent.top(incumbent.log_doubt + noise, fixed, size))


@dataclass(frozen=True)
class BoundAdjustment(Scoped):
    """Widen the predicted intervals by a bucket a round, from the second with selective relaxation (the BIPC paper)."""

    title = "bound adjustment"

    def supports(self, prediction: Prediction) -> bool:
        domains = prediction.domains
        return super().supports(prediction) and bool(np.any(domains.wide & domains.scope(self.scope)))

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        prediction, values, fixed = incumbent.prediction, incumbent.values, self.fixed(incumbent)
        incumbent.visits[self.title] += 1
        wide, (lower, upper) = prediction.domains.wide & fixed, prediction.widened(incumbent.visits[self.title])
        lower = np.where(wide, np.minimum(lower, values), values)
        upper = np.where(wide, np.maximum(upper, values), values)
        freed = ~fixed | (wide & (values != 0) & (prediction.upper == 0) & (prediction.lower == 0))
        if incumbent.visits[self.title] > 1:
            freed |= incumbent.top(incumbent.log_doubt + incumbent.gumbel(rng), fixed, size)
        return incumbent.within(lower, upper, freed)


@dataclass(frozen=True)
class ZeroFixing(Scoped):
    """Fix only zeros, all but the most doubtful. Non-zeros may shrink, grow or go (after PROPEL)."""

    title = "zero fixing"
    noise: float = 0.5

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        zeros = self.fixed(incumbent) & (incumbent.values == 0)
        score = incumbent.log_doubt + self.noise * incumbent.gumbel(rng)
        return incumbent.free(~zeros | incumbent.top(score, zeros, size))


@dataclass(frozen=True)
class Rins(Scoped):
    """Free where the LP relaxation differs from the incumbent, then where a change is cheap (Danna et al., 2005)."""

    title, uses_history, uses_lp = "RINS", False, True
    scope: Scope = Scope.ALL
    tie: float = 0.02
    steepness: float = 20.0
    """A column of reduced cost r counts as if it differed by `tie / (1 + steepness * r)` more."""
    doubt_weight: float = 0.25
    noise: float = 0.5

    def supports(self, prediction: Prediction) -> bool:
        return True

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip | None:
        if incumbent.relaxed is None:
            return None
        fixed, (point, price) = self.fixed(incumbent), incumbent.relaxed
        distance = np.minimum(np.abs(point - incumbent.values), 1) + self.tie / (1 + self.steepness * price)
        score = np.log(distance) + self.doubt_weight * incumbent.log_doubt + self.noise * incumbent.gumbel(rng)
        return incumbent.free(~fixed | incumbent.top(score, fixed, size))


@dataclass(frozen=True)
class _Local(Scoped):
    steps: int = 4
    """Of the random walk."""
    nonzero_weight: float = 0.02
    """The walk starts at a column that is drawn by its doubt, plus this if it is not zero."""

    def log_nearness(self, incumbent: Incumbent, rng: Generator) -> Floats:
        weights = (incumbent.doubt + self.nonzero_weight * (incumbent.values != 0)) * self.fixed(incumbent)
        return incumbent.log_nearness(weights, self.steps, rng)


@dataclass(frozen=True)
class GraphNeighbourhood(_Local):
    """Free the doubtful columns near one spot of the constraint graph (after SCIP's graph-induced search, GINS)."""

    title = "graph neighbourhood"
    doubt_weight: float = 0.5
    noise: float = 0.3

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        fixed, score = self.fixed(incumbent), self.log_nearness(incumbent, rng)
        score = score + self.doubt_weight * incumbent.log_doubt + self.noise * incumbent.gumbel(rng)
        return incumbent.free(~fixed | incumbent.top(score, fixed, size))


@dataclass(frozen=True)
class NonZeroFixing(Scoped):
    """Destroy and repair (Shaw, 1998): take out related non-zeros, keep the others, and free the zeros that then fit.

    Where non-zeros exclude each other, as in a sequence, no draw among the zeros is likely to hold a second plan.
    """

    title, uses_history, first_size = "non-zero fixing", False, 16.0
    zeros: int = 100
    """At the size k it takes out √k non-zeros, and frees at most `zeros * k` zeros."""
    steps: int = 1
    nonzero_weight: float = 0.02
    doubt_weight: float = 0.25
    noise: float = 0.3
    spots: int = 2
    """The non-zeros lie around up to this many spots of the constraint graph, so that distant ones can swap."""

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        fixed, values = self.fixed(incumbent), incumbent.values
        kept, spots = fixed & (values != 0), int(rng.integers(self.spots)) + 1
        count, best = round(size**0.5) + spots - 1, np.full(len(fixed), -np.inf)
        for spot in range(spots):
            weights = (incumbent.doubt + self.nonzero_weight) * (kept if kept.any() else fixed)
            score = incumbent.log_nearness(weights, self.steps, rng)
            score += self.doubt_weight * incumbent.log_doubt + self.noise * incumbent.gumbel(rng)
            kept, best = kept & ~incumbent.top(score, kept, (count + spot) // spots), np.maximum(best, score)
        zeros = fixed & (values == 0)
        if np.count_nonzero(zeros) > self.zeros * size:
            zeros = incumbent.top(best, zeros & incumbent.left_open(kept), self.zeros * size)
        return incumbent.within(values, values, ~fixed | zeros | ((values != 0) & ~kept))


@dataclass(frozen=True)
class Crossover(_Local):
    """Free where a similar solution differs from the incumbent, then where a second does (Rothberg, 2007)."""

    title = "crossover"
    most_parents: int = 32
    nearness: float = 2.0
    offset: float = 3.0
    """The k-th most similar solution is drawn with the weight `(k + offset) ** -nearness`."""
    parent_weight: float = 5.0
    """What a place in the order of the parents counts against the log nearness, which breaks the ties."""

    def supports(self, prediction: Prediction) -> bool:
        return super().supports(prediction) and bool(prediction.similar)

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        fixed, similar = self.fixed(incumbent), incumbent.prediction.similar
        rank = np.zeros(len(fixed), dtype=np.float32)
        log_weights = -self.nearness * np.log(np.arange(len(similar)) + self.offset)
        drawn = np.argsort(-log_weights - rng.gumbel(size=len(similar)))
        for place, parent in enumerate(drawn[: self.most_parents]):
            rank[(similar[parent] != incumbent.values) & (rank == 0) & fixed] = self.most_parents - place
            if np.count_nonzero(rank) >= size:
                break
        score = self.parent_weight * rank + self.log_nearness(incumbent, rng)
        return incumbent.free(~fixed | incumbent.top(score, fixed, size))


@dataclass(frozen=True)
class Perturbation(Scoped):
    """Fix the scope at other values: a similar solution's, or the incumbent's with a swap (iterated local search)."""

    title = "perturbation"
    scope: Scope = Scope.LINKING
    similar_part: float = 0.7
    most_similar: int = 32
    """This part of the rounds goes to similar solutions, until this many have been visited."""
    swaps: tuple[tuple[int, int], ...] = ((1, 0), (0, 1), (1, 1), (1, 1), (1, 1))
    """How many columns rise by one and how many fall. One pair is drawn."""
    doubt_weight: float = 0.25
    least_distance: float = 0.02
    """Columns are drawn by their doubt, and by their distance from the LP relaxation plus this."""
    most_columns: int = 1000
    """Among more than this, a swap is a blind draw."""

    def supports(self, prediction: Prediction) -> bool:
        return super().supports(prediction) and prediction.domains.scope(self.scope).sum() <= self.most_columns

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip:
        fixed, now, similar = self.fixed(incumbent), incumbent.values, incumbent.prediction.similar
        if rng.random() < self.similar_part:
            for place in range(incumbent.visits[self.name], min(self.most_similar, len(similar))):
                incumbent.visits[self.name] += 1
                if np.any(((values := similar[place]) != now) & fixed):
                    return incumbent.within(values, values, ~fixed, Effort.FIRST)
        values, score = now.copy(), self.doubt_weight * incumbent.log_doubt + incumbent.gumbel(rng)
        if incumbent.relaxed is not None:
            score += np.log(np.abs(incumbent.relaxed[0] - now) + self.least_distance)
        rise, fall = self.swaps[rng.integers(len(self.swaps))]
        values[incumbent.top(score, fixed & (now < incumbent.instance.upper[incumbent.prediction.columns]), rise)] += 1
        values[incumbent.top(score, fixed & (now > 0), fall)] -= 1
        return incumbent.within(values, values, ~fixed, Effort.FIRST)


@dataclass(frozen=True)
class Indexed(Scoped):
    """Free a few items, a window of periods, or both, by the model's own indices (Helber and Sahling, 2010).

    A window alone is made wider, and frees only its most doubtful integers. Outside it, continuous columns are fixed
    too, so that the sub-MIP does not grow with the horizon.
    """

    title, uses_history, first_size = "index", False, 400.0
    scope: Scope = Scope.ALL
    axes: tuple[int, ...] = (0,)
    nonzero_weight: float = 0.02
    """An index's values are drawn by the doubt in their columns, plus this for each that is not zero."""
    noise: float = 0.5

    @property
    def name(self) -> str:
        return f"{self.title} ({' and '.join(str(at + 1) for at in self.axes)})"

    def supports(self, prediction: Prediction) -> bool:
        return True

    def propose(self, incumbent: Incumbent, size: int, rng: Generator) -> SubMip | None:
        if max(self.axes) >= len(incumbent.axes):
            return None
        axes, columns = [incumbent.axes[at] for at in self.axes], incumbent.prediction.columns
        window = len(axes) == 1 and axes[0].ordered
        part, inside = (size / len(columns)) ** (1 / (len(axes) + window)), np.ones(len(axes[0].value), dtype=bool)
        weights = incumbent.doubt + self.nonzero_weight * (incumbent.values != 0)
        for axis in axes:
            values = axis.value.max() + 1
            score = np.log(np.bincount(axis.value[columns] + 1, weights, values + 1)[1:] + 1e-9) + rng.gumbel(
                size=values
            )
            if axis.ordered:
                score = -np.abs(np.arange(values) - score.argmax() + rng.uniform(-0.5, 0.5))
            # The spare last entry stands for the columns without this index.
            inside &= np.append(highest(score, max(int(part * values + rng.random()), 1)), True)[axis.value]
        if not window:
            return incumbent.free(inside[columns])
        score = incumbent.log_doubt + self.noise * incumbent.gumbel(rng)
        return incumbent.free(incumbent.top(score, inside[columns], size), ~inside)


_KINDS = SelectiveRelaxation, Crossover, ZeroFixing, GraphNeighbourhood, BoundAdjustment, NonZeroFixing
NEIGHBOURHOODS: tuple[Neighbourhood, ...] = (
    Rins(),
    *(Indexed(axes=axes) for axes in ((1,), (0,), (2,), (0, 1))),
    *(kind(scope) for kind in _KINDS for scope in (Scope.BACKDOOR, Scope.ALL)),
    Perturbation(),
)
