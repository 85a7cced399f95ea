"""A result says what found each plan and where the time went."""

import logging
import re
import subprocess
import sys
from dataclasses import dataclass, fields, replace

import highspy
import numpy as np
import pytest

import bipc
from bipc.correction.schedule import Schedule
from bipc.formats.write import write_mps
from bipc.prediction.domains import Scope
from tests.models import depots
from tests.stored import BUNDLE

ONE_DEPOT = np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
BEFORE_THE_CLOCK = ["reading", "choosing the solver", "matching", "starting the process"]


@dataclass
class Mutation:
    name: str = "mutation"
    draw: object = None
    scope = Scope.ALL

    def __repr__(self):
        return "Mutation"

    def supports(self, prediction):
        return True

    def propose(self, incumbent, size, rng):
        drawn = (self.draw or rng.permutation)(len(incumbent.values)) < size
        return incumbent.free(drawn | (incumbent.values > 1))  # With the spare trucks, the first round is sure to gain.


class OneDepot:
    name, uses_solver, uses_history = "one depot", False, True

    def run(self, completion):
        completion.search.offer(ONE_DEPOT)


def with_neighbourhood(neighbourhood, start=OneDepot()):
    """The full model has to save up for its first turn, so the neighbourhood goes before it."""
    bundle = bipc.load(BUNDLE)
    history = replace(bundle.history, operator_stats={})
    return replace(bundle, history=history, schedule=Schedule((neighbourhood,), (start,), kernel=None))


def test_the_steps_account_for_every_plan_and_second(solver):
    seen = []
    result = bipc.solve(depots(1), with_neighbourhood(Mutation()), solver=solver, time_limit=30, on_plan=seen.append)
    assert result.operators[:2] == ("one depot", "mutation")
    assert tuple(plan.operators[-1] for plan in seen) == result.operators
    assert [step.name for step in result.steps[:7]] == [*BEFORE_THE_CLOCK, "prediction", "one depot", "mutation"]
    assert all(step.plans == result.operators.count(step.name) for step in result.steps)
    assert sum(step.gain for step in result.steps) == pytest.approx(result.trace[0][1] - result.objective)
    assert sum(step.seconds for step in result.steps[4:]) == pytest.approx(result.seconds, abs=1e-3)


def test_a_live_models_start_and_the_prediction_that_beats_it_are_told_apart(tmp_path):
    write_mps(depots(99), path := tmp_path / "today.mps")
    highs, start = highspy.Highs(), highspy.HighsSolution()
    highs.silent()
    highs.readModel(str(path))
    start.col_value = ONE_DEPOT
    highs.setSolution(start)
    bundle = bipc.load(BUNDLE)
    result = bipc.solve(highs, bundle, time_limit=1, features=lambda _: depots(99).features)
    assert result.operators[0] == "the model's own starts"
    assert result.operators[1] in {"kernel start", *(one.name for one in bundle.schedule.starts)}
    assert all(step.plans == result.operators.count(step.name) for step in result.steps)


def test_a_changed_operator_is_sent_again():
    neighbourhood, start = Mutation(), OneDepot()
    for neighbourhood.name in ("first", "second"):
        assert (
            neighbourhood.name
            in bipc.solve(depots(1), with_neighbourhood(neighbourhood, start), time_limit=9).operators
        )


def test_an_operator_that_the_child_cannot_load_is_refused():
    class Local(Mutation):
        pass

    with pytest.raises(bipc.InputError, match="Put the class Local in a module"):
        bipc.solve(depots(1), with_neighbourhood(Local()))
    with pytest.raises(bipc.InputError, match="'mutation' cannot be sent"):
        bipc.solve(depots(1), with_neighbourhood(Mutation(draw=lambda count: np.arange(count))))


def test_an_operator_in_the_users_script_is_told_where_to_go(request):
    script = """
import bipc
from tests.api.test_result import Mutation, depots, with_neighbourhood
class Mine(Mutation): pass
bipc.solve(depots(1), with_neighbourhood(Mine()))
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=request.config.rootpath, capture_output=True, text=True)
    assert "Put the class Mine in a module" in run.stderr.splitlines()[-1]


def test_an_operator_that_fails_is_named_and_costs_no_plan():
    with pytest.warns(bipc.BipcWarning, match="The step 'mutation' failed. TypeError") as caught:
        result = bipc.solve(depots(1), with_neighbourhood(Mutation(draw=len)), time_limit=30)
    assert result.operators == ("one depot",)
    assert caught[0].filename == __file__


def test_the_library_logs_and_leaves_the_handlers_to_the_user(caplog):
    with caplog.at_level(logging.INFO, "bipc"):
        result = bipc.solve(depots(1))
    assert tuple(re.findall("found by (.*)", caplog.text)) == result.operators != ()
    assert result.explain() in caplog.text
    assert not logging.getLogger("bipc").handlers


@pytest.mark.parametrize(
    ("objective", "bound", "text"),
    [(200, 190, "bound 190, gap 5.00% ("), (-200, -190, "gap 5.00%"), (0, -1, "100% or more"), (200, None, "200 (")],
)
def test_the_text_has_the_gap_where_there_is_a_bound(objective, bound, text):
    assert text in str(bipc.Result(bipc.Status.FEASIBLE, objective, bound, 1, (), "highs", depots(0), None))


def test_the_released_fields_keep_their_places():
    released = ["status", "objective", "bound", "seconds", "trace", "solver", "instance", "vector", "interrupted"]
    assert [one.name for one in fields(bipc.Result)][:9] == released
