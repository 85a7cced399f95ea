"""Run a stream of tasks in parallel, skipping those that an earlier run finished."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Self

from bipc.errors import require_number
from bipc.tasks.licence import give_licence_back
from bipc.tasks.pool import Mailbox, Pool
from bipc.tasks.progress import Bar, summary
from bipc.tasks.resources import Resources
from bipc.tasks.store import Store
from bipc.tasks.task import Outcome, Task

# One task running and one ready per slot, so that no core waits for the next task to be made.
_TASKS_PER_SLOT = 2


class Runner:
    """Keeps its workers from one `run` to the next. Closing it ends them, and sums up the failures on stderr."""

    def __init__(self, resources: Resources = Resources(), store: Store | None = None, progress: bool = True) -> None:
        self.resources, self.store, self.progress = resources, store, progress
        self.failures: list[Outcome] = []
        self._pool: Pool | None = None
        self._bar: Bar | None = None
        self._summed_up = 0

    def slots(self, threads: int = 1, licensed: bool = False) -> int:
        """How many such tasks run at once. On a cluster this follows the workers present, and is at least 1."""
        require_number("threads", threads, least=1, whole=True)
        return self._open().slots(threads, licensed)

    @contextmanager
    def bar(self, description: str, total: int) -> Iterator[None]:
        """Make every `run` inside the block count on one bar."""
        if self._bar is not None or not self.progress:
            yield
            return
        bar = self._bar = Bar(description, total)
        try:
            yield
        finally:
            self._bar = None
            bar.close()

    def run(self, tasks: Iterable[Task], *, total: int, description: str) -> Generator[Outcome, None, None]:
        """Yield an outcome per task, in order of completion. Leaving early kills the tasks still running."""
        pool = self._open()
        mailbox: Mailbox = SimpleQueue()
        try:
            with self.bar(description, total):
                for outcome in self._outcomes(iter(tasks), pool, mailbox):
                    if self._bar is not None:
                        self._bar.advance(outcome)
                    yield outcome
        finally:
            pool.cancel(mailbox)

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()
            for line in summary(self.failures[self._summed_up :], self.store):
                print(line, file=sys.stderr, flush=True)
            self._summed_up = len(self.failures)

    def __enter__(self) -> Self:
        self._open()  # An unreachable scheduler should be known before any work is prepared.
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> Pool:
        if self._pool is None:
            self._pool = Pool(self.resources, self.store, self.failures)
        return self._pool

    def _outcomes(self, tasks: Iterator[Task], pool: Pool, mailbox: Mailbox) -> Iterator[Outcome]:
        in_flight, threads, exhausted = 0, 1, False
        while in_flight or not exhausted:
            has_room = not exhausted and in_flight < _TASKS_PER_SLOT * pool.slots(threads)
            if has_room and mailbox.empty():
                if (task := next(tasks, None)) is None:
                    exhausted = True
                elif self.store is not None and (record := self.store.get(task.key)) is not None:
                    yield Outcome(task.name, task.key, record, None, True, 0.0)
                else:
                    if task.licensed:
                        give_licence_back()  # The cap on licences counts workers only.
                    pool.submit(task, mailbox)
                    in_flight, threads = in_flight + 1, task.threads
                continue
            try:
                message = mailbox.get(timeout=0.2)
            except Empty:
                pool.check()
                continue
            if isinstance(message, Warning):
                warnings.warn(message, stacklevel=3)
            elif isinstance(message, Exception):
                raise message
            else:
                in_flight -= 1
                yield message
