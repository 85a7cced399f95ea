"""Labels that find no plan, and labels against a deadline. A fake clock stands for the time that solves take."""

from dataclasses import replace

import numpy as np
import pytest

from bipc.errors import BipcWarning, NoPlanError
from bipc.history.labels import Label, labels_key
from bipc.history.sets import InstanceSet, split_of
from bipc.learning.label_job import FindLabel
from bipc.learning.labelling import LabelParams, label_with_agreement
from bipc.learning.pace import Deadline
from bipc.solvers import Search, Solver, Status
from bipc.tasks import Outcome, Resources, Runner, Store
from tests.models import depots, market_split, optimum

SERIES = [replace(market_split(), name=f"hard_{k}", offset=float(k)) for k in range(12)]
PLAN = np.concatenate([np.zeros(40), SERIES[0].row_lower, np.zeros(5)])


class Simulated(Runner):
    """Runs no solver. Each solve takes its limit and `overhead` on `now`, and ends as `status(name, seconds)` says."""

    def __init__(self, status, slots=1, overhead=0.0, store=None):
        super().__init__(Resources(), store)
        self.now, self.solves, self._status, self._count, self._overhead = 0.0, [], status, slots, overhead

    def clock(self):
        """No two readings are the same, as on a real clock."""
        self.now += 1e-6
        return self.now

    def slots(self, *_):
        return self._count

    def run(self, tasks, **_):
        free = [self.now] * self._count
        for task in tasks:
            if self.store is None or (record := self.store.get(task.key)) is None:
                seconds, status = task.args[4], self._status(task.name, task.args[4])
                self.solves.append((task.name, seconds))
                free[np.argmin(free)] += seconds + self._overhead
                plans = [PLAN] if status in ("feasible", "optimal") else []
                record = Label.of(plans, [1e3 - len(self.solves)] * len(plans), 0.0, status, seconds).record()
                if self.store is not None:
                    self.store.put(task.key, record)
            yield Outcome(task.name, task.key, record, None, False, 0.0)
        self.now = max(free)


@pytest.fixture(scope="module")
def instances(tmp_path_factory):
    return InstanceSet.write(
        tmp_path_factory.mktemp("set"), SERIES[0], [(x, split_of(k)) for k, x in enumerate(SERIES)]
    )


def labels(instances, runner, params, aim=None, last=None, elastic=True):
    deadline = None if aim is None else Deadline(aim, last or aim, elastic, runner.clock)
    inputs = instances, instances.members, PLAN, np.arange(40), Solver("highs"), params, runner
    return label_with_agreement(*inputs, deadline=deadline)[0]


def longer(runner, name, than):
    return [seconds for solved, seconds in runner.solves if solved == name and seconds > than]


def test_time_doubles_until_there_is_a_plan_and_never_for_an_infeasible_instance(instances, tmp_path, capsys):
    def status(name, seconds):
        needs = {"hard_2": 20, "hard_3": 40, "hard_6": 41}.get(name, 0)
        return "infeasible" if name == "hard_1" else "feasible" if seconds >= needs else "no-plan"

    first, again = (Simulated(status, store=Store(tmp_path)) for _ in range(2))
    with pytest.warns(BipcWarning, match=r"2 of 12 .*hard_1: infeasible, hard_6: no-plan"):
        found = labels(instances, first, LabelParams(10))
        assert labels_key(labels(instances, again, LabelParams(10))) == labels_key(found)
    assert [longer(first, f"hard_{k}", 10) for k in (0, 1, 2, 3, 6)] == [[], [], [20], [20, 40], [20, 40]]
    assert not again.solves
    assert "Giving 20 s (at most 40 s) to the models that have no plan yet" in capsys.readouterr().err


@pytest.mark.parametrize("guided", [False, True])
def test_a_solve_without_a_plan_goes_on_past_its_limit(guided, solver):
    def label(longest):
        job = FindLabel(reference, 0.0, {}, None, np.arange(48), 3, None, 0.0, longest)
        with Search(today, solver, 1e-6) as search:
            return Label.from_record(job.run(search))

    today, reference = depots(1), np.zeros(52) if guided else None
    assert label(1e-6).status == Status.NO_PLAN
    assert label(60).objective >= optimum(today).objective - 1e-6


def test_a_solve_that_is_stopped_before_its_first_plan_counts_as_out_of_time(monkeypatch):
    def stopped(*_):
        raise TimeoutError

    reported = []
    monkeypatch.setattr("bipc.racing.timed.report", reported.append)
    monkeypatch.setattr("bipc.learning.label_job.correct", stopped)
    with Search(depots(1), Solver("highs"), 1) as search, pytest.raises(TimeoutError):
        FindLabel(np.zeros(52), 0.0, {}, None, np.arange(48), 3, None, 0.0, 1).run(search)
    assert [Label.from_record(record).status for record in reported] == [Status.NO_PLAN]


@pytest.mark.parametrize("seed", range(12))
def test_labelling_ends_at_its_deadline_whatever_was_planned(instances, seed):
    rng = np.random.default_rng(seed)
    slots, chains, aim = int(rng.choice([1, 2, 5, 32])), int(rng.integers(1, 3)), 600.0
    easy = {one.name for one in SERIES[1:] if rng.random() < 0.3}
    runner = Simulated(lambda name, _: "optimal" if name in easy else "feasible", slots, rng.uniform(0, 0.5))
    seconds = rng.uniform(0.3, 2) * aim / np.ceil(len(SERIES) / slots)
    found = labels(instances, runner, LabelParams(seconds, chains=chains), aim, 1.1 * aim)
    assert runner.now == pytest.approx(aim, rel=0.02)
    assert all(found[one.name].objective is not None for one in SERIES)


def test_optimal_labels_and_a_set_label_time_leave_the_spare_time_unused(instances):
    solved, kept = Simulated(lambda *_: "optimal"), Simulated(lambda *_: "feasible")
    labels(instances, solved, LabelParams(1, chains=1), 600)
    labels(instances, kept, LabelParams(1, chains=1), 600, elastic=False)
    assert (solved.now, kept.now) == pytest.approx((12, 12), abs=0.01)


def test_a_rerun_keeps_the_improved_labels(instances, tmp_path):
    first, again = (Simulated(lambda *_: "feasible", store=Store(tmp_path)) for _ in range(2))
    found = labels(instances, first, LabelParams(4), 200)
    assert first.now > 2 * 4 * len(SERIES)
    assert labels_key(labels(instances, again, LabelParams(4), 1e-3)) == labels_key(found)


def test_the_search_for_plans_ends_at_the_last_moment_and_names_the_budget(instances):
    runner = Simulated(lambda *_: "no-plan")
    with pytest.raises(NoPlanError, match="Raise --budget"):
        labels(instances, runner, LabelParams(10), 120, 200)
    assert 160 <= runner.now <= 200
