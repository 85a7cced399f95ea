"""Connect to a Dask scheduler, and talk to it without ever waiting for good."""

from __future__ import annotations

import asyncio
import json
import re
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import wait
from pathlib import Path
from typing import Any, TypeVar

from bipc.errors import InputError

T = TypeVar("T")


def connect(scheduler: str) -> Any:
    address = _address(scheduler)
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler is set, but Dask is missing. Run pip install 'dask[distributed]' here and on the workers."
        ) from error
    try:
        return Client(address, set_as_default=False, name="bipc")
    except Exception as error:
        raise InputError(
            f"The Dask scheduler at {address} cannot be reached ({error}). Check the address, the TLS settings and "
            "that `dask scheduler` is running, or unset the scheduler to work on this machine."
        ) from error


def _address(scheduler: str) -> str:
    if "://" in scheduler or re.fullmatch(r"[\w.-]+:\d+", scheduler):
        return scheduler
    # Given a scheduler file that does not exist, Dask would wait for it without end.
    try:
        return str(json.loads(Path(scheduler).expanduser().read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"scheduler {scheduler!r} is neither an address such as tcp://host:8786 nor a readable Dask scheduler "
            "file. `dask scheduler --scheduler-file FILE` writes one."
        ) from error


def ask(
    client: Any, request: Callable[[], Awaitable[T]], seconds: float, give_up: threading.Event, *more: threading.Event
) -> T:
    """Await a request on the client's event loop. Raise TimeoutError after `seconds`, or once an event is set."""

    async def on_loop() -> T:
        return await request()

    if any(event.is_set() for event in (give_up, *more)):
        raise TimeoutError("the Dask worker is gone")
    deadline = time.monotonic() + seconds
    answer = asyncio.run_coroutine_threadsafe(on_loop(), client.loop.asyncio_loop)
    try:
        while not wait([answer], timeout=0.2).done:
            if any(event.is_set() for event in (give_up, *more)):
                raise TimeoutError("the Dask worker is gone")
            if time.monotonic() > deadline:
                raise TimeoutError(f"no answer in {seconds:.0f} s")
        return answer.result()
    finally:
        answer.cancel()
