"""The candidates for a bundle's prediction, and the record of which one was chosen."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bipc.errors import require_number
from bipc.learning.trial import NETWORK_PARAMS, Trial

FREQUENCIES = "frequencies"

_SCORES = ("val_loss", "frequency_loss", "f1")
_SAME_LOSS = 1e-6


@dataclass(frozen=True)
class SelectParams:
    networks: int = 0
    """How many of the trials with the lowest loss race each other and the frequencies. With 0, the loss decides."""

    def __post_init__(self) -> None:
        require_number("select.networks", self.networks, whole=True)


@dataclass(frozen=True)
class Candidate:
    name: str
    trial: int | None
    """Its place among the trials. None for the frequencies in the training plans, with no network."""
    scores: dict[str, float]
    """`val_loss`, `frequency_loss` and a trial's `f1`. One that has raced also has its mean `val_pg` and `val_pi`
    over `val_instances`, and `val_relative_pi`: its PI over the first candidate's, on those instances."""


@dataclass(frozen=True)
class Choice:
    candidates: tuple[Candidate, ...]
    """All trials, lowest loss first, and then the frequencies if they have raced."""
    trial: int | None
    """The winner's."""

    @property
    def winner(self) -> Candidate:
        return next(one for one in self.candidates if one.trial == self.trial)

    @classmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> Choice:
        return cls(tuple(Candidate(**one) for one in facts["candidates"]), facts["trial"])


def trial_settings(trial: Trial) -> dict[str, Any]:
    """Those that its predictor heeds, by their names under `train`."""
    settings: dict[str, Any] = NETWORK_PARAMS.encode(trial.params) | {"predictor": trial.params.predictor}
    options = settings.pop("options", {})
    return settings | {f"options.{name}": value for name, value in options.items()}


def trial_names(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each is named by the settings in which it differs from others that have them."""
    return [
        " ".join(
            f"{key}={value}" for key, value in own.items() if any(one.get(key, value) != value for one in settings)
        )
        or own["predictor"]
        for own in settings
    ]


def by_loss(trials: Sequence[Trial], data_key: str) -> list[Candidate]:
    """The trials that were trained on this data, lowest loss first."""
    names = trial_names([trial_settings(trial) for trial in trials])
    candidates = [
        Candidate(names[at], at, {score: trial.metrics[score] for score in _SCORES})
        for at, trial in enumerate(trials)
        if trial.data_key == data_key
    ]
    return sorted(candidates, key=lambda one: one.scores["val_loss"])


def shortlist(ranking: Sequence[Candidate], params: SelectParams) -> list[Candidate]:
    """Those that are worth a race, in the order in which a small budget takes them.

    Equal losses mean equal predictions: a setting had no effect, or a network never got away from the frequencies.
    """
    first = ranking[0]
    frequencies = Candidate(FREQUENCIES, None, dict.fromkeys(_SCORES[:2], first.scores["frequency_loss"]))
    distinct = [first]
    for one in (frequencies, *ranking[1:]):
        room = sum(other.trial is not None for other in distinct) + (one.trial is not None) <= params.networks
        losses = (other.scores["val_loss"] for other in distinct)
        if room and not any(math.isclose(one.scores["val_loss"], loss, rel_tol=_SAME_LOSS) for loss in losses):
            distinct.append(one)
    return distinct
