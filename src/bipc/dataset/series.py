"""From a case, or from a user's models, to a stored instance set."""

from __future__ import annotations

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

from bipc.cases import Case, Perturbation
from bipc.dataset.given import GivenPlans
from bipc.dataset.labels import Label
from bipc.dataset.sets import KEEP_TOGETHER, InstanceSet, split_of
from bipc.errors import BipcWarning, InputError
from bipc.formats.folder import model_files
from bipc.formats.live_settings import HOW_TO_SET, LiveSettings
from bipc.formats.read import read
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure

DomainFeatures = Callable[[Instance], Mapping[str, float]]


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
) -> InstanceSet:
    """Perturb the case's reference `count` times."""
    indices = _bar(range(count), "Making instances", progress)
    instances = ((with_features(case.instance(k, seed, perturbation), features), split(k)) for k in indices)
    return InstanceSet.write(folder, with_features(case.reference(), features), instances)


def store_models(
    sources: object,
    folder: Path,
    split: Callable[[int], str] = split_of,
    *,
    align: Callable[[Instance], Instance] | None = None,
    features: DomainFeatures | None = None,
    progress: bool = True,
) -> tuple[InstanceSet, dict[str, Label]]:
    """Store a folder's models, or any that `read` takes. The first is the reference, and sets the order of rows
    and columns unless `align` does.

    Also returns a label for each file that has a usable plan beside it.
    """
    models = listed(sources)
    first = read(models[0])
    align = align or partial(Structure.of(first).align, owner=first.name, remedy=KEEP_TOGETHER)
    reference = with_features(align(first), features)
    labels: dict[str, Label] = {}

    def instances() -> Iterator[tuple[Instance, str]]:
        names = set()
        for index, source in enumerate(_bar(models, "Reading the models", progress)):
            instance = with_features(align(read(source)), features) if index else reference
            # Models built in a loop often share one name.
            if instance.name in names:
                instance = replace(instance, name=f"{instance.name} ({index + 1})")
            names.add(instance.name)
            if isinstance(source, str | os.PathLike) and (label := plans.label(Path(source), instance)):
                labels[instance.name] = label
            yield instance, split(index)

    with GivenPlans() as plans:
        stored = InstanceSet.write(folder, reference, instances())
    warn_of_settings(models)
    return stored, labels


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A place for one run's files. Each run has its own, so that two can share a store."""
    with tempfile.TemporaryDirectory(prefix="bipc-") as folder:
        yield Path(folder) / "run"


def listed(sources: object) -> list[object]:
    """The models in a folder or a collection, or the one model given."""
    if isinstance(sources, str | os.PathLike):
        return [Path(sources)] if Path(sources).is_file() else list(model_files(Path(sources)))
    if not isinstance(sources, Iterable):
        return [sources]
    if not (models := list(sources)):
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


def _bar(items: Sequence[Any], description: str, progress: bool) -> Iterable[Any]:
    return tqdm(items, desc=description, disable=None if progress else True)
