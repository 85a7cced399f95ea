import io
import json
import signal
import subprocess
import sys

import pytest

from bipc.errors import BipcWarning
from bipc.storage import Record
from bipc.tasks import Resources, Runner, Store, Task
from tests.tasks import jobs
from tests.tasks.processes import PATIENCE, alive, most_at_once, script, until, words


def task(name, function, *args, timeout=PATIENCE, **options):
    return Task(str(name), str(name), function, args, timeout, **options)


def run(runner, tasks):
    return {outcome.name: outcome for outcome in runner.run(tasks, total=len(tasks), description="label")}


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    """The tasks only sleep, so the caps can be tested on any machine."""
    monkeypatch.setattr("bipc.tasks.hosts.usable_cores", lambda: 3)


def test_a_rerun_does_only_what_is_new_or_damaged(tmp_path, capsys):
    log, store = tmp_path / "log", Store(tmp_path / "store")
    with Runner(Resources(jobs=1), store) as runner:
        run(runner, [task(n, jobs.square, n, 0, log) for n in range(4)])
        store.path("1").write_bytes(b"rubbish")
        outcomes = run(runner, [task(n, jobs.square, n, 0, log) for n in range(6)])
    assert words(log) == list("0123145")
    assert {name for name, outcome in outcomes.items() if outcome.cached} == set("023")
    assert [store.get(str(n)).facts["square"] for n in range(6)] == [0, 1, 4, 9, 16, 25]
    assert len({outcome.record.facts["pid"] for outcome in outcomes.values()}) == 1
    assert "treated as missing: 1" in capsys.readouterr().err


def test_each_failure_costs_one_task(tmp_path, capsys):
    best, store = Record({"objective": 7}), Store(tmp_path)
    tasks = [
        task("warm", jobs.square, 2),
        task("overruns", jobs.hang, best, timeout=1),
        task("hangs", jobs.hang, timeout=0.1),
        task("crashes", jobs.segfault, best),
        task("infeasible", jobs.refuse),
        task("unsendable", jobs.square, lambda: 0),
        task("no record", abs, 1),
        task("unstorable", Record, {"set": {1}}),
        task("fine", jobs.square, 3),
    ]
    with Runner(Resources(jobs=1), store) as runner:
        outcomes = run(runner, tasks)
    assert [item.name for item in tasks if store.get(item.key)] == ["warm", "overruns", "fine"]
    assert outcomes["overruns"].record.facts == outcomes["crashes"].record.facts == {"objective": 7}
    assert outcomes["hangs"].record is None
    assert outcomes["infeasible"].error == "week_3.mps is infeasible."
    failed = [item.name for item in tasks[1:-1]]
    assert [outcome.name for outcome in runner.failures] == failed
    assert [json.loads(line)["name"] for line in store.failure_log.read_text().splitlines()] == failed
    said = capsys.readouterr().err
    assert "7 tasks did not end normally" in said
    assert "crashes: The worker died with signal 11" in said
    assert "overruns: The worker timed out" in said


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT], ids=["kill -9", "Ctrl-C"])
def test_a_run_killed_midway_repeats_nothing_finished(tmp_path, stop):
    code = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
folder = Path(sys.argv[1])
gates = [folder] * 3 + [folder / "never"] * 3
tasks = [Task(str(n), str(n), jobs.gated, (n, gates[n], folder / "first"), 90) for n in range(6)]
with Runner(Resources(jobs=1), Store(folder / "store"), progress=False) as runner:
    list(runner.run(tasks, total=6, description="label"))
"""
    with script(code, tmp_path, stderr=subprocess.DEVNULL) as process:
        child = int(until(lambda: words(tmp_path / "first.3"))[0])
        process.send_signal(stop)
        assert process.wait(PATIENCE) == -stop
    until(lambda: not alive(child))
    store = Store(tmp_path / "store")
    with Runner(Resources(jobs=1), store) as runner:
        outcomes = run(runner, [task(n, jobs.square, n, 0, tmp_path / "second") for n in range(6)])
    assert words(tmp_path / "second") == list("345")
    assert [outcomes[str(n)].record.facts["square"] for n in range(6)] == [0, 1, 4, 9, 16, 25]
    assert not store.failure_log.exists()


def test_two_runs_on_one_store_leave_every_entry_whole(tmp_path):
    code = """
folder = Path(sys.argv[1])
tasks = [Task(str(n), str(n), jobs.gated, (n * 1000, folder / "go", folder / "log"), 90) for n in range(40)]
with Runner(Resources(jobs=1), Store(folder / "store"), progress=False) as runner:
    print(sum(o.record.facts["square"] for o in runner.run(tasks, total=40, description="")), runner.store.damaged)
"""
    with script(code, tmp_path) as first, script(code, tmp_path) as second:
        until(lambda: len(words(tmp_path / "log")) == 2, "both runs to start the same task")
        (tmp_path / "go").touch()
        for process in (first, second):
            assert process.communicate(timeout=PATIENCE)[0] == f"{sum((n * 1000) ** 2 for n in range(40))} 0\n"
    store = Store(tmp_path / "store")
    assert [len(store.get(str(n)).arrays["range"]) for n in range(40)] == [n * 1000 for n in range(40)]
    assert len(list(store.folder.iterdir())) == 40


def test_tasks_are_taken_lazily_and_stored_without_the_consumer(tmp_path):
    made, store = [], Store(tmp_path / "store")

    def tasks():
        for number in range(6000):
            made.append(number)
            if number == 1:
                (tmp_path / "0").touch()
            yield task(number, jobs.gated, number, tmp_path / str(number))

    with Runner(Resources(jobs=1), store) as runner:
        outcomes = runner.run(tasks(), total=6000, description="label")
        assert next(outcomes).name == "0"
        (tmp_path / "1").touch()
        assert until(lambda: store.get("1")).facts["square"] == 1
        assert made == [0, 1]


def test_leaving_a_run_early_kills_its_tasks_and_keeps_the_runner(tmp_path):
    tasks = [task("stuck", jobs.gated, 1, tmp_path / "never", tmp_path / "log"), task("quick", jobs.square, 2)]
    with Runner() as runner:
        for _ in runner.run(tasks, total=2, description="label"):
            child = int(until(lambda: words(tmp_path / "log.1"))[0])
            break
        assert not alive(child)
        assert run(runner, tasks[1:])["quick"].record.facts["square"] == 4
    assert runner.failures == []


def test_threads_times_workers_stay_within_the_cores(tmp_path):
    with Runner(Resources(jobs=8)) as runner:
        assert [runner.slots(threads) for threads in (1, 2, 5)] == [3, 1, 1]
        # Each of the first three ends only when the next has started, so three do run at once.
        log = tmp_path / "log"
        narrow = run(runner, [task(n, jobs.gated, n, f"{log}.{(n + 1) % 3}", log) for n in range(3)])
        pairs = run(runner, [task(n, jobs.square, n, 0.1, threads=2) for n in range(3)])
        with pytest.warns(BipcWarning, match="5 threads on a machine with 3"):
            wide = run(runner, [task("wide", jobs.square, 1, 0.5, threads=5), task("narrow", jobs.square, 1, 0.1)])
        assert not any(alive(outcome.record.facts["pid"]) for outcome in [*narrow.values(), *pairs.values()])
    assert len({outcome.record.facts["pid"] for outcome in narrow.values()}) == 3
    assert most_at_once(outcome.record for outcome in pairs.values()) == 1
    assert most_at_once(outcome.record for outcome in wide.values()) == 1
    assert {outcome.record.facts["threads"] for outcome in pairs.values()} == {"2"}


def test_idle_children_count_against_the_licence_cap(tmp_path):
    tasks = []
    for number, threads in enumerate([1, 1, 1, 2, 1]):
        tasks.append(task(number, jobs.hold_licence, tmp_path, 0.05, licensed=True, threads=threads))
        tasks.append(task(f"free {number}", jobs.square, number, 0.05))
    with Runner(Resources(licences=1)) as runner:
        assert runner.slots(licensed=True) == 1
        outcomes = run(runner, tasks)
    assert [outcomes[str(number)].record.facts["holders"] for number in range(5)] == [1] * 5


@pytest.mark.parametrize("terminal", [False, True])
def test_waves_share_one_bar(tmp_path, monkeypatch, terminal):
    screen, store = io.StringIO(), Store(tmp_path)
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("bipc.tasks.progress._SECONDS_BETWEEN_LINES", 0)
    store.put("0", Record())
    with Runner(Resources(jobs=1), store) as runner, runner.bar("waves", 4):
        for wave in ([0, 1], [2, 3]):
            run(runner, [task(n, jobs.square, n) for n in wave])
    said = screen.getvalue()
    assert "4/4" in said
    assert "1 already done" in said
    assert "label" not in said
    assert ("\r" in said, " left" in said) == (terminal, not terminal)
