import pytest

from bipc.bundle.summary import Summary


@pytest.mark.parametrize(
    ("scores", "limit", "ahead"),
    [
        ({"pg": 0.3, "plain_pg": 0}, 10, True),
        ({"pg": 0.3, "plain_pg": 0}, 2, False),
        ({"pg": 0, "plain_pg": 0}, 10, False),
        ({}, 10, False),
    ],
)
def test_the_solver_ends_ahead_only_where_it_did_on_validation_with_as_much_time(scores, limit, ahead):
    assert Summary("x", "P1-V1-F1", "highs", 10, 12, scores).solver_ends_ahead(limit) == ahead
