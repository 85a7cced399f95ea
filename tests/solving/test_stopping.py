import threading

import bipc
from bipc.mip.check import violation
from tests.models import market_split


def test_an_event_ends_the_search_with_the_best_plan(recwarn):
    hard, stop, seen = market_split(6), threading.Event(), []

    def stop_soon(so_far):
        seen.append(so_far.objective)
        threading.Timer(0.05, stop.set).start()

    result = bipc.solve(hard, time_limit=float("inf"), stop=stop, on_plan=stop_soon, solver="highs", alternatives=2)
    assert result.interrupted and result.status == "feasible" and result.objective == min(seen)
    assert violation(hard, result.vector) is None and len(result.alternatives) == 1 and not recwarn

    again = bipc.solve(hard, stop=stop)
    assert again.interrupted and again.status == "no-plan"
