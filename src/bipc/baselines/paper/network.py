"""Choose and train the control's network."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from bipc.learning.settings import NetworkParams, distinct
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial

SAMPLE = 128
"""How many of P2's networks compare the points of the grid."""


def paper_grid(grid: Iterable[NetworkParams]) -> tuple[NetworkParams, ...]:
    """The networks of bipc's own grid, on the paper's task. It has neither P3 nor plug-ins."""
    networks = [one for one in grid if not one.is_plugin] or [NetworkParams()]
    return distinct(replace(one, paper=True, architecture=one.architecture.replace("P3", "auto")) for one in networks)


def best_network(
    data: TrainingData, grid: Sequence[NetworkParams], train: Callable[[TrainingData, NetworkParams, float], Trial]
) -> Trial:
    """The best on validation, with the seconds of all. `train` is also told how many trials' time it may take.

    P2's networks are independent, so a sample of the columns ranks its points, and only the best is trained on all.
    """
    backdoor = np.flatnonzero(grid[0].counted(data.history.domains))
    by_column = [one for one in grid if one.architecture_for(data.history) == "P2"]
    finalists, seconds = dict.fromkeys(grid, 1.0), 0.0
    if len(by_column) > 1 and len(backdoor) > 2 * SAMPLE:
        sample = data.of_columns(np.sort(np.random.default_rng(0).choice(backdoor, SAMPLE, replace=False)))
        losses = {}
        for one in by_column:
            # The sample gets its share of the memory, so wide networks reach as few of its columns as they will of all.
            megabytes = one.paper_megabytes * SAMPLE / len(backdoor)
            trial = train(sample, replace(one, paper_megabytes=megabytes), 0.5)
            losses[one], seconds = trial.metrics["val_loss"], seconds + trial.seconds
            del finalists[one]
        finalists[min(losses, key=losses.__getitem__)] = len(by_column) / 2
    best = None
    for one, time in finalists.items():
        trial = train(data, one, time)
        seconds += trial.seconds
        if best is None or trial.metrics["val_loss"] < best.metrics["val_loss"]:
            best = trial
    assert best is not None
    return replace(best, seconds=seconds)
