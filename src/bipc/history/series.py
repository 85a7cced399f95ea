"""From a case, or from a user's models, to a stored instance set."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from bipc.atomic import Readers
from bipc.cases import Case, Perturbation
from bipc.errors import BipcWarning, InputError, require_choice
from bipc.formats.folder import model_files, solution_beside
from bipc.formats.live_settings import HOW_TO_SET, LiveSettings
from bipc.formats.modelling.tools import is_modelled
from bipc.formats.read import read
from bipc.history.changing import (
    Labelled,
    OddModels,
    Read,
    empty_start,
    samples,
    store_changing,
    store_padded,
    union_of,
)
from bipc.history.given import GivenPlans
from bipc.history.labels import Label
from bipc.history.matching.naming import Naming
from bipc.history.matching.union import Match
from bipc.history.sets import KEEP_TOGETHER, InstanceSet, instance_key, split_of
from bipc.history.snapshots import snapshots
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure

DomainFeatures = Callable[[Instance], Mapping[str, float]]


@dataclass(frozen=True)
class SeriesParams:
    """How the models of a series are matched with one another."""

    time_index: str | None = None
    """A regular expression for the part of a name that moves with time, or "none". By default it is detected."""
    strict: bool = False
    """Refuse a series whose rows or columns change, and any model that cannot be read."""

    def __post_init__(self) -> None:
        require_choice("series.strict", self.strict, (False, True))


def store_case(
    case: Case,
    folder: Path,
    count: int,
    seed: int = 0,
    perturbation: Perturbation = Perturbation(),
    *,
    split: Callable[[int], str] = split_of,
    features: DomainFeatures | None = None,
    progress: bool = True,
    params: SeriesParams = SeriesParams(),
) -> InstanceSet:
    """Store the case's first `count` instances. If their names change, they are stored as a folder's would be."""
    reference = with_features(case.reference(), features)
    structure = Structure.of(reference)

    def drawn(k: int) -> Instance:
        return with_features(case.instance(k, seed, perturbation), features)

    def instances() -> Iterator[tuple[Instance, str]]:
        for k in _bar(range(count), "Making instances", progress):
            instance = drawn(k)
            if not (params.strict or Match.of(instance, structure).complete):
                raise _NamesChange
            yield instance, split(k)

    with suppress(_NamesChange):
        return InstanceSet.write(folder, reference, instances())
    learned_from = [k for k in range(count) if split(k) != "test"]
    first = (
        samples(lambda at: drawn(learned_from[at]), OddModels(len(learned_from), vouched=True)) if learned_from else {}
    )
    naming = Naming.learn(list(first.values()), params.time_index)
    empty = Structure((), (), np.zeros(0, dtype=bool), reference.maximize)
    return store_changing(drawn, lambda *_: None, folder, split, naming, empty, OddModels(count, vouched=True))[0]


def store_models(
    sources: object,
    folder: Path,
    split: Callable[[int], str] = split_of,
    *,
    features: DomainFeatures | None = None,
    progress: bool = True,
    params: SeriesParams = SeriesParams(),
    known: tuple[Naming, Structure] | None = None,
) -> tuple[InstanceSet, dict[str, Label]]:
    """Store a folder's models, or any that `read` takes, with a label for each that has a usable plan beside it.

    The first model is the reference. It sets the order of rows and columns. `known` is a bundle's naming and
    structure, to use in place of learning them.
    """
    models = listed(sources)
    odd = OddModels(len(models), strict=params.strict, vouched=bool(known))
    names, once = _Names(), _WarnOnce()
    keys: dict[str, str] = {}

    def read_at(place: int) -> Instance:
        if place in first:
            return first.pop(place)
        with once("model", place):
            instance = names.own(place, read(models[place]))
        if instance.name not in keys:
            keys[instance.name] = instance_key(instance)
        return instance

    def given(place: int, instance: Instance) -> Label | None:
        if not isinstance(source := models[place], str | os.PathLike):
            return None
        with once("plan", place):
            return plans.label(Path(source), instance)

    def fixed(structure: Structure) -> tuple[InstanceSet, dict[str, Label]] | None:
        aligned = partial(structure.align, owner=leader.name, remedy=KEEP_TOGETHER)
        return _store_fixed(read_at, given, folder, split, aligned, features, odd, progress)

    def featured(place: int) -> Instance:
        instance = read_at(place)
        try:
            return with_features(instance, features)
        except InputError:
            odd.strict = True  # The fault is the function's, and no reason to leave the model out.
            raise

    first: dict[int, Instance] = {}
    first = samples(read_at, odd)
    leader = next(iter(first.values()))
    naming, start = known or (Naming() if odd.strict else Naming.learn(list(first.values()), params.time_index), None)
    with readers_of(models).guarding(folder), GivenPlans() as plans:
        stored = fixed(start or Structure.of(leader)) if naming.plain else None
        if stored is None:
            union = union_of(read_at, naming, start or empty_start(read_at, naming, odd), odd)
            if naming.plain and odd.faults and union.uniform:  # Only the odd models had other names.
                stored = fixed(union.structure)
            stored = stored or store_padded(featured, given, folder, split, naming, union, odd)
    odd.warn()
    warn_of_settings(models)
    return replace(stored[0], sources=keys), stored[1]


def readers_of(models: Iterable[object]) -> Readers:
    """Who may read all of these models' files, and the plans beside them."""
    files = [Path(model) for model in models if isinstance(model, str | os.PathLike)]
    plans = []
    for file in files:
        with suppress(InputError):  # Reading the plan says why.
            plans.append(solution_beside(file))
    return Readers.of([*files, *plans])


class _Names:
    """Models built in a loop often share one name."""

    def __init__(self) -> None:
        self._first_place: dict[str, int] = {}

    def own(self, place: int, instance: Instance) -> Instance:
        if self._first_place.setdefault(instance.name, place) == place:
            return instance
        return replace(instance, name=f"{instance.name} ({place + 1})")


class _WarnOnce:
    """A changing series is read more than once, and what is wrong with a file is said the first time."""

    def __init__(self) -> None:
        self._seen: set[tuple[str, int]] = set()

    @contextmanager
    def __call__(self, what: str, place: int) -> Iterator[None]:
        if (what, place) not in self._seen:
            self._seen.add((what, place))
            yield
            return
        with warnings.catch_warnings(action="ignore", category=BipcWarning):
            yield


class _NamesChange(Exception):
    pass


def _store_fixed(
    read_at: Read,
    given: Labelled,
    folder: Path,
    split: Callable[[int], str],
    align: Callable[[Instance], Instance],
    features: DomainFeatures | None,
    odd: OddModels,
    progress: bool,
) -> tuple[InstanceSet, dict[str, Label]] | None:
    """In one pass. None as soon as a model turns out to have other rows or columns."""
    labels: dict[str, Label] = {}

    def instances() -> Iterator[tuple[Instance, str]]:
        for place, instance in _bar(odd.usable(read_at), "Reading the models", progress, odd.count):
            try:
                instance = align(instance)
            except InputError:
                if odd.strict:
                    raise
                raise _NamesChange from None
            instance = with_features(instance, features)
            if (label := given(place, instance)) is not None:
                labels[instance.name] = label
            yield instance, odd.split(split, place)

    try:
        leader = next(series := instances())
        return InstanceSet.write(folder, leader[0], chain([leader], series)), labels
    except _NamesChange:
        return None


def listed(sources: object) -> list[object]:
    """The models in a folder or a collection, or the one model given."""
    if isinstance(sources, str | os.PathLike):
        return [Path(sources)] if Path(sources).is_file() else list(model_files(Path(sources)))
    if is_modelled(sources) or not isinstance(sources, Iterable):  # A Pyomo model is iterable.
        sources = [sources]
    if not (models := snapshots(sources)):
        raise InputError("No models were given. Pass a folder, or a list of files or models.")
    return models


def with_features(instance: Instance, features: DomainFeatures | None) -> Instance:
    """The instance with the user's domain features added."""
    if features is None:
        return instance
    values = features(instance)
    if not isinstance(values, Mapping):
        raise InputError(f"The features function returned a {type(values).__name__}. Return a dict of numbers by name.")
    for name, value in values.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The feature {name} of {instance.name} is {value!r}. Return finite numbers only.")
    return replace(instance, features={**instance.features, **{str(name): float(values[name]) for name in values}})


def warn_of_settings(sources: Iterable[object]) -> None:
    """Say once which settings of the live models go unused. All solves of a series run with the same ones."""
    if names := list(dict.fromkeys(name for source in sources for name in LiveSettings.of(source).names)):
        message = f"Fitting and evaluation do not use the models' own settings: {', '.join(names)}. {HOW_TO_SET}"
        warnings.warn(message, BipcWarning, stacklevel=3)


def _bar(items: Iterable[Any], description: str, progress: bool, total: int | None = None) -> Iterable[Any]:
    return tqdm(items, desc=description, total=total, disable=None if progress else True)
