"""`solve(stop=event)`: another thread ends the search as Ctrl-C does."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from bipc.tasks.worker import Worker

_LOOK = 0.02
"""Seconds between two looks at the event."""


class Stop(Protocol):
    """An event of `threading` or `multiprocessing`."""

    def is_set(self) -> bool: ...


@contextmanager
def watching(stop: Stop | None, worker: Worker, stopped: threading.Event) -> Iterator[None]:
    """Close the worker once `stop` is set. `stopped` is set then, and stays so even if the user's event is cleared."""
    if stop is None:
        yield
        return
    over = threading.Event()

    def watch() -> None:
        while not over.wait(_LOOK):
            if stopped.is_set() or stop.is_set():
                stopped.set()
                worker.close()  # Again and again, because a call that is just beginning starts a new child.

    thread = threading.Thread(target=watch, name="bipc-stop", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
