"""A proof of optimality carries over to a model's copies and files, and to nothing else."""

from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.formats.same_model import same_model
from bipc.mip.reformulate import as_stated, reformulate
from bipc.mip.special.constraints import SOS, Indicator, SemiContinuous
from tests.modelling import export, in_pulp
from tests.models import depots, model, random_mip, shuffled


@pytest.mark.parametrize("part", ["cost", "lower", "upper", "row_lower", "row_upper", "integer", "matrix"])
def test_any_changed_number_counts_and_order_does_not(part):
    day, random = depots(0), np.random.default_rng(0)
    assert same_model(day, shuffled(day))
    for _ in range(10):
        changed = getattr(day, part).copy()
        numbers = changed.data if part == "matrix" else changed
        old = numbers[at := random.integers(len(numbers))]
        numbers[at] = not old if part == "integer" else old + 1e-6 if np.isfinite(old) else 0
        assert not same_model(day, shuffled(replace(day, **{part: changed})))


def test_the_sense_the_rows_and_the_special_constraints_count():
    day = model([3, 1, 4], [1, 1, 1], 0, 3)
    others = [replace(day, maximize=True), model([3, 1, 4], [[1, 1, 1], [1, 1, 0]], [0, 0], [3, 1])]
    for special in (
        SOS(1, (0, 1, 2), (1, 2, 3)),
        SOS(2, (0, 1, 2), (1, 2, 3)),
        SOS(2, (0, 1, 2), (1, 3, 2)),
        SemiContinuous(0),
        *(Indicator(0, value, (1, 2), (1, size), 0, 1) for value, size in ((1, 1), (0, 1), (1, 2))),
        Indicator(0, 1, (1, 2), (1, 1), 0, 2),
    ):
        others.append(as_stated(reformulate(day, [special])))
    models = [day, *others]
    assert [[same_model(one, other) for one in models] for other in models] == np.eye(len(models), dtype=bool).tolist()


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_is_the_same_as_its_file(suffix, tmp_path):
    for seed in range(8):
        day = random_mip(seed)
        problem = in_pulp(replace(day, cost=day.cost / 3 * bool(seed), maximize=day.maximize and suffix == ".lp"))
        filed = bipc.read(export(problem, tmp_path / f"day{suffix}"))
        assert same_model(filed, bipc.read(problem), ["__dummy"])
