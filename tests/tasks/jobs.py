"""Functions for workers to run. They live apart from the tests so that a child need not import pytest."""

import ctypes
import os
import signal
import time
import warnings
from pathlib import Path

import numpy as np

from bipc.errors import BipcWarning, InputError
from bipc.storage import Record
from bipc.tasks import parent_watch, report


def square(number, seconds=0.0, log=None):
    """Note the start in `log`, and say where and when the work was done."""
    began = time.time()
    if log is not None:
        with open(log, "a") as file:
            file.write(f"{number}\n")
    time.sleep(seconds)
    facts = {"square": number**2, "pid": os.getpid(), "parent": os.getppid(), "span": [began, time.time()]}
    return Record(facts | {"threads": os.environ["OMP_NUM_THREADS"]}, {"range": np.arange(number)})


def gated(number, gate, log=None, shared=None):
    """Like `square`, but wait until the file `gate` exists."""
    record = square(number, 0, log)
    if log is not None:
        Path(f"{log}.{number}").write_text(f"{os.getpid()} {os.getppid()}")
    while not os.path.exists(gate):
        time.sleep(0.02)
    record.facts["span"][1] = time.time()
    record.facts["shared"] = shared
    return record


def hang(value=None):
    """Block in C code, holding the GIL."""
    if value is not None:
        report(value)
    while True:
        ctypes.PyDLL(None).sleep(120)


def hang_with_pid(watcher=False):
    if watcher:
        ctypes.CDLL(None).prctl(1, 0, 0, 0, 0)  # Withdraw the request to the kernel, as if this were not Linux.
        parent_watch.start_watcher(os.getppid())
    hang(os.getpid())


def die(number, value=None):
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if value is not None:
        report(value)
    os.kill(os.getpid(), number)


def segfault(value=None):
    die(signal.SIGSEGV, value)


def refuse():
    raise InputError("week_3.mps is infeasible.")


class Awkward(Exception):
    def __init__(self, code, text):
        super().__init__(f"{code}: {text}")


def raise_awkward():
    raise Awkward(10010, "too large")


def chatter(count):
    print("from Python", flush=True)
    os.write(1, b"from C\n")
    warnings.warn("far outside the training range", BipcWarning, stacklevel=1)
    for number in range(count):
        report(number)
    return Record({"count": count})


class Traveller:
    """Notes in a file each time it is packed, and arrives as its text."""

    def __init__(self, text, log):
        self.text, self.log = text, log

    def __reduce__(self):
        with open(self.log, "a") as file:
            file.write(f"{self.text}\n")
        return str, (self.text,)


def hold_licence(folder, seconds):
    """Keep a licence until this process ends, as Gurobi does, and count the live processes that have one."""
    import psutil

    Path(folder, str(os.getpid())).touch()
    holders = sum(psutil.pid_exists(int(path.name)) for path in Path(folder).iterdir())
    record = square(0, seconds)
    record.facts["holders"] = holders
    return record


def start_gurobi():
    from bipc.solvers import Solver

    Solver("gurobi").warm_up()
    return Record({})
