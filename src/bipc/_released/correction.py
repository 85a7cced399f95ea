"""Phase III's released constants, and its functions from before they took parameter objects."""

from __future__ import annotations

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np

from bipc._released.operators import start_named
from bipc.correction import rewards
from bipc.correction.first_plan import Completion
from bipc.correction.params import RewardParams
from bipc.correction.restriction import Bounds
from bipc.dataset.operator_stats import OperatorStats, Stats
from bipc.mip.gaps import Trace
from bipc.mip.instance import Indices, Instance
from bipc.prediction.prediction import Prediction
from bipc.prediction.similar import SimilarSolutions
from bipc.solvers import FULL_MODEL, Effort, Relaxation, Search, Status, submip

MOVES = ("confidence", "history", "zeros", "graph", "support", "widen", "leap", "sensitivity")
SCOPES = ("backdoor", "all", "gates")
NO_SOLVER = ("recall", "propagation")
OPENINGS = (
    *NO_SOLVER,
    *("backdoor-predicted", "unlikely", "zeros", "all-nearest", "gates-nearest"),
    *("agreement", "relaxation", "repair", "solver"),
)
OPENING = "opening "
OUR_CODE = ("correction", "learning")

_REWARDS, _SUBMIP = RewardParams(), submip.SubMipParams()


def from_rounds(rounds: Iterable[rewards.Outcome], best: float) -> Stats:
    return rewards.of_rounds(rounds, best, _REWARDS)


def of_opening(trace: Trace, seconds: float, best: float, settling: float) -> OperatorStats:
    return rewards.of_start(trace, seconds, best, settling, _REWARDS)


def settling_seconds(experience: Stats, limit: float) -> float:
    return rewards.settling_seconds(experience, limit, _REWARDS)


def seconds_to_proof(experience: Stats) -> float:
    full = experience.get(FULL_MODEL, OperatorStats())
    return full.seconds / full.reward if full.reward else math.inf


def merits(experience: Stats, names: Iterable[str], explore: np.random.Generator | None = None) -> dict[str, float]:
    return rewards.merits({name: experience.get(name, OperatorStats()) for name in names}, _REWARDS, explore)


def least_seconds(instance: Instance, bounds: Bounds) -> float:
    return submip.least_seconds(instance, bounds, _SUBMIP)


def quick_relaxation(search: Search) -> Relaxation | None:
    return submip.quick_relaxation(search, _SUBMIP)


def too_large(search: Search) -> bool:
    return submip.too_large(search, _SUBMIP)


def solve_round(
    search: Search,
    bulk: Indices,
    bounds: Bounds,
    seconds: float,
    effort: Effort,
    gap: float | None = None,
    enough: float | None = None,
) -> Status:
    return submip.solve_submip(search, bulk, bounds, seconds, effort, _SUBMIP, gap=gap, enough=enough)


def try_opening(search: Search, prediction: Prediction, opening: str, seconds: float, deadline: float) -> None:
    start_named(opening).run(Completion(search, prediction, seconds, deadline))


def recall(search: Search, neighbours: SimilarSolutions) -> None:
    prediction: Any = SimpleNamespace(similar=neighbours)  # This start heuristic reads no more of a prediction.
    try_opening(search, prediction, "recall", search.remaining, search.time_limit)
