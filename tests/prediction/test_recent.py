from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.history.matching.union import Match, Union
from bipc.prediction.recent import Day, UpdateParams, recounted, with_day
from tests.models import depots
from tests.stored import BUNDLE


@pytest.fixture(scope="module")
def bundle():
    return bipc.load(BUNDLE)


def solution(instance):
    return bipc.Solver("highs").load(instance).solve(60, gap=0.3)


def added(bundle, history, instance, plan, **params):
    day = Day.of(history, instance, plan, Match.of(instance, bundle.structure))
    return recounted(with_day(history, bundle.structure, day, UpdateParams(**params)))


def test_days_fade_by_half_and_the_oldest_drop_out(bundle):
    history, count = bundle.history, len(bundle.history.objectives)
    plans = [solution(depots(day)) for day in range(100, 104)]
    for day, plan in enumerate(plans, 100):
        history = added(bundle, history, depots(day), plan.values, half_life=2, most_days=count + 1)
    assert history.objectives.tolist() == pytest.approx(
        [*bundle.history.objectives[3:], *(plan.objective for plan in plans)]
    )
    assert history.day_weights[[0, -3, -1]] == pytest.approx([0.25, 0.5, 1])
    assert len(history.points) == history.plans.shape[0] == history.departures.shape[0] == count + 1
    assert history.memory is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("half_life", [1e-9, 0.2])
def test_a_new_habit_takes_over_also_in_columns_that_never_varied(bundle, half_life):
    history, today = bundle.history, depots(100)
    plan = solution(replace(today, cost=np.append(-today.cost[:48], today.cost[48:]))).values
    for _ in range(3):
        history = added(bundle, history, today, plan, half_life=half_life)
    assert len(history.domains.active) > len(bundle.history.domains.active)
    assert np.array_equal(history.predict(today).lower[:48], np.rint(plan[:48]))


def test_a_new_column_is_remembered_until_its_last_day_drops_out(bundle):
    larger = depots(100, 13)
    history = added(bundle, bundle.history, larger, solution(larger).values, most_days=2)
    for remembered in (True, True, False):
        assert ("pick[12,0]" in history.memory.keys) == remembered
        assert history.memory.present.shape == history.memory.plans.shape == (2, 52 + 4 * remembered)
        history = added(bundle, history, depots(101), solution(depots(101)).values, most_days=2)


@pytest.mark.parametrize("seed", range(6))
def test_a_widened_history_sees_a_padded_instance_as_it_saw_the_instance(bundle, seed):
    union = Union(bundle.structure)
    union.add(depots(seed, 13 + seed))
    today, history = bundle.align(depots(100 + seed)), bundle.history
    match = Match.of(today, union.structure)
    wide, padded = history.widened(bundle.structure, union.reference), match.padded(today)
    assert wide.embedding(padded) == pytest.approx(history.embedding(today))
    before, after = history.predict(today), wide.predict(padded)
    assert np.array_equal(after.lower, match.spread(before.lower))
    assert np.array_equal(after.similar[0], match.spread(before.similar[0]))
