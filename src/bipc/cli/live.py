"""One line on the terminal that shows a running solve."""

from __future__ import annotations

import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bipc.api.result import Result

_REFRESH = 0.1
_ERASE = "\r\x1b[K"


def is_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def describe(seconds: float, so_far: Result | None) -> str:
    objective, bound, gap = (None, None, None) if so_far is None else (so_far.objective, so_far.bound, so_far.gap)
    numbers = ["-" if number is None else f"{number:.10g}" for number in (objective, bound)]
    line = f"{seconds:6.1f} s  objective {numbers[0]}  bound {numbers[1]}  gap {'-' if gap is None else f'{gap:.2%}'}"
    return line if so_far is None or so_far.changes is None else f"{line}  changes {len(so_far.changes):,}"


@contextmanager
def live_line() -> Iterator[Callable[[Result], None]]:
    """Yields what takes the news. The clock runs on between them, and the line is gone at the end."""
    latest: Result | None = None
    began, over, drawing, show_warning = time.monotonic(), threading.Event(), threading.Lock(), warnings.showwarning

    def take(so_far: Result) -> None:
        nonlocal latest, began
        is_first, latest, began = latest is None, so_far, time.monotonic() - so_far.seconds
        if is_first:
            draw()

    def draw() -> None:
        with drawing, suppress(OSError):
            # A line that wraps could not be erased.
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            print(_ERASE + describe(time.monotonic() - began, latest)[: width - 1], end="", file=sys.stderr, flush=True)

    def keep_drawing() -> None:
        while not over.wait(_REFRESH):
            if latest is not None:
                draw()

    def warn_above(*details: Any, **more: Any) -> None:
        with drawing:
            print(_ERASE, end="", file=sys.stderr)
            show_warning(*details, **more)

    thread = threading.Thread(target=keep_drawing, name="bipc-live", daemon=True)
    warnings.showwarning = warn_above
    thread.start()
    try:
        yield take
    finally:
        over.set()
        thread.join()
        warnings.showwarning = show_warning
        with suppress(OSError):
            print(_ERASE, end="", file=sys.stderr, flush=True)
