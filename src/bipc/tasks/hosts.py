"""Places where workers can live: this machine, or one Dask worker."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Protocol

from bipc.tasks.resources import usable_cores
from bipc.tasks.task import Attempt, Task, attempt
from bipc.tasks.worker import Worker


class HostLost(Exception):
    """The host went away under a task, which should run elsewhere."""


class HostPaused(HostLost):
    """The host starts no task for now. That is not the task's fault."""


class Executor(Protocol):
    """One isolated child process on a host."""

    def run(self, task: Task) -> Attempt: ...

    def retire(self) -> None:
        """End the child for good, from any thread, and return once it is gone."""


class Host(Protocol):
    cores: int
    """The usable cores of the host's machine."""

    budgets: Mapping[Hashable, int]
    """The core budgets that a task here draws on. Hosts that share a machine name the same budget."""

    def executor(self, threads: int) -> Executor:
        """Make an executor without blocking: its child starts with its first task."""


class LocalExecutor(Worker):
    def run(self, task: Task) -> Attempt:
        return attempt(self, task)


class LocalHost:
    def __init__(self) -> None:
        self.cores = usable_cores()
        self.budgets: Mapping[Hashable, int] = {"this machine": self.cores}

    def executor(self, threads: int) -> Executor:
        return LocalExecutor(threads)
