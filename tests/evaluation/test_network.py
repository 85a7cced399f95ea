import pytest

from bipc.evaluation.results import Evaluation
from bipc.learning.choice import Candidate, Choice
from bipc.learning.curve import Point
from bipc.racing.runs import Run

LOSSES = {"val_loss": 0.12345, "frequency_loss": 0.25, "f1": 0.9}


def runs(**plans):
    return tuple(Run("a", method, False, 10, (plan,)) for method, plan in plans.items())


@pytest.fixture(scope="module")
def evaluation():
    whole = runs(bipc=(1, 125), frequency=(5, 125))
    points = [Point(4, 0.3, 0.3, runs(bipc=(4, 100), frequency=(2, 125))), Point(9, 0.2, 0.3, whole)]
    choice = Choice((Candidate("width=8", 1, LOSSES), Candidate("<b>", 0, LOSSES | {"val_pi": 0.5})), 0)
    return Evaluation.of(whole, {}, network=LOSSES | {"learning_rate": 0.005}, choice=choice, points=points)


def test_a_plan_from_the_curve_is_the_best_known_for_the_methods_too(evaluation):
    curve = evaluation.tables["learning_curve"]
    assert evaluation.results["best_known"].tolist() == [100, 100]
    assert curve[["bipc_pg", "bipc_pi", "frequency_pi", "network_gain"]].to_numpy().tolist() == [
        pytest.approx([0, 4, 3.6, 0.9]),
        pytest.approx([20, 2.8, 6, 6 / 2.8]),
    ]
    assert curve["bipc_pi"].iloc[-1] == evaluation.metrics()["bipc"]["pi"]


def test_the_report_shows_the_network_and_can_be_written_again(evaluation, tmp_path):
    evaluation.write(tmp_path)
    evaluation.write(tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in (">0.005<", ">0.2500<", ">&lt;b&gt;<", "Training instances"))
    assert page.count("<svg") == 2
    assert evaluation.tables["candidates"]["selected"].tolist() == [False, True]
