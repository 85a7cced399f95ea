"""End a child when its parent dies. The child may be stuck holding the GIL, so none of its threads can do it."""

from __future__ import annotations

import os
import signal
import subprocess
import sys

_PR_SET_PDEATHSIG = 1

_WATCHER = """
import sys, time, psutil

def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False

try:
    child = psutil.Process(int(sys.argv[2]))
    try:
        parent = psutil.Process(int(sys.argv[1]))
        while alive(parent) and alive(child):
            time.sleep(0.2)
    finally:
        child.kill()
except psutil.NoSuchProcess:
    pass
"""


def die_with(parent: int) -> None:
    """Have this process killed when `parent` ends, however it ends."""
    # The second test catches a parent that died before the request, and a launcher that stands in between.
    if not (_ask_kernel() and os.getppid() == parent):
        start_watcher(parent)


def _ask_kernel() -> bool:
    """Linux sends the signal when the spawning *thread* ends, so the parent keeps that thread alive."""
    if sys.platform != "linux":
        return False
    try:
        import ctypes

        return bool(ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0) == 0)
    except (ImportError, OSError, AttributeError):
        return False


def start_watcher(parent: int) -> None:
    """The portable way: a small process that watches the parent."""
    subprocess.Popen([sys.executable, "-P", "-c", _WATCHER, str(parent), str(os.getpid())], stdin=subprocess.DEVNULL)
