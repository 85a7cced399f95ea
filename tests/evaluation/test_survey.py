from dataclasses import replace

import pytest

import bipc
from bipc.correction.schedule import OPENINGS
from bipc.evaluation.survey import survey
from bipc.tasks import Runner
from tests.models import depots, solved_set
from tests.stored import BUNDLE


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    instances, labels = solved_set(tmp_path_factory.mktemp("set"), [depots(seed) for seed in range(200, 230)])
    with Runner(progress=False) as runner:
        yield lambda bundle: survey(bundle, instances, labels, bipc.Solver("highs"), 60, runner)


def test_the_survey_measures_every_opening_and_keeps_what_is_known_of_the_moves(surveyed):
    bundle = bipc.load(BUNDLE)
    moves = {name: one for name, one in bundle.history.experience.items() if not name.startswith("opening")}
    found = surveyed(replace(bundle, history=replace(bundle.history, experience=moves)))[0].history.experience
    assert {found[f"opening {name}"].rounds for name in OPENINGS} == {3, 5}
    assert found["opening propagation"].rounds == 5
    assert 3 < found["opening propagation"].reward <= 5
    assert moves and moves.items() <= found.items()


def test_openings_that_are_known_already_cost_no_solves(surveyed):
    bundle = bipc.load(BUNDLE)
    assert surveyed(bundle) == (bundle, 0)
