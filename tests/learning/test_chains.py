"""Labelling in several chains, on a model with so many equally good plans that each plan shows where it came from."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from bipc.errors import InputError
from bipc.history.labels import Label, labels_key
from bipc.history.sets import InstanceSet, split_of
from bipc.learning.crossing import CrossLabels
from bipc.learning.labelling import LabelParams, label_with_agreement
from bipc.mip.check import violation
from bipc.solvers import Solver
from bipc.solvers.submip import set_up_seconds
from bipc.tasks import Runner, Store
from tests.models import depots, market_split, optimum

PARAMS = LabelParams(0.8, revisits=0)


@dataclass
class Solve:
    name: str
    crossing: bool
    seed: int
    seconds: float
    has_reference: bool
    taught: set
    label: Label = None


class Watched(Runner):
    """Notes what each solve was told, and what it found."""

    def __init__(self, folder):
        super().__init__(store=Store(folder / "store"), progress=False)
        self.solves = {}

    def run(self, tasks, **settings):
        for outcome in super().run(map(self._noted, tasks), **settings):
            self.solves[outcome.key].label = Label.from_record(outcome.record)
            yield outcome

    def _noted(self, task):
        job, _, _, solver, seconds, reference, _, _, guide, *_ = task.args
        taught = set() if guide is None else set(guide.value.objectives.tolist())
        solve = Solve(task.name, job is CrossLabels, solver.seed, seconds, reference is not None, taught)
        self.solves[task.key] = solve
        return task


def run(folder, series, plan, params=PARAMS, given=None):
    instances = InstanceSet.write(folder / "set", series[0], [(one, split_of(k)) for k, one in enumerate(series)])
    backdoor = np.flatnonzero(series[0].integer)[:20]
    with Watched(folder) as runner:
        labels, agreement = label_with_agreement(
            instances, instances.members, plan, backdoor, Solver("highs"), params, runner, given
        )
    return labels, agreement, list(runner.solves.values())


def by_chain(solves):
    seeds = sorted({solve.seed for solve in solves if not solve.crossing})
    return [[solve for solve in solves if solve.seed == seed and not solve.crossing] for seed in seeds]


# The offsets make every plan good, and each instance's objectives its own.
SERIES = [replace(market_split(), name=f"hard_{k}", offset=1e6 * (k + 1)) for k in range(7)]
SLACK_ONLY = np.concatenate([np.zeros(40), SERIES[0].row_lower, np.zeros(5)])
TRAINING = ["hard_0", "hard_1", "hard_2", "hard_3", "hard_6"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("chains")


@pytest.fixture(scope="module")
def labelled(folder):
    return run(folder, SERIES, SLACK_ONLY)


def test_a_chain_learns_only_from_its_own_training_labels(labelled):
    first, second = chains = by_chain(labelled[2])
    assert all(solve.has_reference for solve in first) and not any(solve.has_reference for solve in second)
    assert [solve.name for solve in first] != [solve.name for solve in second]
    for chain in chains:
        assert not chain[0].taught and chain[-1].taught
        for at, solve in enumerate(chain):
            assert solve.taught <= {one.label.objective for one in chain[:at] if one.name in TRAINING}
    assert {solve.label.objective for solve in first} != {solve.label.objective for solve in second}


def test_validation_and_test_labels_guide_no_crossing(labelled):
    solves = labelled[2]
    allowed = {solve.label.objective for solve in solves if solve.name in TRAINING}
    crossings = [solve for solve in solves if solve.crossing]
    assert len(crossings) == len(SERIES) and all(solve.taught and solve.taught <= allowed for solve in crossings)


def test_a_label_holds_each_chains_plan_and_is_no_worse_than_either(labelled):
    labels, _, solves = labelled
    for instance in SERIES:
        found = labels[instance.name]
        parents = [solve.label for solve in solves if solve.name == instance.name and not solve.crossing]
        plans = [found.plan(rank) for rank in range(len(found.objectives))]
        assert len(parents) == 2 and len(plans) <= PARAMS.plans
        assert found.objective <= min(parent.objective for parent in parents) + 1e-6
        assert all(any(np.array_equal(plan[:40], parent.plan()[:40]) for plan in plans) for parent in parents)
        assert list(found.objectives) == sorted(found.objectives) == [instance.objective(plan) for plan in plans]
        assert all(violation(instance, plan) is None for plan in plans)


def test_the_chains_and_the_crossing_divide_the_time(labelled):
    labels, _, solves = labelled
    for chain in by_chain(solves):
        assert [solve.seconds for solve in chain] == pytest.approx([0.3 * 0.4 * 7 / 2] + [0.2] * 6)
    spent = {name: sum(one.label.seconds for one in solves if one.name == name and not one.crossing) for name in labels}
    crossings = {solve.name: solve.seconds for solve in solves if solve.crossing}
    assert [crossings[name] for name in spent] == pytest.approx(PARAMS.crossing_seconds(list(spent.values())))
    assert all(labels[name].seconds > seconds for name, seconds in spent.items())


@pytest.mark.parametrize("seed", range(20))
def test_head_starts_and_unused_time_leave_the_total_as_it_was(seed):
    rng = np.random.default_rng(seed)
    chains, count = int(rng.integers(2, 5)), int(rng.integers(5, 300))
    params = LabelParams(rng.uniform(1, 60), chains=chains, crossing_share=rng.uniform(0.1, 0.9))
    spent = params.chain_seconds(chains) * np.minimum(rng.uniform(0, 3, (chains, count)), 1)
    for chain in spent:
        chain[rng.integers(count)] = params.head_start_seconds(chains, count)
    crossings = params.crossing_seconds(spent.sum(axis=0).tolist())
    assert min(crossings) > 0 and spent.sum() + sum(crossings) == pytest.approx(count * params.seconds)


def test_the_report_compares_the_chains_labels_and_comes_back_from_the_store(labelled, folder):
    labels, agreement, solves = labelled
    first, second = ({solve.name: solve.label.plan() for solve in chain} for chain in by_chain(solves))
    apart = np.median([np.sum(first[name][:40] != second[name][:40]) for name in TRAINING])
    assert agreement.metrics()["one_instance_integer_columns"] == apart > 0
    assert (agreement.chains, agreement.one_instance.pairs, agreement.mixed_share) == (2, 5, 1)
    again, repeated, solves = run(folder, SERIES, SLACK_ONLY)
    assert (labels_key(again), repeated, solves) == (labels_key(labels), agreement, [])


def test_a_resumed_run_repeats_only_what_is_missing_and_keeps_the_chains_apart(labelled, folder):
    new = replace(SERIES[0], name="hard_7", offset=8e6)
    labels, _, solves = run(folder, [*SERIES, new], SLACK_ONLY)
    assert [(solve.name, solve.crossing) for solve in solves] == [("hard_7", False)] * 2 + [("hard_7", True)]
    for (solve,), chain in zip(by_chain(solves), by_chain(labelled[2]), strict=True):
        assert solve.taught == {one.label.objective for one in chain if one.name in TRAINING}
    assert labels_key({name: labels[name] for name in labelled[0]}) == labels_key(labelled[0])


def test_given_plans_are_kept_and_guide_only_the_first_chain(tmp_path, monkeypatch):
    # The objective only marks the plan, and would not stand being put to the test.
    monkeypatch.setattr("bipc.learning.labelling.improved_if_poor", lambda setting, given, runner: given)
    given = {"hard_0": Label.of([SLACK_ONLY], [-1.0], status="given")}
    labels, _, solves = run(tmp_path, SERIES[:3], SLACK_ONLY, replace(PARAMS, seconds=0.2, least_seconds=0), given)
    first, second = by_chain(solves)
    assert labels["hard_0"] is given["hard_0"] and "hard_0" not in {solve.name for solve in solves}
    assert all(-1 in solve.taught for solve in first) and not any(-1 in solve.taught for solve in second)


def test_where_most_plans_are_given_one_chain_gets_all_the_time(tmp_path):
    series = [depots(k) for k in range(3)]
    best = [optimum(one) for one in series[:2]]
    given = {f"day_{k}": Label.of([one.values], [one.objective], status="given") for k, one in enumerate(best)}
    _, agreement, solves = run(tmp_path, series, best[0].values, given=given)
    (solve,) = (one for one in solves if one.name not in given)
    assert solve.seconds == PARAMS.seconds and agreement.metrics() == {"chains": 1}


def test_a_chain_without_plans_ends_and_leaves_its_time_to_the_crossing(tmp_path):
    # Without the slack columns, only the planted plan turns up in any time that a test has.
    split, plan = market_split(), np.concatenate([np.arange(40) % 2, np.zeros(10)])
    sides = split.matrix @ plan
    planted = replace(split, upper=1.0 * (np.arange(50) < 40), row_lower=sides, row_upper=sides, cost=np.arange(50.0))
    series = [replace(planted, name=f"hard_{k}", offset=float(k)) for k in range(6)]
    params = replace(PARAMS, seconds=0.2, least_seconds=0, tries=1)
    labels, agreement, solves = run(tmp_path, series, plan, params)
    first, second = by_chain(solves)
    assert len(second) < len(first) == 6
    assert all(found.objective is not None for found in labels.values())
    assert agreement.chains == 1 and agreement.one_instance is None
    spent = [sum(one.label.seconds for one in first + second if one.name == name) for name in labels]
    crossings = {solve.name: solve.seconds for solve in solves if solve.crossing}
    assert [crossings[name] for name in labels] == pytest.approx(params.crossing_seconds(spent))


def test_short_times_and_large_models_get_fewer_chains():
    small = depots(0)
    assert [LabelParams(seconds, chains=4).affordable_chains(small) for seconds in (0.5, 1, 1.3, 9)] == [1, 2, 3, 4]
    set_up = set_up_seconds(small)
    assert [LabelParams(n * set_up, least_seconds=0).affordable_chains(small) for n in (7, 9)] == [1, 2]


@pytest.mark.parametrize("bad", [{"chains": 0}, {"chains": 1.5}, {"crossing_share": 1}, {"good_gap": -0.1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=f"label.{next(iter(bad))}"):
        LabelParams(**bad)
