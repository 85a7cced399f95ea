"""The child's side of a worker: take calls from the parent, and send back progress, warnings and results."""

from __future__ import annotations

import importlib
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from bipc.errors import BipcError, BipcWarning, InputError
from bipc.tasks import channel
from bipc.tasks.importing import first_imports
from bipc.tasks.licence import give_licence_back
from bipc.tasks.parent_watch import die_with

SHARED_KEPT = 12

_replies: IO[bytes] | None = None
_replying = threading.RLock()  # Solvers call back from threads of their own.


def serving() -> bool:
    """Whether this process is a worker."""
    return _replies is not None


def report(value: Any) -> None:
    """Pass a value to the `on_progress` of the call being run. Outside a worker, do nothing."""
    if _replies is not None:
        _reply("progress", value)


def _reply(kind: str, content: Any) -> None:
    assert _replies is not None
    frame = channel.encode((kind, content))
    with _replying:
        channel.send(_replies, frame)


def serve(parent: int) -> None:
    global _replies
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, _replies = _take_pipes()
    die_with(parent)
    with suppress(OSError):  # When memory runs out, Linux should take this process and not the parent.
        Path("/proc/self/oom_score_adj").write_text("800")
    warnings.showwarning = _forward_warning
    shared: dict[str, Any] = {}
    for frame in channel.receive(requests):
        try:
            kind, content = _decode(frame)
            del frame
            if kind == "follow":
                folder, sys.path[:] = content
                with suppress(OSError):
                    os.chdir(folder)
                continue
            if kind == "preload":
                _preload(content)
                continue
            # Changing the filters also forgets which warnings earlier calls have shown.
            warnings.filterwarnings("default", category=BipcWarning)
            _reply("result", (_call(shared, *content), list(shared)))
        except Exception as error:
            _reply("error", (_portable(error), list(shared)))
        content = None
    give_licence_back()
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    os._exit(0)  # The parent is waiting, and the interpreter's own shutdown is slow.


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the channel off standard input and output, where any library may read or print."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)
    replies.write(channel.GREETING)
    replies.flush()
    return requests, replies


def _decode(frame: bytes) -> Any:
    try:
        return pickle.loads(frame)
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"The worker cannot load what it was sent: {error}. Functions and classes must come from a module that "
            "it can import, not from a notebook or the main script."
        ) from error


def _preload(modules: list[str]) -> None:
    with first_imports():
        for module in modules:
            with suppress(Exception):  # The call that needs the module will say what is wrong.
                importlib.import_module(module)


def _call(
    shared: dict[str, Any], function: Callable[..., Any], args: list[Any], keys: dict[int, str], new: dict[str, Any]
) -> Any:
    shared.update(new)
    for position, key in keys.items():
        args[position] = shared[key] = shared.pop(key)  # Reinserting keeps the dict in order of last use.
    for key in list(shared)[: -max(SHARED_KEPT, len(keys))]:
        del shared[key]
    return function(*args)


def _survives_pickling(value: object) -> bool:
    try:
        return str(pickle.loads(channel.encode(value))) == str(value)
    except Exception:
        return False


def _portable(error: Exception) -> Exception:
    """The error with its traceback as a note, or a stand-in where it cannot be rebuilt."""
    trace = "In the worker:\n" + "".join(traceback.format_exception(error)).rstrip()
    if not _survives_pickling(error):
        error = BipcError(str(error) if isinstance(error, BipcError) else f"{type(error).__name__}: {error}")
    if not isinstance(error, BipcError):
        error.add_note(trace)
    return error


def _forward_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    _reply("warning", message if _survives_pickling(message) else UserWarning(f"{category.__name__}: {message}"))
