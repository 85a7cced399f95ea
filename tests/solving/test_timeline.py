import numpy as np

from bipc.solvers import Plan, Step
from bipc.solving.timeline import Began, Timeline

PLAN = np.zeros(1)


def test_a_step_that_never_ends_keeps_its_time_and_plans():
    timeline = Timeline()
    timeline.start_search(1)
    for event in (
        Began("a", 1),
        Plan(PLAN, 9, 2, "a"),
        Step("a", 1, 2, 1),
        Began("a", 4),
        Plan(PLAN, 7, 5, "a"),
    ):
        timeline.note(event)
    assert timeline.steps(10) == (Step("a", calls=2, seconds=8, plans=2, gain=2), Step("other", 1, 1))


def test_steps_that_overlap_each_keep_their_time():
    timeline = Timeline()
    timeline.start_search(0)
    for event in (Began("full", 1), Began("a", 2), Step("a", 1, 3), Began("b", 6), Step("full", 1, 6), Step("b", 1, 2)):
        timeline.note(event)
    assert {step.name: step.seconds for step in timeline.steps(10)} == {"full": 6, "a": 3, "b": 2, "other": 3}
