import os
import socket
import sys

import dask
import psutil
import pytest
from distributed import Client, Security, Status

from bipc.errors import BipcError, BipcWarning, InputError
from bipc.storage import Record
from bipc.tasks import Resources, Runner, Shared, Store, Task, usable_cores
from tests.tasks import jobs
from tests.tasks.cluster import local_cluster
from tests.tasks.processes import PATIENCE, alive, most_at_once, script, until, words


def task(name, function, *args, timeout=PATIENCE, **options):
    return Task(str(name), str(name), function, args, timeout, **options)


def run(runner, tasks):
    return {outcome.name: outcome for outcome in runner.run(tasks, total=len(tasks), description="label")}


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Two workers that each claim all of this machine's cores, and more."""
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with local_cluster(threads=usable_cores() + 2, scheduler_file=file) as cluster:
        yield cluster, str(file)


def test_the_test_cluster_listens_on_loopback_only(crowded):
    listeners = [
        connection.laddr.ip
        for process in psutil.Process().children()
        if alive(process.pid) and "dask" in process.cmdline()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listeners) == {"127.0.0.1"}


def test_workers_on_one_machine_share_its_cores_and_the_licences(crowded, tmp_path):
    cluster, file = crowded
    threads = max(1, usable_cores() // 2)
    with Runner(Resources(scheduler=file, licences=1)) as runner:
        assert runner.slots() == usable_cores()
        free = run(runner, [task(n, jobs.square, n, 0.2, threads=threads) for n in range(8)])
        held = run(runner, [task(n, jobs.hold_licence, tmp_path, 0.05, licensed=True) for n in range(4)])
    assert most_at_once(outcome.record for outcome in free.values()) * threads <= usable_cores()
    assert {outcome.record.facts["parent"] for outcome in free.values()} <= {worker.pid for worker in cluster.workers}
    assert [outcome.record.facts["holders"] for outcome in held.values()] == [1] * 4
    assert not any(alive(outcome.record.facts["pid"]) for outcome in [*free.values(), *held.values()])


def test_failures_and_warnings_come_back_and_spare_the_dask_worker(crowded, tmp_path):
    cluster, _ = crowded
    best, store = Record({"objective": 7}), Store(tmp_path)
    tasks = [
        task("warns", jobs.chatter, 1),
        task("overruns", jobs.hang, best, timeout=1),
        task("crashes", jobs.segfault, best),
        task("unsendable", jobs.square, Shared("function", lambda: 0)),
        task("large", Record, {"size": 1}, {"range": jobs.np.arange(500_000)}),
    ]
    with Runner(Resources(1, cluster.address), store) as runner, pytest.warns(BipcWarning, match="training range"):
        outcomes = run(runner, tasks)
    assert [outcome.name for outcome in runner.failures] == ["overruns", "crashes", "unsendable"]
    assert "signal 11" in outcomes["crashes"].error
    assert store.get("overruns").facts == outcomes["crashes"].record.facts == {"objective": 7}
    assert store.get("large").arrays["range"][-1] == 499_999
    assert all(worker.poll() is None for worker in cluster.workers)


def test_kill_9_of_the_client_ends_its_running_tasks(crowded, tmp_path):
    code = """
task = Task("a", "a", jobs.gated, (1, sys.argv[2] + ".never", sys.argv[2]), 600)
list(Runner(Resources(scheduler=sys.argv[1])).run([task], total=1, description="label"))
"""
    with script(code, crowded[0].address, tmp_path / "log"):
        child = int(until(lambda: words(tmp_path / "log.1"))[0])
    until(lambda: not alive(child), "the abandoned child to be killed")


def test_a_worker_with_another_version_is_refused(crowded, monkeypatch):
    monkeypatch.setattr("bipc.tasks.dask.remote.bipc_version", lambda: "99")
    with pytest.raises(BipcError, match="Install bipc 99 there"):
        Runner(Resources(scheduler=crowded[0].address)).slots()


def set_status(status, dask_worker):
    dask_worker.status = status


def test_a_paused_worker_finishes_its_task_and_hands_back_the_rest(crowded, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("bipc.tasks.pool._MOST_HOSTS_LOST", 1)
    address, log = crowded[0].address, tmp_path / "log"
    with Client(address, set_as_default=False) as client, Runner(Resources(scheduler=address)) as runner:
        workers = {pid: worker for worker, pid in client.run(os.getpid).items()}

        def only_running(*pids):
            for pid, worker in workers.items():
                client.run(set_status, Status.running if pid in pids else Status.paused, workers=[worker])

        def tasks():
            yield task(0, jobs.gated, 0, tmp_path / "gate", log)
            until(lambda: words(tmp_path / "log.0"))
            only_running()
            until(lambda: runner._pool.check() or "paused Dask worker" in capsys.readouterr().err)
            (tmp_path / "gate").touch()

        try:
            (first,) = runner.run(tasks(), total=1, description="label")
            assert (first.error, words(log)) == (None, ["0"])
            for pid in workers:
                # The runner has yet to hear that the other worker is paused, and sends its tasks there.
                only_running(pid)
                outcomes = run(runner, [task(n, jobs.square, n) for n in range(3)])
                assert {outcome.record.facts["parent"] for outcome in outcomes.values()} == {pid}
        finally:
            only_running(*workers)
    assert runner.failures == []


def test_a_scheduler_without_bipc_is_named(tmp_path):
    (tmp_path / "bipc.py").write_text("raise ModuleNotFoundError(\"No module named 'bipc'\")")
    with (
        local_cluster(workers=0, scheduler_environment={"PYTHONPATH": str(tmp_path)}) as (address, _),
        pytest.raises(BipcError, match=r"The Dask scheduler at .* \(.*No module named 'bipc'\). Install bipc"),
    ):
        Runner(Resources(scheduler=address)).slots()


def test_a_worker_killed_midway_loses_no_result_even_over_tls(tmp_path, monkeypatch):
    keys = Security.temporary()
    (tmp_path / "cluster.pem").write_text(keys.tls_client_cert + keys.tls_client_key)
    for name in ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT"):
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__TLS__{name}", str(tmp_path / "cluster.pem"))
    settings = {f"distributed.comm.tls.{name}": str(tmp_path / "cluster.pem") for name in ("ca-file", "client.cert")}
    log, store = tmp_path / "log", Store(tmp_path / "store")
    shared = Shared("structure", jobs.Traveller("structure", tmp_path / "sent"))
    gates = [tmp_path / "killed" if number == 4 else tmp_path for number in range(12)]

    with (
        dask.config.set(settings),
        local_cluster(protocol="tls") as (address, workers),
        Runner(Resources(scheduler=address), store) as runner,
    ):
        assert address.startswith("tls://127.0.0.1:")

        def tasks():
            for number in range(12):
                yield task(number, jobs.gated, number, gates[number], log, shared)
                if number == 4:
                    child, parent = map(int, until(lambda: words(tmp_path / "log.4")))
                    next(worker for worker in workers if worker.pid == parent).kill()
                    until(lambda child=child: not alive(child), "the killed worker's child to die")
                    gates[4].touch()

        outcomes = list(runner.run(tasks(), total=12, description="label"))
        assert runner.slots() == 1
    assert [outcome.error for outcome in outcomes] == [None] * 12
    assert [store.get(str(number)).facts["square"] for number in range(12)] == [number**2 for number in range(12)]
    assert {outcome.record.facts["shared"] for outcome in outcomes} == {"structure"}
    assert words(log).count("4") == 2
    assert words(tmp_path / "sent") == ["structure"]


def test_a_run_waits_for_workers_and_ends_when_the_scheduler_is_lost(capsys, monkeypatch):
    with local_cluster(workers=0) as (address, _):
        runner = Runner(Resources(scheduler=address))
        assert runner.slots() == 1
    monkeypatch.setattr("bipc.tasks.dask.cluster._SILENCE_SECONDS", 0.5)
    with pytest.raises(BipcError, match="is gone"), runner:
        run(runner, [task(1, jobs.square, 1)])
    assert "Waiting for Dask workers" in capsys.readouterr().err
    assert runner.failures == []


def test_an_unusable_scheduler_gets_a_clear_error(tmp_path, monkeypatch):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot be reached"):
            Runner(Resources(scheduler=address)).slots()
        with pytest.raises(InputError, match="neither an address"):
            Runner(Resources(scheduler=str(tmp_path / "missing.json"))).slots()
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"dask\[distributed\]"):
            Runner(Resources(scheduler=address)).slots()
