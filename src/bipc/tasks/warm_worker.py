"""One idle worker, kept between calls so that only the first pays for starting it."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from bipc.tasks.worker import Worker

_idle: deque[tuple[int, Worker]] = deque(maxlen=1)


def start_warm_worker(threads: int, preload: Sequence[str]) -> None:
    """Start the worker now, to let it import while the caller does other work."""
    with warm_worker(threads) as worker:
        worker.start(preload)


@contextmanager
def warm_worker(threads: int) -> Iterator[Worker]:
    """The idle worker if it suits, or else a new one. Callers in several threads each get their own."""
    try:
        owner, worker = _idle.pop()
    except IndexError:
        owner, worker = os.getpid(), Worker(threads)
    if owner != os.getpid() or worker.threads != threads:  # A forked process must not talk to its parent's worker.
        worker = Worker(threads)
    try:
        yield worker
    finally:
        _idle.append((os.getpid(), worker))
