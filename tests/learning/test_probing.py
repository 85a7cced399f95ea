from dataclasses import replace

import pytest

import bipc
from bipc.correction.starts import STARTS
from bipc.history.sets import InstanceSet
from bipc.learning.probing import probe_starts
from bipc.tasks import Runner
from tests.models import depots, solved_set
from tests.stored import BUNDLE

NAMES = [start.name for start in STARTS]


@pytest.fixture(scope="module")
def probed(tmp_path_factory):
    instances, labels = solved_set(tmp_path_factory.mktemp("set"), [depots(seed) for seed in range(200, 230)])
    with Runner(progress=False) as runner:
        yield lambda bundle: probe_starts(bundle, instances, labels, bipc.Solver("highs"), 60, runner)


def test_every_start_is_timed_and_what_is_known_of_the_neighbourhoods_is_kept(probed):
    bundle = bipc.load(BUNDLE)
    others = {name: one for name, one in bundle.history.operator_stats.items() if name not in NAMES}
    found = probed(replace(bundle, history=replace(bundle.history, operator_stats=others)))[0].history.operator_stats
    assert {found[name].rounds for name in NAMES} == {3, 5}
    assert found["fix and propagate"].rounds == 5
    assert 3 < found["fix and propagate"].reward <= 5
    assert others and others.items() <= found.items()


def test_starts_that_are_known_already_cost_no_solves(probed):
    bundle = bipc.load(BUNDLE)
    assert probed(bundle) == (bundle, 0)


def test_starts_that_all_find_no_plan_are_not_ranked_by_how_soon_they_give_up(tmp_path):
    bundle = bipc.load(BUNDLE)
    bundle = replace(bundle, history=replace(bundle.history, operator_stats={}))
    days = [depots(seed) for seed in range(200, 212)]
    _, labels = solved_set(tmp_path / "solved", days)
    closed = [(replace(day, upper=day.lower), "validation") for day in days[:2]]
    instances = InstanceSet.write(tmp_path / "closed", days[0], closed)
    with Runner(progress=False) as runner:
        found, seconds = probe_starts(bundle, instances, labels, bipc.Solver("highs"), 60, runner)
    assert found is bundle
    assert seconds > 0
