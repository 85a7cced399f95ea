from dataclasses import replace

import numpy as np
import pytest

from bipc.history.labels import Label
from bipc.learning.crossing import crossover, merged
from bipc.learning.labelling import LabelParams
from bipc.solvers import Search
from tests.models import model

# Choose one of each pair. The second is cheaper.
PAIRS = model([2, 1] * 3, np.kron(np.eye(3), [1, 1]), 1, 1, offset=100.0)


def plan(*seconds):
    return np.array([value for second in seconds for value in (1 - second, second)], dtype=float)


def labelled(instance, *plans, **more):
    return Label.of(plans, [instance.objective(one) for one in plans], **more)


def test_crossover_takes_the_best_of_each_parent_and_leaves_what_they_agree_on(solver):
    with Search(PAIRS, solver, 30) as search:
        search.offer(plan(1, 0, 0))
        crossover(search, [plan(1, 0, 0), plan(0, 1, 0)], np.zeros(0, dtype=int), 30)
        assert search.incumbent.values.tolist() == plan(1, 1, 0).tolist()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("good_gap", "kept"), [(0.05, [103, 106]), (0.02, [103, 104])])
def test_another_chains_plan_displaces_a_runner_up_only_if_it_is_good(sign, good_gap, kept):
    instance = replace(PAIRS, cost=sign * PAIRS.cost, offset=sign * 100.0, maximize=sign < 0)
    better = labelled(instance, plan(1, 1, 1), plan(1, 1, 0), bound=sign * 90, seconds=1)
    worse = labelled(instance, plan(0, 0, 0), bound=sign * 95, seconds=2)
    none = Label.of([], [], status="no-plan", seconds=4)
    found = merged([none, worse, better], instance, LabelParams(plans=2, good_gap=good_gap))
    assert [sign * objective for objective in found.objectives] == kept
    assert (found.bound, found.status, found.seconds) == (sign * 95, "feasible", 7)


def test_a_plan_that_both_chains_found_is_kept_once_with_the_proof():
    same = labelled(PAIRS, plan(1, 1, 1))
    found = merged([same, replace(same, status="optimal")], PAIRS, LabelParams())
    assert (found.objectives, found.status) == ((103,), "optimal")


def test_a_verdict_of_infeasible_stands_only_where_no_chain_has_a_plan():
    none, infeasible = (Label.of([], [], status=status) for status in ("no-plan", "infeasible"))
    assert merged([none, infeasible], PAIRS, LabelParams()).status == "infeasible"
    assert merged([infeasible, labelled(PAIRS, plan(1, 1, 1))], PAIRS, LabelParams()).status == "feasible"
