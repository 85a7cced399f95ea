import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from bipc.errors import BipcError, BipcWarning, InputError
from bipc.tasks import Shared, Worker, WorkerLost, report
from bipc.tasks.child import SHARED_KEPT
from tests.tasks import jobs
from tests.tasks.processes import PATIENCE, alive, script, until, words


@pytest.fixture(scope="module")
def worker():
    with Worker(threads=3) as worker:
        yield worker


def warm(worker):
    """The child's process id, once a short timeout no longer has to cover its start."""
    return worker.call(jobs.square, 0, timeout=PATIENCE).facts["pid"]


def test_calls_share_one_child_with_the_thread_count_set(worker):
    worker.start(preload=["wave", "no_such_module"])
    first, second = (worker.call(jobs.square, number, timeout=None).facts for number in (3, 4))
    assert (first["square"], second["square"], first["threads"]) == (9, 16, "3")
    assert first["pid"] == second["pid"] != os.getpid()
    assert worker.call(eval, "'wave' in __import__('sys').modules", timeout=PATIENCE)


def test_progress_and_warnings_reach_the_caller_and_prints_stay_off_stdout(capfd):
    with Worker() as worker:
        for _ in range(2):
            seen = {}
            with pytest.warns(BipcWarning, match="training range"):
                worker.call(
                    jobs.chatter,
                    500,
                    timeout=PATIENCE,
                    on_progress=lambda value, seen=seen: seen.update({value: threading.get_ident()}),
                )
            assert list(seen.items()) == [(number, threading.get_ident()) for number in range(500)]
    report("nobody listens")
    out, err = capfd.readouterr()
    assert out == ""
    assert err == "from Python\nfrom C\n" * 2


def test_a_kept_child_lets_go_of_a_captured_stderr_and_prints_to_the_present_one(capfd):
    (captured, capturing), before = os.pipe(), os.dup(2)
    with Worker() as worker:
        os.dup2(capturing, 2)
        try:
            warm(worker)
        finally:
            os.dup2(before, 2)
            os.close(before)
            os.close(capturing)
        os.set_blocking(captured, False)
        with open(captured, "rb", buffering=0) as pipe:
            assert pipe.read() == b""  # None if anyone still holds the other end.
        worker.call(os.write, 2, b"later", timeout=PATIENCE)
    assert capfd.readouterr().err == "later"


def test_exceptions_come_back_and_leave_the_child_alive(worker):
    pid = warm(worker)
    with pytest.raises(InputError, match=r"^week_3.mps is infeasible.$"):
        worker.call(jobs.refuse, timeout=PATIENCE)
    with pytest.raises(ZeroDivisionError):
        worker.call(divmod, 1, 0, timeout=PATIENCE)
    with pytest.raises(BipcError, match="Awkward: 10010: too large"):
        worker.call(jobs.raise_awkward, timeout=PATIENCE)
    with pytest.raises(TypeError, match="pickle"):
        worker.call(threading.Lock, timeout=PATIENCE)
    assert warm(worker) == pid


def test_a_child_stuck_in_c_is_killed_and_its_progress_delivered(worker):
    pid, seen = warm(worker), []
    with pytest.raises(WorkerLost, match="timed out") as caught:
        worker.call(jobs.hang, "incumbent", timeout=1, on_progress=seen.append)
    assert caught.value.timed_out
    assert seen == ["incumbent"]
    until(lambda: not alive(pid))
    assert warm(worker) != pid


def test_the_timeout_covers_sending_to_a_stopped_child(worker):
    os.kill(warm(worker), signal.SIGSTOP)
    with pytest.raises(WorkerLost, match="timed out"):
        worker.call(len, bytes(10_000_000), timeout=0.2)


def test_a_slow_callback_does_not_extend_the_childs_life(worker):
    warm(worker)
    with pytest.raises(WorkerLost, match="timed out"):
        worker.call(jobs.hang_with_pid, timeout=0.5, on_progress=lambda pid: until(lambda: not alive(pid)))


@pytest.mark.parametrize(("number", "reason"), [(signal.SIGSEGV, "signal 11"), (signal.SIGKILL, "out of memory")])
def test_a_death_is_named_and_earlier_progress_delivered(worker, number, reason):
    seen = []
    with pytest.raises(WorkerLost, match=reason) as caught:
        worker.call(jobs.die, number, "incumbent", timeout=PATIENCE, on_progress=seen.append)
    assert seen == ["incumbent"]
    assert not caught.value.timed_out


def test_the_child_ignores_ctrl_c_and_the_parent_kills_it(worker):
    pid = warm(worker)
    os.kill(pid, signal.SIGINT)
    assert warm(worker) == pid
    with pytest.raises(KeyboardInterrupt):
        worker.call(jobs.hang, 1, timeout=PATIENCE, on_progress=lambda _: signal.raise_signal(signal.SIGINT))
    until(lambda: not alive(pid))


def test_a_shared_value_travels_once_per_child_and_the_cache_is_bounded(worker, tmp_path):
    log = tmp_path / "sent"

    def send(text):
        assert worker.call(str.upper, Shared(text, jobs.Traveller(text, log)), timeout=PATIENCE) == text.upper()

    for text in "aaba":
        send(text)
    assert words(log) == list("ab")
    others = [f"other{count}" for count in range(SHARED_KEPT)]
    for text in [*others, "a"]:
        send(text)
    worker.close()
    send("a")
    assert words(log) == ["a", "b", *others, "a", "a"]


def test_the_child_survives_the_thread_that_started_it():
    with Worker() as worker:
        pids = []
        thread = threading.Thread(target=lambda: pids.append(warm(worker)))
        thread.start()
        thread.join()
        time.sleep(0.1)
        assert warm(worker) == pids[0]
    assert not alive(pids[0])


def test_the_child_follows_the_parents_folder_and_import_path(worker, tmp_path, monkeypatch):
    warm(worker)
    (tmp_path / "users_own_case.py").write_text("import os\ndef where(): return os.getcwd()\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert worker.call(__import__("users_own_case").where, timeout=PATIENCE) == os.getcwd()


@pytest.mark.parametrize("watcher", [False, True], ids=["kernel", "watcher process"])
def test_kill_9_of_the_parent_leaves_no_child(watcher):
    code = f"Worker().call(jobs.hang_with_pid, {watcher}, timeout=None, on_progress=lambda p: print(p, flush=True))"
    with script(code) as parent:
        pid = int(parent.stdout.readline())
        assert alive(pid)
        parent.kill()
        try:
            until(lambda: not alive(pid), "the orphan to die")
        except AssertionError:
            os.kill(pid, signal.SIGKILL)
            raise


def test_a_function_of_the_main_script_is_refused_with_the_way_out():
    code = "def mine(): pass\ntry: Worker().call(mine, timeout=90)\nexcept ValueError as error: print(error)"
    with script(code) as process:
        assert "not from a notebook or the main script" in process.communicate(timeout=PATIENCE)[0]


def test_the_import_is_light():
    code = "import sys, bipc.tasks; print(sorted({'dask', 'distributed', 'tqdm', 'psutil'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
