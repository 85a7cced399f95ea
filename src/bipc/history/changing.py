"""Store a series whose names change: under their keys, and padded to the rows and columns of all its models."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bipc.errors import BipcWarning, InputError
from bipc.history.labels import Label
from bipc.history.matching.naming import Naming
from bipc.history.matching.union import Match, Union, keyed
from bipc.history.sets import Changes, InstanceSet
from bipc.mip.arrays import Indices
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure

Read = Callable[[int], Instance]
"""Gives the model at this place in the series."""
Labelled = Callable[[int, Instance], Label | None]
"""Gives the plan that came with that model."""

_SAMPLES, _FEWEST_SAMPLES, _SAMPLE_ENTRIES = 8, 3, 20_000_000
"""The naming is learned from this many models, or from fewer once they hold this many matrix entries."""
_MOST_ODD = 0.2
_STRANGER = 0.2
"""A model is left out if it shares less than this part of what the median model shares with the others."""


@dataclass
class OddModels:
    """The models that are left out of a series of `count`. Beyond a fifth, and one, that is an error."""

    count: int
    strict: bool = False
    """The first model that cannot be used is an error."""
    vouched: bool = False
    """The models are known to belong together, however little they share. That makes it strict too."""
    faults: dict[int, InputError] = field(default_factory=dict)

    def note(self, place: int, fault: InputError) -> None:
        if self.strict or self.vouched:
            raise fault
        self.faults[place] = fault
        if len(self.faults) > max(1, _MOST_ODD * self.count):
            first = next(iter(self.faults.values()))
            raise InputError(f"Too many of the {self.count:,} models cannot be used. {first} {fault}")

    def usable(self, read: Read) -> Iterator[tuple[int, Instance]]:
        for place in range(self.count):
            if place in self.faults:
                continue
            try:
                instance = read(place)
            except InputError as fault:
                self.note(place, fault)
            else:
                yield place, instance

    def split(self, split: Callable[[int], str], place: int) -> str:
        """The model after one that is left out takes its turn at validation, as a short series has just one."""
        before = place - 1
        while split(place) == "train" and before in self.faults:
            if split(before) == "validation":
                return "validation"
            before -= 1
        return split(place)

    def warn(self) -> None:
        for fault in self.faults.values():
            warnings.warn(f"{fault} That model is left out.", BipcWarning, stacklevel=3)


def samples(read: Read, odd: OddModels) -> dict[int, Instance]:
    """The first few models, by their place."""
    found: dict[int, Instance] = {}
    for place, instance in odd.usable(read):
        found[place] = instance
        entries = sum(one.matrix.nnz for one in found.values())
        if len(found) >= (_SAMPLES if entries < _SAMPLE_ENTRIES else _FEWEST_SAMPLES):
            break
    if not found:
        raise next(iter(odd.faults.values()))
    return found


def store_changing(
    read: Read,
    labelled: Labelled,
    folder: Path,
    split: Callable[[int], str],
    naming: Naming,
    start: Structure,
    odd: OddModels,
) -> tuple[InstanceSet, dict[str, Label]]:
    """The union's rows and columns begin with those of `start`. Each model is read twice, and none is held."""
    return store_padded(read, labelled, folder, split, naming, union_of(read, naming, start, odd), odd)


def store_padded(
    read: Read,
    labelled: Labelled,
    folder: Path,
    split: Callable[[int], str],
    naming: Naming,
    union: Union,
    odd: OddModels,
) -> tuple[InstanceSet, dict[str, Label]]:
    labels: dict[str, Label] = {}
    last = max((place for place in range(odd.count) if place not in odd.faults and split(place) != "test"), default=-1)
    changes = Changes(naming)

    def instances() -> Iterator[tuple[Instance, str]]:
        for place, instance in odd.usable(read):
            renamed, moments = keyed(instance, naming)
            match = Match.of(renamed, union.structure)
            if (label := labelled(place, instance)) is not None:
                labels[instance.name] = Label.of([match.spread(label.plan())], label.objectives, status=label.status)
            if place == last and moments is not None:
                spread = np.full(len(union.structure.column_names), "", dtype=object)
                spread[match.columns] = moments
                changes.last, changes.moments = instance.name, tuple(spread)
            yield match.padded(renamed), odd.split(split, place)

    leader = next(series := instances())
    reference = replace(union.reference, **vars(union.structure), features=leader[0].features)
    return InstanceSet.write(folder, reference, chain([leader], series), changes), labels


def empty_start(read: Read, naming: Naming, odd: OddModels) -> Structure:
    """No rows or columns, and the series' sense. The first model is left out if the next two outvote it."""
    places, models = zip(*((at, keyed(one, naming)[0]) for at, one in islice(odd.usable(read), 3)), strict=True)
    faults = [_conflict(other, models[0]) for other in models[1:]]
    if len(models) == 3 and faults[0] and faults[1] and not _conflict(*models[1:]):
        odd.note(places[0], faults[0])
        return _empty(models[1])
    return _empty(models[0])


def _empty(instance: Instance) -> Structure:
    return Structure((), (), np.zeros(0, dtype=bool), instance.maximize)


def _conflict(usual: Instance, other: Instance) -> InputError | None:
    union = Union(_empty(usual))
    union.add(usual)
    try:
        union.add(other)
    except InputError as fault:
        return fault
    return None


def union_of(read: Read, naming: Naming, start: Structure, odd: OddModels) -> Union:
    """Of all models but the odd ones."""
    union = Union(start)
    columns: dict[int, tuple[str, Indices]] = {}
    for place, instance in odd.usable(read):
        try:
            columns[place] = instance.name, union.add(keyed(instance, naming)[0]).columns.astype(np.int32)
        except InputError as fault:
            odd.note(place, fault)
    if odd.vouched or not (strangers := _strangers([at for _, at in columns.values()])):
        return union
    for place in (list(columns)[at] for at in strangers):
        odd.note(place, InputError(f"{columns[place][0]} shares hardly any columns with the other models."))
    return union_of(read, naming, start, odd)


def _strangers(columns: Sequence[Indices]) -> list[int]:
    days = np.bincount(np.concatenate(columns))
    shared = np.array([np.mean(days[own] > 1) if len(own) else 0.0 for own in columns])
    return np.flatnonzero(shared < _STRANGER * np.median(shared)).tolist()
