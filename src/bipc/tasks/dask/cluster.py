"""Dask workers as hosts.

Dask's own scheduling knows neither that several workers share a machine's cores nor that an idle child holds a
licence. So the pool places each task, and Dask carries it to that one worker and the result back.
"""

from __future__ import annotations

import asyncio
import sys
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from bipc.errors import BipcError
from bipc.tasks import channel
from bipc.tasks.child import SHARED_KEPT
from bipc.tasks.dask import remote
from bipc.tasks.dask.client import ask, connect
from bipc.tasks.hosts import Executor, Host, HostLost, HostPaused
from bipc.tasks.task import Attempt, Task, describe
from bipc.tasks.worker import Shared

T = TypeVar("T")

_POLL_SECONDS = 0.5
_ANSWER_SECONDS = 30
_TRANSFER_SECONDS = 600
_SILENCE_SECONDS = 120
_INLINE_BYTES = 1 << 20  # Dask wants larger arguments scattered, not kept in the scheduler's graph.


class Cluster:
    """Follows the workers of one scheduler, and tells `on_change` which can take tasks."""

    def __init__(self, scheduler: str, on_change: Callable[[Sequence[Host]], None]) -> None:
        self.client = connect(scheduler)
        self.closed = threading.Event()
        self.addresses: set[str] = set()
        self._paused: set[str] = set()
        self._scheduler, self._on_change = scheduler, on_change
        self._hosts: dict[str, DaskHost] = {}
        self._hosts_lock = threading.Lock()
        self._session = uuid.uuid4().hex
        self._unfit: dict[str, str] = {}
        self._packed: dict[str, bytes] = {}
        self._packing = threading.Lock()
        self._last_heard = time.monotonic()
        self._said: set[str] = set()
        try:
            self._require_bipc()
            self._refresh()
            self.check()
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._watch, name="bipc-cluster", daemon=True).start()

    def check(self) -> None:
        if self.client.status in ("closing", "closed") or time.monotonic() - self._last_heard > _SILENCE_SECONDS:
            raise BipcError(
                f"The Dask scheduler at {self._scheduler} is gone. Start it and run the same command again; "
                "finished results are kept."
            )
        unfit = dict(self._unfit)
        if unfit and self.addresses <= unfit.keys():
            raise BipcError(next(iter(unfit.values())))
        notes = set(unfit.values())
        if not self.addresses:
            notes.add(f"Waiting for Dask workers to join {self._scheduler}.")
        elif self.addresses - unfit.keys() <= self._paused:
            notes.add("Waiting for a paused Dask worker to resume. Dask pauses those that near their --memory-limit.")
        for note in notes - self._said:
            print(note, file=sys.stderr, flush=True)
        self._said = notes

    def close(self) -> None:
        with suppress(Exception):  # A worker that cannot be reached clears up by itself.
            workers = list(self._hosts)
            if workers and self.client.status == "running":
                ask(
                    self.client,
                    lambda: self.client.run(remote.retire_slots, self._session, workers=workers, on_error="ignore"),
                    5,
                    self.closed,
                )
        self.closed.set()
        for host in list(self._hosts.values()):
            host.gone.set()
        with suppress(Exception):
            self.client.close(timeout=5)

    def new_slot(self) -> str:
        return f"{self._session}-{uuid.uuid4().hex}"

    def packed(self, shared: Shared) -> bytes:
        with self._packing:
            return _remember(self._packed, shared.key, lambda: channel.encode(shared.value))

    def drop(self, host: DaskHost) -> None:
        """Stop using a worker. If the scheduler still lists it and it answers, it comes back as a new host."""
        with self._hosts_lock:
            host.gone.set()
            if self._hosts.get(host.address) is host:
                del self._hosts[host.address]
                self._announce()

    def _announce(self) -> None:
        self._on_change([host for address, host in self._hosts.items() if address not in self._paused])

    def _require_bipc(self) -> None:
        """The scheduler unpickles each task, and so imports its function."""
        try:
            ask(self.client, lambda: self.client.run_on_scheduler(remote.bipc_version), _TRANSFER_SECONDS, self.closed)
        except Exception as error:
            raise BipcError(
                f"The Dask scheduler at {self._scheduler} cannot run bipc's code ({describe(error)}). "
                f"Install bipc {remote.bipc_version()} there, as on the workers."
            ) from error

    def _watch(self) -> None:
        while not self.closed.wait(_POLL_SECONDS):
            self._refresh()

    def _refresh(self) -> None:
        try:
            threads: dict[str, int] = ask(self.client, self.client.nthreads, _ANSWER_SECONDS, self.closed)
            running = ask(self.client, lambda: self.client.scheduler.ncores_running(), _ANSWER_SECONDS, self.closed)
        except Exception:
            return  # `check` ends the run if the silence lasts.
        self._last_heard, self.addresses = time.monotonic(), set(threads)
        self._unfit = {address: why for address, why in self._unfit.items() if address in threads}
        for host in list(self._hosts.values()):
            if host.address not in threads:
                self.drop(host)
        if (paused := threads.keys() - running.keys()) != self._paused:
            with self._hosts_lock:
                self._paused = paused
                self._announce()
        for host in list(self._hosts.values()):
            if host.address in paused:
                with suppress(Exception):  # It is asked again at the next poll.
                    self._take_back(host)
        if new := [address for address in threads if address not in self._hosts and address not in self._unfit]:
            with suppress(Exception):
                answers = ask(self.client, lambda: self._greet(new), 2 * _ANSWER_SECONDS, self.closed)
                self._admit(dict(zip(new, answers, strict=True)), threads)

    def _take_back(self, host: DaskHost) -> None:
        """A paused worker finishes the tasks that it has begun. The others would wait there for as long as it does."""
        sent = dict(host.sent)
        request = partial(self.client.run, remote.stand_by, self._session, workers=[host.address])
        begun = ask(self.client, request, _ANSWER_SECONDS, self.closed)[host.address]
        for key in sent.keys() - begun:
            sent[key].set()

    async def _greet(self, addresses: Sequence[str]) -> list[Any]:
        async def greet(address: str) -> Any:
            # A worker that we dropped may still have children of ours, which no slot accounts for.
            await self.client.run(remote.retire_slots, self._session, workers=[address])
            return (await self.client.run(remote.describe_machine, workers=[address]))[address]

        greetings = [asyncio.wait_for(greet(address), _ANSWER_SECONDS) for address in addresses]
        return await asyncio.gather(*greetings, return_exceptions=True)

    def _admit(self, answers: Mapping[str, Any], threads: Mapping[str, int]) -> None:
        version = remote.bipc_version()
        with self._hosts_lock:
            for address, answer in answers.items():
                if isinstance(answer, remote.Machine) and answer.version == version:
                    self._hosts[address] = DaskHost(self, address, answer, threads[address])
                elif not isinstance(answer, OSError):  # One that did not answer is asked again.
                    why = f"it has bipc {answer.version}" if isinstance(answer, remote.Machine) else describe(answer)
                    self._unfit[address] = (
                        f"The Dask worker at {address} cannot be used ({why}). Install bipc {version} there."
                    )
            cpus: defaultdict[str, set[int]] = defaultdict(set)
            for host in self._hosts.values():
                cpus[host.machine.name] |= host.machine.cpus
            for host in self._hosts.values():
                host.budgets = {**host.budgets, host.machine.name: len(cpus[host.machine.name])}
            self._announce()


class DaskHost:
    def __init__(self, cluster: Cluster, address: str, machine: remote.Machine, threads: int) -> None:
        self.cluster, self.address, self.machine = cluster, address, machine
        self.cores = machine.cores
        self.budgets: Mapping[Hashable, int] = {address: threads, machine.allocation: machine.cores}
        self.gone = threading.Event()
        self.sent: dict[str, threading.Event] = {}
        """By its Dask key, each task that is on its way or running here. Setting the event takes it back."""
        self._shared: dict[str, Any] = {}
        self._sharing = threading.Lock()

    def executor(self, threads: int) -> Executor:
        return DaskExecutor(self)

    def scatter(self, content: bytes) -> Any:
        """Put bytes on this worker. They stay for as long as the returned Dask future is held."""
        client = self.cluster.client
        return ask(
            client, lambda: client.scatter(content, workers=[self.address], hash=False), _TRANSFER_SECONDS, self.gone
        )

    def share(self, shared: Shared) -> Any:
        """The Dask future of a shared value. The client keeps the value, so a lost worker loses nothing."""

        def send() -> Any:
            try:
                content = self.cluster.packed(shared)
            except Exception as error:
                raise _Unsendable(describe(error)) from error
            return self.scatter(content)

        with self._sharing:
            return _remember(self._shared, shared.key, send)


class _Unsendable(Exception):
    """The task's own fault, as opposed to the cluster's."""


class DaskExecutor:
    def __init__(self, host: DaskHost) -> None:
        self._host, self._slot = host, host.cluster.new_slot()

    def run(self, task: Task) -> Attempt:
        host, client = self._host, self._host.cluster.client
        try:
            packed, shared = remote.pack(task)
        except Exception as error:
            return Attempt(error=describe(error))
        key = f"bipc-{uuid.uuid4().hex}"
        taken_back = host.sent[key] = threading.Event()
        try:
            future = client.submit(
                remote.run_task,
                self._slot,
                packed if len(packed) < _INLINE_BYTES else host.scatter(packed),
                *(host.share(arg) for arg in shared),
                key=key,
                workers=[host.address],
                allow_other_workers=False,
            )
            try:
                result: Attempt = ask(client, lambda: future, task.timeout + _TRANSFER_SECONDS, host.gone, taken_back)
                return result
            finally:
                future.release()
        except _Unsendable as error:
            return Attempt(error=str(error))
        except Exception as error:  # A task's own errors come back inside the Attempt, so this is the cluster's.
            if taken_back.is_set():
                raise HostPaused(host.address) from error
            host.cluster.drop(host)
            raise HostLost(f"{host.address}: {describe(error)}") from error
        finally:
            del host.sent[key]

    def retire(self) -> None:
        host, client = self._host, self._host.cluster.client
        with suppress(Exception):  # A worker that cannot be reached clears up by itself.
            ask(
                client,
                lambda: client.run(remote.retire_slots, self._slot, workers=[host.address]),
                _ANSWER_SECONDS,
                host.gone,
            )


def _remember(cache: dict[str, T], key: str, make: Callable[[], T]) -> T:
    """Look up or make a value, keeping only those used last."""
    value = cache[key] = cache.pop(key) if key in cache else make()
    if len(cache) > SHARED_KEPT:
        del cache[next(iter(cache))]
    return value
