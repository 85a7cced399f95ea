"""Operators from outside the package."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import bipc
from bipc.correction.neighbourhoods import NEIGHBOURHOODS
from bipc.correction.params import CorrectionParams, RoundParams
from bipc.correction.schedule import Schedule
from bipc.prediction.domains import Scope
from bipc.solvers import Search
from tests.models import depots, optimum
from tests.stored import BUNDLE

ROUNDS_FIRST = CorrectionParams(rounds=RoundParams(seconds_per_entry=5e-3))


@dataclass(frozen=True)
class Mutation:
    """Free columns at random."""

    name = "mutation"
    scope = Scope.ALL

    def supports(self, prediction):
        return True

    def propose(self, incumbent, size, rng):
        return incumbent.free(rng.permutation(len(incumbent.values)) < size)


class OneDepot:
    """A poor plan: every customer at the first depot."""

    name, uses_solver, uses_history = "one depot", False, True

    def run(self, completion):
        completion.search.offer(np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]]))


def with_schedule(**settings):
    return replace(bipc.load(BUNDLE), schedule=Schedule(**settings), pays=True)


def test_operators_from_outside_are_used(solver):
    bundle = with_schedule(neighbourhoods=(Mutation(),), starts=(OneDepot(),), kernel=None, params=ROUNDS_FIRST)
    plans, instance = [], bundle.align(depots(1))
    with Search(instance, solver, 30, plans.append) as search:
        bundle(search)
    assert [plan.operator for plan in plans[:2]] == ["one depot", "mutation"]
    assert search.steps["mutation"].gain > 0.1 * plans[0].objective
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective, rel=1e-4)


def test_a_neighbourhood_from_outside_shares_the_time_with_ours(solver):
    bundle = with_schedule(neighbourhoods=(NEIGHBOURHOODS[0], Mutation()), kernel=None, params=ROUNDS_FIRST)
    bundle = replace(bundle, history=replace(bundle.history, operator_stats={}))
    with Search(bundle.align(depots(1)), solver, 1.5) as search:
        bundle(search)
    assert {"mutation", NEIGHBOURHOODS[0].name} <= search.steps.keys()


def test_a_schedule_with_operators_from_outside_is_not_stored_without_them(tmp_path):
    with pytest.raises(bipc.InputError, match="cannot be stored"):
        with_schedule(neighbourhoods=(*NEIGHBOURHOODS, Mutation())).save(tmp_path / "planner")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("operators", "cause"), [(("graph",), "no Neighbourhood"), ((Mutation(),) * 2, "one name")])
def test_what_is_no_set_of_neighbourhoods_is_refused(operators, cause):
    with pytest.raises(bipc.InputError, match=cause):
        Schedule(operators)
