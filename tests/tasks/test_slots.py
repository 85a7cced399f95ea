import random
from dataclasses import dataclass

import pytest

from bipc.tasks import Resources
from bipc.tasks.slots import Seating


@dataclass(eq=False)
class Site:
    cores: int
    budgets: dict

    def executor(self, threads):
        return None


def seating(**settings):
    """Two 8-thread workers share an 8-core machine, and a third has 4 cores to itself."""
    result = Seating(Resources(**settings))
    result.set_sites([Site(8, {"a": 8, "big": 8}), Site(8, {"b": 8, "big": 8}), Site(4, {"c": 4, "small": 4})])
    return result


def test_slots_count_each_machines_cores_once():
    assert [seating().slots(threads) for threads in (1, 3, 4, 8, 32)] == [12, 3, 3, 1, 2]
    assert seating(jobs=5, licences=2).slots(1) == 5
    assert seating(jobs=5, licences=2).slots(1, licensed=True) == 2


@pytest.mark.parametrize("seed", range(5))
def test_no_order_of_events_breaks_a_cap(seed):
    plan, rng = seating(jobs=9, licences=3), random.Random(seed)
    starting, running, holders, most = [], [], set(), 0
    for _ in range(3000):
        event = rng.choice(["take", "take", "start", "start", "finish"])
        if event == "take":
            threads, licensed = rng.choice([1, 1, 1, 2, 6]), rng.random() < 0.5
            if seat := plan.take(threads, licensed):
                assert seat.threads == threads
                starting.append((seat, licensed))
            else:
                assert starting or running, "an idle pool must accept any task"
        elif event == "start" and starting:
            seat, licensed = starting.pop(rng.randrange(len(starting)))
            holders -= set(seat.displaced)
            plan.forget_displaced(seat)
            holders |= {seat} if licensed else set()
            running.append(seat)
        elif event == "finish" and running:
            plan.release(running.pop(rng.randrange(len(running))), reusable=True)
        assert len(set(running)) == len(running) <= 9
        assert sum(seat.threads for seat in running if "big" in seat.site.budgets) <= 8
        assert sum(seat.threads for seat in running if "small" in seat.site.budgets) <= 4
        most = max(most, len(holders))
    assert most == 3
