"""The controls that show where a gain comes from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bipc.bundle.bundle import Bundle
from bipc.correction.loop import correct, prepare
from bipc.correction.operators import Guide
from bipc.correction.schedule import Schedule
from bipc.correction.starts import FixSimilar, StoredSolution
from bipc.history.labels import Labels, labels_key
from bipc.learning.training_data import TrainingData
from bipc.learning.trial import Trial
from bipc.prediction.history import History
from bipc.prediction.prediction import Prediction
from bipc.prediction.similar import NO_SOLUTIONS
from bipc.racing.bundled import bipc
from bipc.racing.race import Entrant
from bipc.solvers import Search
from bipc.storage import digest


@dataclass(frozen=True, eq=False)
class Oracle:
    history: History
    labels: Labels
    schedule: Schedule

    def __call__(self, search: Search) -> None:
        label, domains = self.labels.get(search.instance.name), self.history.domains
        if label is None or label.objective is None:
            search.solve()
            return
        # The history's domains may lack this plan's values, so every column becomes a constant.
        table = domains.low[:0]
        exact = replace(domains, constant=np.rint(label.plan()[domains.columns]), active=domains.active[:0])
        exact = replace(exact, low=table, high=table)
        whole = np.rint(label.plan()) * search.instance.integer
        own = replace(NO_SOLUTIONS, columns=domains.columns).joined(whole, label.objective, 0)
        prediction = replace(Prediction.decode(search.instance, exact, table), similar=own)
        # The start heuristics that serve a doubtful prediction would only slow a sure one down.
        sure = StoredSolution(), FixSimilar()
        priors = {name: one for name, one in self.history.operator_stats.items() if name != StoredSolution.name}
        correct(search, Guide(prediction, replace(self.schedule, starts=sure), priors))


def frequency(bundle: Bundle) -> Entrant:
    return bipc(replace(bundle, weights={}), "frequency")


def bipc_f1(bundle: Bundle, data: TrainingData, trial: Trial) -> Entrant:
    """The bundle with a network that was trained on `data.without_domain_features()`."""
    return bipc(replace(bundle, encoder=data.without_domain_features().encoder, weights=trial.weights), "bipc-f1")


def oracle(bundle: Bundle, labels: Labels) -> Entrant:
    key = digest("oracle", labels_key(labels), bundle.key)
    return Entrant("oracle", Oracle(bundle.history, dict(labels), bundle.schedule), key, prepare=prepare)
