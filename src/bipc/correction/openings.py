"""The restrictions that a first plan is looked for in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bipc.correction.graph import ConstraintGraph
from bipc.correction.prediction import Prediction
from bipc.correction.restriction import Bounds, highest, in_groups_of, restriction
from bipc.correction.rounds import quick_relaxation
from bipc.mip.propagate import propagate
from bipc.solvers import Search

_UNLIKELY = (0.15, 0.02)
"""Columns with a smaller chance of being non-zero are held at zero."""
_AGREEING = (2, 4, 16)


def restrictions(search: Search, prediction: Prediction, opening: str) -> Iterator[Bounds]:
    """What one of `schedule.OPENINGS` tries, in turn."""
    instance, classes = search.instance, prediction.classes
    scope, _, source = opening.partition("-")
    loose = np.isin(classes.columns, classes.bulk, kind="table")
    if opening == "repair":
        yield from repairs(search, prediction)
    elif opening == "unlikely":
        zero = np.zeros(len(classes.columns))
        for chance in _UNLIKELY:
            yield restriction(instance, classes.columns, zero, zero, prediction.doubt(zero) > chance)
    elif opening == "zeros":
        unused = (prediction.lower == 0) & (prediction.upper == 0)
        for count in (1, 3):
            for values in prediction.neighbours.nearest(count):
                unused &= values == 0
            yield restriction(instance, classes.columns, prediction.lower, prediction.upper, ~unused)
    elif opening == "agreement":
        for count in _AGREEING if prediction.neighbours and not loose.all() else ():
            plans = np.array(list(prediction.neighbours.nearest(count)))
            yield restriction(instance, classes.columns, plans.min(axis=0), plans.max(axis=0), loose)
    elif opening == "relaxation":
        if (relaxation := quick_relaxation(search)) is not None:
            point = relaxation.values[classes.columns]
            below, above = np.floor(point + 1e-6), np.ceil(point - 1e-6)
            yield restriction(instance, classes.columns, below, above, loose)
            lower, upper = np.minimum(below, prediction.lower), np.maximum(above, prediction.upper)
            yield restriction(instance, classes.columns, lower, upper, loose)
    elif classes.scope(scope).any():
        nearest = ((values, values) for values in prediction.neighbours.nearest())
        for lower, upper in nearest if source == "nearest" else [(prediction.lower, prediction.upper)]:
            yield restriction(instance, classes.columns, lower, upper, ~classes.scope(scope))


def repairs(search: Search, prediction: Prediction) -> Iterator[Bounds]:
    """Ever looser restrictions: wider intervals, the columns in and around violated rows, and the least confident."""
    instance, columns, classes = search.instance, prediction.columns, prediction.classes
    released = ~classes.backdoor
    predicted = restriction(instance, columns, prediction.lower, prediction.upper, released)
    violated = propagate(instance, search.by_column, *predicted).violated
    if np.any(classes.wide & classes.backdoor & (prediction.lower != prediction.upper)):
        yield restriction(instance, columns, *prediction.widened(1), released)
    graph = ConstraintGraph(instance, search.by_column)
    doubt = (1 - prediction.confidence) * classes.backdoor
    count = int(doubt.sum()) + 4
    for step in range(len(columns)):
        near = graph.around_rows(violated, min(step, 4))[columns] if len(violated) else np.zeros(len(columns))
        released |= highest(near * doubt, 2 * count) & (near > 0)
        if step or not len(violated):
            released |= highest(doubt, count)
        released |= in_groups_of(classes, released) & (prediction.upper != 0)
        if released.all():
            return
        yield restriction(instance, columns, *prediction.widened(2 ** (min(step, 8) + 1)), released)
        count *= 2
