"""Scores on the columns that the validation days had, new ones included. They compare all three architectures."""

from __future__ import annotations

import numpy as np

from bipc.learning.training_data import TrainingData
from bipc.learning.trial import confusion_metrics
from bipc.prediction.carry import FAMILIAR_DAYS
from bipc.prediction.forward import probabilities
from bipc.prediction.shared import is_shared, nonzero_chances
from bipc.storage import Arrays

_SUREST = 1e-4


def column_scores(data: TrainingData, weights: Arrays) -> dict[str, float]:
    """The metrics of `trial.scores`. A column's loss is that of zero or not, plus that of its class if it has any."""
    return _scores(data, weights) | {"frequency_loss": _scores(data, {})["val_loss"]}


def _scores(data: TrainingData, weights: Arrays) -> dict[str, float]:
    assert data.columns is not None
    memory, domains, shared = data.memory, data.history.domains, is_shared(weights)
    row_of, constant = np.full(len(memory.keys), -1), np.zeros(len(memory.keys))
    row_of[domains.columns[domains.active]], constant[domains.columns] = range(len(domains.active)), domains.constant
    count = len(memory.present)
    seen = memory.recall(*memory.locate(memory.keys), np.ones(count)).seen
    familiar, nonzero = seen >= min(FAMILIAR_DAYS, count), (domains.low != 0) | (domains.high != 0)
    loss, right, confusion, held = 0.0, 0, np.zeros(4), data.validation
    # P2 chooses each column's epoch on the even days, so only the odd ones compare it fairly with the others.
    for at in range(1, len(held), 2) or range(len(held)):
        day = data.columns.validation[at]
        learned = data.history.frequency
        if weights and not shared:
            learned = probabilities(weights, held.overall[at], held.local[at])
        row = row_of[day.columns]
        active = np.flatnonzero(row >= 0)
        classes, target = (learned * nonzero)[row[active]], held.targets[at, row[active]]
        if shared:
            chance = nonzero_chances(weights, day.inputs, memory.families)
        else:
            # As in `Carry`, the learned odds hold only for a column that was always there.
            chance = np.where(familiar[day.columns] & (row < 0), constant[day.columns] != 0, day.inputs.rate)
            chance[active] = np.where(seen[day.columns[active]] == count, classes.sum(axis=1), chance[active])
        chance = chance.clip(_SUREST, 1 - _SUREST)
        given = (classes[np.arange(len(active)), target] + 1e-12) / (classes.sum(axis=1) + 1e-12)
        loss -= np.log(np.where(day.used, chance, 1 - chance)).sum()
        loss -= np.log(given[day.used[active] & nonzero[row[active], target]]).sum()
        correct = (chance > 0.5) == day.used
        correct[active] &= ~day.used[active] | (classes.argmax(axis=1) == target)
        right += int(correct.sum())
        confusion += np.bincount(2 * day.used + (chance > 0.5), minlength=4)
    total = max(float(confusion.sum()), 1.0)
    return {"val_loss": float(loss) / total, "accuracy": right / total} | confusion_metrics(confusion)
