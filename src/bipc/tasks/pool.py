"""Start queued tasks as seats come free, and store each result as it arrives, whatever the consumer is doing."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from queue import SimpleQueue

from bipc.errors import BipcError, BipcWarning
from bipc.tasks.hosts import LocalSite, Site, SiteLost
from bipc.tasks.resources import Resources
from bipc.tasks.slots import Seat, Seating
from bipc.tasks.store import Store
from bipc.tasks.task import Attempt, Outcome, Task, describe

# A task that has been on this many lost machines is probably what brings them down.
_MOST_SITES_LOST = 3

Mailbox = SimpleQueue[Outcome | Warning | Exception]


@dataclass(eq=False)
class _Job:
    task: Task
    mailbox: Mailbox
    sites_lost: int = 0
    cancelled: bool = False


class Pool:
    """Each submitted task ends with one Outcome in its mailbox, or with an exception that stops the run."""

    def __init__(self, resources: Resources, store: Store | None, failures: list[Outcome]) -> None:
        self._store, self._failures = store, failures
        self._seating = Seating(resources)
        self._lock = threading.RLock()
        self._queued: list[_Job] = []
        self._running: dict[_Job, tuple[Seat, threading.Thread]] = {}
        self._slots: dict[tuple[int, bool], int] = {}
        self._too_wide: set[int] = set()
        self._closed = False
        self._cluster = None
        if resources.scheduler is None:
            self._set_sites([LocalSite()])
        else:
            from bipc.tasks.dask.cluster import Cluster

            self._cluster = Cluster(resources.scheduler, self._set_sites)

    def slots(self, threads: int, licensed: bool = False) -> int:
        with self._lock:
            if (threads, licensed) not in self._slots:
                self._slots[threads, licensed] = self._seating.slots(threads, licensed)
            return self._slots[threads, licensed]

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
        _retire([seat for seat, _ in running.values()])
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
        _retire(list(self._seating.seats))

    def _set_sites(self, sites: Sequence[Site]) -> None:
        with self._lock:
            self._seating.set_sites(sites)
            self._slots.clear()
            self._dispatch()

    def _dispatch(self) -> None:
        for job in list(self._queued):
            task = job.task
            if task.licensed and not self._seating.licence_available():
                continue
            # Narrow tasks do not overtake a wide one, or it might wait for ever.
            if self._closed or (seat := self._seating.take(task.threads, task.licensed)) is None:
                return
            if task.threads > seat.site.cores and task.threads not in self._too_wide:
                self._too_wide.add(task.threads)
                job.mailbox.put(
                    BipcWarning(
                        f"{task.name} asks for {task.threads} threads on a machine with {seat.site.cores} usable "
                        "cores. Such tasks run alone, and slower than intended: lower the threads setting."
                    )
                )
            self._queued.remove(job)
            thread = threading.Thread(target=self._work, args=(job, seat), name="bipc-task", daemon=True)
            self._running[job] = seat, thread
            thread.start()

    def _work(self, job: _Job, seat: Seat) -> None:
        ending: Outcome | Exception | None = None
        lost = False
        try:
            self._make_room(seat)
            try:
                result = seat.executor.run(job.task)
            except SiteLost as error:
                lost = True
                job.sites_lost += 1
                seat.executor.retire()
                result = Attempt(error=f"The task was lost {job.sites_lost} times on the cluster: {error}")
            if result.finished or not (job.cancelled or (lost and job.sites_lost < _MOST_SITES_LOST)):
                ending = self._conclude(job, result)
        except Exception as error:
            ending = error
        with self._lock:
            del self._running[job]
            self._seating.release(seat, reusable=not (lost or job.cancelled))
            if isinstance(ending, Exception):  # More results would only be lost too.
                self._queued = [other for other in self._queued if other.mailbox is not job.mailbox]
            if ending is not None:
                job.mailbox.put(ending)
            elif not job.cancelled:
                self._queued.insert(0, job)
            self._dispatch()

    def _make_room(self, seat: Seat) -> None:
        if seat.displaced:
            _retire(seat.displaced)
            with self._lock:
                self._seating.forget_displaced(seat)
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


def _retire(seats: Sequence[Seat]) -> None:
    for seat in seats:
        seat.executor.retire()
