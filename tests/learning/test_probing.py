from dataclasses import replace

import pytest

import bipc
from bipc.correction.starts import STARTS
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
