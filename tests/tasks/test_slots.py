import random
from dataclasses import dataclass

import pytest

from bipc.tasks import Resources
from bipc.tasks.slots import Slots


@dataclass(eq=False)
class Host:
    cores: int
    budgets: dict

    def executor(self, threads):
        return None


def slots(**settings):
    """Two 8-thread workers share an 8-core machine, and a third has 4 cores to itself."""
    result = Slots(Resources(**settings))
    result.set_hosts([Host(8, {"a": 8, "big": 8}), Host(8, {"b": 8, "big": 8}), Host(4, {"c": 4, "small": 4})])
    return result


def test_slots_count_each_machines_cores_once():
    assert [slots().capacity(threads) for threads in (1, 3, 4, 8, 32)] == [12, 3, 3, 1, 2]
    assert slots(jobs=5, licences=2).capacity(1) == 5
    assert slots(jobs=5, licences=2).capacity(1, licensed=True) == 2


@pytest.mark.parametrize("seed", range(5))
def test_no_order_of_events_breaks_a_cap(seed):
    plan, rng = slots(jobs=9, licences=3), random.Random(seed)
    starting, running, holders, most = [], [], set(), 0
    for _ in range(3000):
        event = rng.choice(["take", "take", "start", "start", "finish"])
        if event == "take":
            threads, licensed = rng.choice([1, 1, 1, 2, 6]), rng.random() < 0.5
            if slot := plan.take(threads, licensed):
                assert slot.threads == threads
                starting.append((slot, licensed))
            else:
                assert starting or running, "an idle pool must accept any task"
        elif event == "start" and starting:
            slot, licensed = starting.pop(rng.randrange(len(starting)))
            holders -= set(slot.displaced)
            plan.forget_displaced(slot)
            holders |= {slot} if licensed else set()
            running.append(slot)
        elif event == "finish" and running:
            plan.release(running.pop(rng.randrange(len(running))), reusable=True)
        assert len(set(running)) == len(running) <= 9
        assert sum(slot.threads for slot in running if "big" in slot.host.budgets) <= 8
        assert sum(slot.threads for slot in running if "small" in slot.host.budgets) <= 4
        most = max(most, len(holders))
    assert most == 3
