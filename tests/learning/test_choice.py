from dataclasses import replace

import pytest

from bipc.learning.choice import SelectParams, by_loss, shortlist
from bipc.learning.settings import NetworkParams
from bipc.learning.trial import Trial


def trial(width, loss, data="now"):
    return Trial(NetworkParams(width=width), "", {}, {"val_loss": loss, "frequency_loss": 0.5, "f1": 0}, [], 0, data)


@pytest.mark.parametrize(
    ("losses", "networks", "expected"),
    [
        ([0.4, 0.1, 0.3, 0.2], 3, [1, None, 3, 2]),
        ([0.1, 0.1, 0.2, 0.5], 3, [0, None, 2]),
        ([0.5, 0.5], 3, [0]),
        ([0.2, 0.1], 1, [1, None]),
        ([0.2, 0.1], 0, [1]),
    ],
)
def test_the_best_distinct_trials_and_the_frequencies_race(losses, networks, expected):
    ranking = by_loss([trial(8 + at, loss) for at, loss in enumerate(losses)], "now")
    assert [one.trial for one in shortlist(ranking, SelectParams(networks))] == expected


def test_a_trial_on_other_data_is_no_candidate_and_the_others_keep_their_places():
    ranking = by_loss([trial(8, 0.1, "before"), trial(9, 0.2)], "now")
    assert [(one.name, one.trial) for one in ranking] == [("width=9", 1)]


def test_a_plug_in_is_named_by_its_own_settings():
    trees = (replace(trial(8, 0.3), params=NetworkParams(predictor="trees", options={"depth": n})) for n in (2, 3))
    assert [one.name for one in by_loss([trial(8, 0.1), *trees], "now")] == [
        "predictor=network",
        "predictor=trees options.depth=2",
        "predictor=trees options.depth=3",
    ]
