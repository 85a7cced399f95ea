"""A real Dask scheduler and its workers, each a process of its own, with every listener on 127.0.0.1."""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from tests.tasks.processes import environment, until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    workers: list[subprocess.Popen]


@contextmanager
def local_cluster(workers=2, threads=1, scheduler_file=None, protocol="tcp", scheduler_environment=None):
    """Yield `(address, worker processes)` once all have joined. No nanny restarts a worker that a test kills."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        file = Path(scheduler_file or Path(folder, "scheduler.json"))
        logs = {}

        def start(*args, **more):
            log = Path(folder, f"{len(logs)}.log")
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *args, *LOOPBACK, "--protocol", protocol, "--scheduler-file", file],
                env=environment(DASK_TEMPORARY_DIRECTORY=folder, **more),
                cwd=folder,
                stdout=stack.enter_context(log.open("wb")),
                stderr=subprocess.STDOUT,
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            logs[process] = log
            return process

        def joined():
            for process, log in logs.items():
                assert process.poll() is None, log.read_text()
            return all("Registered to" in logs[process].read_text() for process in processes)

        start("scheduler", "--port", "0", **(scheduler_environment or {}))
        options = ["--nthreads", str(threads), "--no-nanny", "--memory-limit", "0", "--death-timeout", "90"]
        processes = [start("worker", *options) for _ in range(workers)]
        until(lambda: joined() and file.exists() and file.read_text().rstrip().endswith("}"), "the cluster")
        yield Cluster(json.loads(file.read_text())["address"], processes)
