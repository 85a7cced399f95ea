"""Run calls in a child process that can be killed, so that a crash or a hang costs one call."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty
from typing import Any, Self

from bipc.errors import BipcError, require_number
from bipc.tasks import channel
from bipc.tasks.process import ChildProcess

_LAST_WORDS_SECONDS = 0.5
_FAREWELL_SECONDS = 5.0


class WorkerLost(BipcError):
    """The child was killed at its deadline (`timed_out`), or died."""

    def __init__(self, message: str, timed_out: bool = False) -> None:
        super().__init__(message)
        self.timed_out = timed_out


@dataclass(frozen=True, eq=False)
class Shared:
    """An argument that travels to each child once. Equal keys promise equal values, which calls must not change."""

    key: str
    value: Any = field(repr=False)


class Worker:
    """One persistent child process that runs one call at a time."""

    def __init__(self, threads: int = 1) -> None:
        require_number("threads", threads, least=1, whole=True)
        self.threads = threads
        self._child: ChildProcess | None = None
        self._cleanup: weakref.finalize[Any, Any] | None = None
        self._retired = False
        self._starting = threading.Lock()
        self._calling = threading.Lock()

    def start(self, preload: Sequence[str] = ()) -> None:
        """Start the child without waiting for it, and let it import `preload` meanwhile."""
        child = self._live_child()
        _follow_parent(child)
        child.outbox.put(channel.encode(("preload", list(preload))))

    def call(
        self,
        function: Callable[..., Any],
        *args: Any,
        timeout: float | None,
        on_progress: Callable[[Any], None] | None = None,
        on_warning: Callable[[Warning], None] = warnings.warn,
    ) -> Any:
        """Return `function(*args)` as run by the child. `timeout` counts from now, start-up and sending included."""
        with self._calling:
            began = time.monotonic()
            child = self._live_child()
            request = _request(function, args, child.shared_keys)
            overdue, child.idle = threading.Event(), False

            def expire() -> None:
                overdue.set()
                child.kill(_LAST_WORDS_SECONDS)

            # A timer, so that a slow `on_progress` does not extend the child's life.
            remaining = threading.TIMEOUT_MAX if timeout is None else timeout - (time.monotonic() - began)
            timer = threading.Timer(min(remaining, threading.TIMEOUT_MAX), expire)
            timer.daemon = True
            try:
                timer.start()
                _follow_parent(child)
                child.outbox.put(request)
                del request
                answer = _await_answer(child, on_progress, on_warning)
            except BaseException:
                child.kill(_LAST_WORDS_SECONDS)
                raise
            finally:
                timer.cancel()
            timer.join()  # A timer that is just firing must not hit the next call.
            if answer is None and overdue.is_set():
                raise WorkerLost(f"The worker timed out after {timeout:.3g} s and was killed.", timed_out=True)
            if answer is None and hasattr(signal, "SIGALRM") and child.status == -signal.SIGALRM:
                raise WorkerLost("The solver overran its time limit and was stopped.", timed_out=True)
            if answer is None:
                raise WorkerLost(_cause_of_death(child))
            kind, (value, child.shared_keys) = answer
            child.idle = True
            if kind == "error":
                raise value
            return value

    def close(self) -> None:
        """End the child, from any thread. A later call starts a new one.

        An idle child first disposes of its licence, which a licence server would otherwise keep for a while.
        """
        with self._starting:
            child = self._child
        if child is not None:
            if child.idle:
                child.stop(_FAREWELL_SECONDS)
            child.kill(patience=5)

    def retire(self) -> None:
        """Close for good: a call that another thread is about to make starts no child."""
        self._retired = True
        self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _live_child(self) -> ChildProcess:
        with self._starting:
            if self._retired:
                raise WorkerLost("The worker was closed.")
            if self._child is None or not self._child.usable:
                try:
                    self._child = ChildProcess(self.threads)
                except OSError as error:
                    raise WorkerLost(f"A worker could not be started: {error}. Try fewer jobs.") from error
                if self._cleanup is not None:
                    self._cleanup.detach()
                self._cleanup = weakref.finalize(self, self._child.kill)
            return self._child


def _follow_parent(child: ChildProcess) -> None:
    """A child outlasts changes of the working directory and the import path, as in a notebook."""
    with suppress(FileNotFoundError):
        child.outbox.put(channel.encode(("follow", (os.getcwd(), [str(entry) for entry in sys.path]))))


def _request(function: Callable[..., Any], args: Sequence[Any], known: Sequence[str]) -> bytes:
    keys = {position: arg.key for position, arg in enumerate(args) if isinstance(arg, Shared)}
    new = {key: args[position].value for position, key in keys.items() if key not in known}
    plain = [None if position in keys else arg for position, arg in enumerate(args)]
    return channel.encode(("call", (function, plain, keys, new)))


def _await_answer(
    child: ChildProcess, on_progress: Callable[[Any], None] | None, on_warning: Callable[[Warning], None]
) -> tuple[str, Any] | None:
    while True:
        try:
            frame = child.inbox.get(timeout=0.2)  # Wake up for a Ctrl-C that the system gave to another thread.
        except Empty:
            continue
        if frame is None:
            return None
        kind, content = pickle.loads(frame)
        if kind == "warning":
            on_warning(content)
        elif kind != "progress":
            return kind, content
        elif on_progress is not None:
            on_progress(content)


def _cause_of_death(child: ChildProcess) -> str:
    status = child.status
    if child.killed or status is None:
        return "The worker was closed."
    if status >= 0:
        return f"The worker exited with status {status}."
    if -status == signal.SIGKILL:
        return "The worker died with signal 9, probably out of memory. Use fewer jobs or a machine with more memory."
    return f"The worker died with signal {-status} ({signal.strsignal(-status)})."
