"""What both baselines predict: which integer columns are zero."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import expit, logit

from bipc.errors import InputError, NoPlanError
from bipc.history.labels import Label, Labels
from bipc.history.sets import InstanceSet, Member
from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.instance import Instance
from bipc.prediction.history import labelled

_MOST_PREDICTIONS = 50_000_000


def learning_splits(instances: InstanceSet, labels: Labels) -> tuple[list[Member], list[Member]]:
    """The labelled training and validation members. Where no validation member has a plan, training ones stand in."""
    if not instances.reference.integer.any():
        raise InputError(f"{instances.reference.name} has no integer column to predict. Use the plain solver.")
    if not instances.split("validation"):
        raise InputError("There are no validation instances to tune on. Use more instances.")
    if not (train := labelled(instances.split("train"), labels)):
        raise NoPlanError("No training instance has a plan to learn from. Allow more time per label.")
    return train, labelled(instances.split("validation"), labels) or train


def within_memory(members: Sequence[Member], columns: int) -> Sequence[Member]:
    """The first members, as many as can have their predictions held at once."""
    return members[: max(2, _MOST_PREDICTIONS // columns)]


def nonzero_share(label: Label, columns: Indices, plans: int = 1, gap: float = 0.0) -> Floats:
    """How often each column is non-zero in the best few plans, of those within `gap` of the best."""
    best = label.objectives[0]
    good = [rank for rank, value in enumerate(label.objectives[:plans]) if abs(value - best) <= gap * abs(best)]
    count = sum((np.abs(label.plan(rank)[columns]) > 0.5).astype(np.float32) for rank in good)
    return np.asarray(count / len(good), dtype=np.float32)


def frequency_logits(total: Floats, count: int) -> Floats:
    """From each column's non-zeros in `count` instances, smoothed so that nothing is certain."""
    return logit((total + 0.25) / (count + 0.5)).astype(np.float32)


def can_be_zero(instance: Instance, columns: Indices) -> Mask:
    """Columns that the instance has fixed already are left out: fixing them gains nothing."""
    lower, upper = instance.lower[columns], instance.upper[columns]
    return (lower <= 0) & (upper >= 0) & (lower < upper)


def zeroed(instance: Instance, columns: Indices) -> tuple[Floats, Floats]:
    """The instance's bounds with these columns fixed to zero."""
    lower, upper = instance.lower.copy(), instance.upper.copy()
    lower[columns] = upper[columns] = 0.0
    return lower, upper


def classifier_metrics(
    predictions: Iterable[tuple[Floats, Floats]], frequency: Floats, miss_weight: float = 1.0
) -> dict[str, float]:
    """Score pairs of logits and targets, beside one constant for all columns and each column's own frequency."""
    share = np.array([expit(frequency).mean()])
    shift = np.log(miss_weight)  # The logit that minimises the weighted loss lies this much higher.
    rows = []
    for logits, target in predictions:
        rivals: Sequence[Floats] = logits, logit(share) + shift, frequency + shift
        losses = [_cross_entropy(rival, target, miss_weight) for rival in rivals]
        said, true = logits > 0, target >= 0.5
        rows.append([*losses, (said & true).sum(), said.sum(), true.sum()])
    loss, constant, by_frequency, hits, said_count, true_count = map(float, np.mean(rows, axis=0))
    return {
        "val_loss": loss,
        "constant_loss": constant,
        "frequency_loss": by_frequency,
        "precision": hits / said_count if said_count else 1.0,
        "recall": hits / true_count if true_count else 1.0,
        "f1": 2 * hits / (said_count + true_count) if said_count + true_count else 1.0,
    }


def _cross_entropy(logits: Floats, target: Floats, miss_weight: float) -> float:
    return float(np.mean(miss_weight * target * np.logaddexp(0, -logits) + (1 - target) * np.logaddexp(0, logits)))


def require_columns(instance: Instance, count: int, name: str) -> None:
    if instance.num_columns != count:
        raise InputError(
            f"{instance.name} has {instance.num_columns:,} columns, but {name} was fitted on models with {count:,}. "
            "Fit it on this series."
        )
