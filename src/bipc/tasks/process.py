"""One child process as its parent sees it. Threads do the blocking work, so the parent can always give up."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from io import BufferedReader
from queue import SimpleQueue
from typing import IO

from bipc.tasks import channel

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_BOOT = "import sys; sys.path[:] = sys.argv[2:]; import bipc.tasks.child as child; child.serve(int(sys.argv[1]))"


class ChildProcess:
    """Frames put in `outbox` go to the child. Its frames arrive in `inbox`, followed by None when it has ended."""

    def __init__(self, threads: int) -> None:
        self.inbox: SimpleQueue[bytes | None] = SimpleQueue()
        self.outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self.shared_keys: list[str] = []
        self.idle = False
        """It has answered its last call."""
        self.killed = False
        self.ended = threading.Event()
        self._parent = os.getpid()
        spawned: Future[subprocess.Popen[bytes]] = Future()
        _in_background(self._keep, threads, spawned)
        self._process = spawned.result()

    @property
    def usable(self) -> bool:
        return not self.killed and self._process.returncode is None

    @property
    def status(self) -> int | None:
        return self._process.returncode

    def stop(self, patience: float) -> None:
        """Ask an idle child to dispose of its licence and exit, and wait up to `patience` seconds for that."""
        if os.getpid() == self._parent and self.usable:
            self.killed = True
            self.outbox.put(None)
            self.ended.wait(patience)

    def kill(self, patience: float = 0) -> None:
        """Kill the child, and wait up to `patience` seconds for its last frames."""
        if os.getpid() != self._parent:  # A fork of the parent does not own the child.
            return
        if self._process.returncode is None:
            self.killed = True
            _kill_group(self._process)
        if not self.ended.wait(patience) and patience:
            self.inbox.put(None)

    def _keep(self, threads: int, spawned: Future[subprocess.Popen[bytes]]) -> None:
        """Spawn the child and outlast it: Linux kills it when the thread that spawned it ends."""
        try:
            process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, str(self._parent), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
                # A group of its own keeps Ctrl-C away even from solvers that install a handler.
                process_group=0 if os.name == "posix" else None,
            )
        except Exception as error:
            spawned.set_exception(error)
            return
        reader = _in_background(self._read, process.stdout)
        relay = _in_background(_relay, process.stderr)
        _in_background(self._write, process.stdin)
        spawned.set_result(process)
        process.wait()
        _kill_group(process)  # What the child started would hold its cores, and the pipe.
        self.outbox.put(None)
        reader.join(5)
        relay.join(1)
        self.inbox.put(None)
        self.ended.set()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            if any(line.endswith(channel.GREETING) for line in pipe):
                for frame in channel.receive(pipe):
                    self.inbox.put(frame)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (frame := self.outbox.get()) is not None:
                channel.send(pipe, frame)
                del frame


def _relay(pipe: BufferedReader) -> None:
    """Copy what the child prints to wherever standard error leads at that moment.

    A child that inherited the descriptor would hold it for life, and whoever had captured it would wait for its end.
    """
    with pipe:
        while printed := pipe.read1():
            if sys.__stderr__ is not None:  # Without one, descriptor 2 may be any file that was opened since.
                with suppress(OSError), open(2, "wb", closefd=False) as stderr:
                    stderr.write(printed)


def _in_background(function: Callable[..., None], *args: object) -> threading.Thread:
    thread = threading.Thread(target=function, args=args, name="bipc-worker", daemon=True)
    thread.start()
    return thread


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError):
        if os.name == "posix":
            os.killpg(process.pid, signal.SIGKILL)
        else:
            process.kill()
