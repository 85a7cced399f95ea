"""Add a solved day to a history. Earlier days fade, and the oldest drop out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from bipc.errors import require_number
from bipc.history.matching.union import Match
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.mip.structure import Structure
from bipc.prediction.domains import Domains
from bipc.prediction.history import History
from bipc.prediction.targets import class_table, frequencies
from bipc.storage import Arrays

_FAINTEST = 1e-12
"""The least weight of a day. Its logarithm must exist."""
_ROUNDING = 1e-9


@dataclass(frozen=True)
class UpdateParams:
    most_days: int = 200
    """The cap on the history."""
    half_life: float = 14.0
    """A day counts half as much once this many later ones have been added."""

    def __post_init__(self) -> None:
        require_number("most_days", self.most_days, least=1, whole=True)
        require_number("half_life", self.half_life, above=True)


@dataclass(frozen=True, eq=False)
class Day:
    """What a history holds of one solved instance."""

    key: str
    columns: tuple[str, ...]
    """The keys of its columns."""
    plan: Floats
    objective: float
    point: Floats
    """Its embedding."""
    same_structure: bool
    """Whether it has just the rows and columns of training."""

    @classmethod
    def of(cls, history: History, instance: Instance, plan: Floats, match: Match, key: str = "") -> Day:
        """`instance` has keys for names, and `match` places it in the structure that the history was fitted on."""
        point = history.embedding(match.padded(instance))
        return cls(key, instance.column_names, plan, instance.objective(plan), point, match.complete)


def with_day(history: History, structure: Structure, day: Day, params: UpdateParams) -> History:
    """The day becomes the latest. The frequencies are left for `recounted`."""
    count = len(history.objectives)
    faded = replace(history, weights=history.day_weights * 0.5 ** (1 / params.half_life))
    kept = np.arange(max(count + 1 - params.most_days, 0), count)
    return with_day_at(faded, structure, day, len(kept), 1.0, kept)


def with_day_at(
    history: History, structure: Structure, day: Day, place: int, weight: float, kept: Indices | None = None
) -> History:
    """The `kept` days, or all, with this one at a place among them. The frequencies are left for `recounted`."""
    kept = np.arange(len(history.objectives)) if kept is None else kept
    order = np.insert(np.arange(len(kept)), place, len(kept))
    memory = history.memory if day.same_structure else history.as_memory(structure.column_names)
    if memory is not None:
        memory = memory.with_day(day.columns, day.plan, kept)
        memory = replace(memory, present=memory.present[order], plans=memory.plans[order])
    plan = np.zeros(len(structure.column_names) + 1)  # The spare last entry takes whatever has no place.
    plan[places(day.columns, structure.column_names)] = day.plan
    days = history.days
    keys = [*(days[at] for at in kept), day.key]
    return replace(
        history,
        domains=_with_values(history.domains, np.rint(plan[history.domains.columns])),
        points=np.vstack([history.points[kept], day.point])[order],
        plans=vstack([history.plans[kept], csr_array(plan[None, :-1])], format="csr")[order],
        objectives=np.append(history.objectives[kept], day.objective)[order],
        weights=np.append(history.day_weights[kept], weight).clip(_FAINTEST)[order],
        memory=memory,
        keys=tuple(keys[at] for at in order),
    )


def recounted(history: History) -> History:
    """With the frequencies of the plans that it now holds."""
    table = class_table(history.domains, history.plans[:, history.domains.columns].rint())
    frequency = frequencies(history.domains, table, history.day_weights)
    return replace(history, frequency=frequency, departures=csr_array((len(table), frequency.size)))


def with_new_prior(network: Arrays, old: History, new: History) -> Arrays:
    """A network predicts a departure from the label frequencies, so its prior moves as they do."""
    if "prior" not in network:
        return network
    rows, width = network["prior"].shape
    before, after = (np.maximum(one.frequency[:rows, :width], 1e-12) for one in (old, new))
    return network | {"prior": (network["prior"] + np.log(after / before)).astype(np.float32)}


def _with_values(domains: Domains, values: Floats) -> Domains:
    """Columns that leave their constant for the first time become active, after those that the network knows."""
    changed = values != domains.constant
    changed[domains.active] = False
    if not len(added := np.flatnonzero(changed)):
        return domains
    width = max(domains.low.shape[1], 2)
    pairs = np.full((len(added), width), np.inf)
    pairs[:, :2] = np.sort(np.column_stack([domains.constant[added], values[added]]), axis=1)
    low, high = (
        np.vstack([np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=np.inf), pairs])
        for table in (domains.low, domains.high)
    )
    return replace(domains, active=np.append(domains.active, added), low=low, high=high)


def bettered(history: History, structure: Structure, day: Day) -> History:
    """With this plan for a day of the history, if it is better. The day keeps its place and its weight."""
    place = history.days.index(day.key)
    gain = (history.objectives[place] - day.objective) * (-1 if structure.maximize else 1)
    if gain <= _ROUNDING * max(1.0, abs(day.objective)):
        return history
    others = np.delete(np.arange(len(history.objectives)), place)
    day = replace(day, point=history.points[place])
    return with_day_at(history, structure, day, place, history.day_weights[place], others)
