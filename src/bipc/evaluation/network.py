"""The tables about the network: what it is, why it was chosen, and what more training instances are worth."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from bipc.evaluation.methods import OURS
from bipc.evaluation.scores import by_method, results_frame
from bipc.evaluation.statistics import ratio_interval, ratio_of_means
from bipc.evaluation.text import printable
from bipc.learning.choice import Choice
from bipc.learning.curve import Point
from bipc.learning.settings import NetworkParams
from bipc.racing.runs import Known

_SCORES = ("val_loss", "frequency_loss", "f1")
_WITHOUT = "frequency"


def network_table(network: Mapping[str, Any]) -> pd.DataFrame:
    """One row, from `Summary.network`. Empty for a bundle without a network."""
    if not network.keys() >= set(_SCORES):
        return pd.DataFrame()
    settings = [field.name for field in fields(NetworkParams) if not field.name.endswith("_megabytes")]
    return pd.DataFrame([{name: network[name] for name in (*_SCORES, *settings) if name in network}])


def candidates_table(choice: Choice | None) -> pd.DataFrame:
    if choice is None:
        return pd.DataFrame()
    rows = [
        {"candidate": printable(one.name), "selected": one is choice.winner, **one.scores} for one in choice.candidates
    ]
    return pd.DataFrame(rows)


def learning_curve_table(points: Sequence[Point], best: Mapping[str, Known]) -> pd.DataFrame:
    """One row per number of training instances."""
    rows = []
    for point in points:
        results = results_frame(by_method(point.runs), best).groupby("method")
        ours, theirs = (results.get_group(method)["pi"].to_numpy() for method in (OURS, _WITHOUT))
        row = {name: getattr(point, name) for name in ("training_instances", "val_loss", "frequency_loss")}
        for score in ("pg", "pi"):
            row |= {f"{method}_{score}": mean for method, mean in results[score].mean().items()}
        low, high = ratio_interval(theirs, ours)
        rows.append(row | {"network_gain": float(ratio_of_means(theirs, ours)), "low": low, "high": high})
    return pd.DataFrame(rows)
