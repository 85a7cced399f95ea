"""What runs inside a Dask worker. It only relays: tasks are unpacked and run in isolated children."""

from __future__ import annotations

import asyncio
import importlib.metadata
import pickle
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bipc.tasks import channel
from bipc.tasks.resources import allowed_cpus, system_text, usable_cores
from bipc.tasks.task import Attempt, Task, attempt
from bipc.tasks.worker import Shared, Worker

# A client that was killed cannot say so, and its children would keep their memory and licences.
_IDLE_SECONDS = 60


@dataclass(frozen=True)
class Machine:
    """Where a Dask worker runs. Workers with the same `allocation` share `cores` of the machine's CPUs."""

    name: str
    cpus: frozenset[int]
    allocation: str
    cores: int
    version: str


def describe_machine() -> Machine:
    host = socket.gethostname()
    # Containers on one machine have their own host names, but one kernel.
    name = system_text(Path("/proc/sys/kernel/random/boot_id")) or host
    cpus = allowed_cpus()
    allocation = f"{name} {host} {sorted(cpus)} {system_text(Path('/proc/self/cgroup'))}"
    return Machine(name, cpus, allocation, usable_cores(), bipc_version())


def bipc_version() -> str:
    try:
        return importlib.metadata.version("bipc")
    except importlib.metadata.PackageNotFoundError:
        return "unknown"


def pack(task: Task) -> tuple[bytes, list[Shared]]:
    """A task as bytes, and the shared arguments that travel apart from it."""
    shared = {position: arg for position, arg in enumerate(task.args) if isinstance(arg, Shared)}
    plain = [None if position in shared else arg for position, arg in enumerate(task.args)]
    args = (channel.encode((task.function, plain, list(shared))), *(Shared(arg.key, None) for arg in shared.values()))
    return channel.encode(replace(task, function=_unpack_and_call, args=args)), list(shared.values())


def _unpack_and_call(call: bytes, *shared: Any) -> Any:
    function, args, positions = pickle.loads(call)
    for position, value in zip(positions, shared, strict=True):
        args[position] = value
    return function(*args)


@dataclass(frozen=True)
class _Packed:
    """Bytes that arrive in the child as the value they encode."""

    content: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self.content,)


@dataclass
class _Tenant:
    worker: Worker
    last_used: float
    abandoned: Callable[[], bool] | None = None
    """Set while a task runs."""


_tenants: dict[str, _Tenant] = {}
_lock = threading.RLock()
_janitor: threading.Thread | None = None


def run_task(slot: str, packed: bytes, *values: bytes) -> Attempt:
    from distributed import get_worker

    task: Task = pickle.loads(packed)
    shared = [Shared(arg.key, _Packed(value)) for arg, value in zip(task.args[1:], values, strict=True)]
    dask_worker = get_worker()
    state = dask_worker.state.tasks.get(dask_worker.get_current_task())
    with _lock:
        tenant = _tenant(slot, task.threads)
        tenant.abandoned = lambda: state is None or state.state == "cancelled"
    try:
        return attempt(tenant.worker, replace(task, args=(task.args[0], *shared)))
    finally:
        with _lock:
            tenant.abandoned, tenant.last_used = None, time.monotonic()


async def retire_slots(prefix: str) -> None:
    """Kill the children of the slots whose names start with `prefix`."""
    with _lock:
        _tenant(prefix, 1)  # If the slot's task is still on its way, it must find the slot retired.
        workers = [tenant.worker for slot, tenant in _tenants.items() if slot.startswith(prefix)]
    await asyncio.gather(*(asyncio.to_thread(worker.retire) for worker in workers))


async def stand_by(prefix: str, dask_worker: Any) -> set[str]:
    """On a paused worker, end the idle children of these slots, and return the keys of the tasks that have begun."""
    with _lock:
        idle = [slot for slot, tenant in _tenants.items() if slot.startswith(prefix) and not tenant.abandoned]
        workers = [_tenants.pop(slot).worker for slot in idle]
    await asyncio.gather(*(asyncio.to_thread(worker.retire) for worker in workers))
    return {key for key, task in dask_worker.state.tasks.items() if task.state in ("executing", "memory", "error")}


def _tenant(slot: str, threads: int) -> _Tenant:
    global _janitor
    if _janitor is None:
        _janitor = threading.Thread(target=_clear_up, name="bipc-janitor", daemon=True)
        _janitor.start()
    if slot not in _tenants:
        _tenants[slot] = _Tenant(Worker(threads), time.monotonic())
    return _tenants[slot]


def _clear_up() -> None:
    """Kill children that nobody waits for: Dask cannot interrupt a task, it only marks it as cancelled."""
    while True:
        time.sleep(0.5)
        with _lock:
            unwanted = [
                slot
                for slot, tenant in _tenants.items()
                if (tenant.abandoned() if tenant.abandoned else time.monotonic() - tenant.last_used > _IDLE_SECONDS)
            ]
            workers = [_tenants.pop(slot).worker for slot in unwanted]
        for worker in workers:
            worker.retire()
