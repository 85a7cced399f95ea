"""Start queued tasks as slots come free, and store each result as it arrives, whatever the consumer is doing."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from queue import SimpleQueue

from bipc.errors import BipcError, BipcWarning
from bipc.tasks.hosts import Host, HostLost, HostPaused, LocalHost
from bipc.tasks.resources import Resources
from bipc.tasks.slots import Slot, Slots
from bipc.tasks.store import Store
from bipc.tasks.task import Attempt, Outcome, Task, describe

# A task that has been on this many lost machines is probably what brings them down.
_MOST_HOSTS_LOST = 3

Mailbox = SimpleQueue[Outcome | Warning | Exception]


@dataclass(eq=False)
class _Job:
    task: Task
    mailbox: Mailbox
    hosts_lost: int = 0
    cancelled: bool = False


class Pool:
    """Each submitted task ends with one Outcome in its mailbox, or with an exception that stops the run."""

    def __init__(self, resources: Resources, store: Store | None, failures: list[Outcome]) -> None:
        self._store, self._failures = store, failures
        self._slots = Slots(resources)
        self._lock = threading.RLock()
        self._queued: list[_Job] = []
        self._running: dict[_Job, tuple[Slot, threading.Thread]] = {}
        self._capacity: dict[tuple[int, bool], int] = {}
        self._too_wide: set[int] = set()
        self._closed = False
        self._cluster = None
        if resources.scheduler is None:
            self._set_hosts([LocalHost()])
        else:
            from bipc.tasks.dask.cluster import Cluster

            self._cluster = Cluster(resources.scheduler, self._set_hosts)

    def slots(self, threads: int, licensed: bool = False) -> int:
        with self._lock:
            if (threads, licensed) not in self._capacity:
                self._capacity[threads, licensed] = self._slots.capacity(threads, licensed)
            return self._capacity[threads, licensed]

    def check(self) -> None:
        """Raise if waiting for outcomes has become pointless."""
        if self._closed:
            raise BipcError("The runner was closed before its tasks were done.")
        if self._cluster is not None:
            self._cluster.check()

    def submit(self, task: Task, mailbox: Mailbox) -> None:
        with self._lock:
            self._queued.append(_Job(task, mailbox))
            self._dispatch()

    def cancel(self, mailbox: Mailbox | None = None) -> None:
        """Drop the tasks of one mailbox, or of all, and kill those that are running."""
        with self._lock:
            self._queued = [job for job in self._queued if mailbox not in (None, job.mailbox)]
            running = {job: place for job, place in self._running.items() if mailbox in (None, job.mailbox)}
            for job in running:
                job.cancelled = True
        _retire([slot for slot, _ in running.values()])
        for _, thread in running.values():
            if thread is not threading.current_thread():
                thread.join(30)  # It may be storing a result.

    def close(self) -> None:
        self._closed = True
        with self._lock:
            for job in self._running:
                job.cancelled = True
        if self._cluster is not None:
            self._cluster.close()  # One message ends every remote child, where `cancel` would send one each.
        self.cancel()
        _retire(list(self._slots.open))

    def _set_hosts(self, hosts: Sequence[Host]) -> None:
        with self._lock:
            self._slots.set_hosts(hosts)
            self._capacity.clear()
            self._dispatch()

    def _dispatch(self) -> None:
        for job in list(self._queued):
            task = job.task
            if task.licensed and not self._slots.licence_available():
                continue
            # Narrow tasks do not overtake a wide one, or it might wait for ever.
            if self._closed or (slot := self._slots.take(task.threads, task.licensed)) is None:
                return
            if task.threads > slot.host.cores and task.threads not in self._too_wide:
                self._too_wide.add(task.threads)
                job.mailbox.put(
                    BipcWarning(
                        f"{task.name} asks for {task.threads} threads on a machine with {slot.host.cores} usable "
                        "cores. Such tasks run alone, and slower than intended: lower the threads setting."
                    )
                )
            self._queued.remove(job)
            thread = threading.Thread(target=self._work, args=(job, slot), name="bipc-task", daemon=True)
            self._running[job] = slot, thread
            thread.start()

    def _work(self, job: _Job, slot: Slot) -> None:
        ending: Outcome | Exception | None = None
        lost = False
        try:
            self._make_room(slot)
            try:
                result = slot.executor.run(job.task)
            except HostLost as error:
                lost = True
                job.hosts_lost += not isinstance(error, HostPaused)
                slot.executor.retire()
                result = Attempt(error=f"The task was lost {job.hosts_lost} times on the cluster: {error}")
            if result.finished or not (job.cancelled or (lost and job.hosts_lost < _MOST_HOSTS_LOST)):
                ending = self._conclude(job, result)
        except Exception as error:
            ending = error
        with self._lock:
            del self._running[job]
            self._slots.release(slot, reusable=not (lost or job.cancelled))
            if isinstance(ending, Exception):  # More results would only be lost too.
                self._queued = [other for other in self._queued if other.mailbox is not job.mailbox]
            if ending is not None:
                job.mailbox.put(ending)
            elif not job.cancelled:
                self._queued.insert(0, job)
            self._dispatch()

    def _make_room(self, slot: Slot) -> None:
        if slot.displaced:
            _retire(slot.displaced)
            with self._lock:
                self._slots.forget_displaced(slot)
                self._dispatch()

    def _conclude(self, job: _Job, result: Attempt) -> Outcome:
        task = job.task
        for warning in result.warnings:
            job.mailbox.put(warning)
        if self._store is not None and result.finished and result.record is not None:
            try:
                self._store.put(task.key, result.record)
            except BipcError:
                raise
            except Exception as error:
                result.error = f"The result cannot be stored. {describe(error)}"
            else:
                if result.error is not None:
                    result.error += " Its best result so far is kept."
        outcome = Outcome(task.name, task.key, result.record, result.error, False, result.seconds)
        if outcome.error is not None:
            self._failures.append(outcome)
            if self._store is not None:
                self._store.log_failure(task.name, task.key, outcome.error)
        return outcome


def _retire(slots: Sequence[Slot]) -> None:
    for slot in slots:
        slot.executor.retire()
