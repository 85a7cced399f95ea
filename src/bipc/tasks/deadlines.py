"""How long a solver task may take. Solvers overrun their time limits, at times without end."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from bipc.tasks import child

_LONGEST_ALARM = 1e8
"""Seconds. Some systems refuse a longer alarm, so a limit beyond these three years counts as none."""


def patience(time_limit: float) -> float:
    """A task's timeout, which allows for starting a process and loading the method."""
    return 1.25 * time_limit + 45


@contextmanager
def deadline(time_limit: float) -> Iterator[None]:
    """Inside a worker, end the process if the block overruns. The parent counts that as a timeout.

    The alarm's default action needs no Python to run, so it also ends a solver that is stuck in C.
    """
    seconds = 1.05 * time_limit + 2
    armed = child.serving() and hasattr(signal, "setitimer") and seconds < _LONGEST_ALARM
    if armed:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        if armed:
            signal.setitimer(signal.ITIMER_REAL, 0)
