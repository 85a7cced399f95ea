"""How the targets weigh the plans of one instance."""

from dataclasses import replace

import numpy as np
import pytest

from bipc.history.labels import Label
from bipc.history.sets import InstanceSet
from bipc.learning.training_data import TrainingData
from bipc.prediction.targets import TargetParams, plan_weights
from bipc.solvers import Solver
from tests.models import model

COLUMNS = 600
ONES, ZEROS = np.ones(COLUMNS), np.zeros(COLUMNS)


@pytest.mark.parametrize(
    ("objectives", "status", "weights"),
    [
        ([99, 100, 110], "feasible", [2 / 3, 1 / 3]),
        ([-101, -100], "feasible", [2 / 3, 1 / 3]),
        ([99, 99, 100], "optimal", [1 / 2, 1 / 2]),
        ([0, 1], "feasible", [1]),
        ([5, 5, 5, 5], "feasible", [1 / 3] * 3),
    ],
)
def test_a_plans_weight_falls_with_its_gap(objectives, status, weights):
    label = Label.of([ONES] * len(objectives), objectives, status=status)
    assert plan_weights(label, TargetParams()) == pytest.approx(weights)


def test_training_draws_on_each_good_plan_and_validation_on_the_best(tmp_path):
    base = model(ONES, [ONES], 0, COLUMNS)
    splits = {"two": "train", "one": "train", "held": "validation"}
    series = [(replace(base, name=name, cost=ONES + k), split) for k, (name, split) in enumerate(splits.items())]
    instances = InstanceSet.write(tmp_path / "set", base, series)
    both = Label.of([ONES, ZEROS], [99, 100])
    labels = {"two": both, "one": Label.of([ZEROS, ONES], [50, 100]), "held": both}

    def built(params):
        return TrainingData.build(instances, labels, np.arange(COLUMNS), Solver("highs"), targets=params)

    data = built(TargetParams())
    assert data.train.targets.mean(axis=1) == pytest.approx([2 / 3, 0], abs=0.06)
    assert data.validation.targets.all()
    assert data.history.frequency[:, 1] == pytest.approx((2 / 3 + 0.1) / 2.2)
    assert data.history.plans.toarray().tolist() == [ONES.tolist(), ZEROS.tolist()]
    assert built(TargetParams(plans=1)).train.targets.mean(axis=1).tolist() == [1, 0]
