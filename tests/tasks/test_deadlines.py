import math
import time

from bipc.storage import Record
from bipc.tasks import Runner, Store, Task, report
from bipc.tasks.deadlines import deadline


def overrun(seconds):
    with deadline(math.inf), deadline(1e300):
        pass
    with deadline(0.01):
        report(Record({"best": 1}))
        time.sleep(seconds)
    time.sleep(0 if seconds else 2.5)
    return Record({"best": 2})


def test_only_an_overrun_is_stopped_and_it_keeps_its_best(tmp_path):
    tasks = [Task(str(seconds), str(seconds), overrun, (seconds,), timeout=900) for seconds in (0, 600)]
    with Runner(store=Store(tmp_path), progress=False) as runner:
        outcomes = {outcome.name: outcome for outcome in runner.run(tasks, total=2, description="")}
    assert (outcomes["0"].record.facts, outcomes["0"].error) == ({"best": 2}, None)
    assert "overran" in outcomes["600"].error
    assert Store(tmp_path).get("600").facts == {"best": 1}
