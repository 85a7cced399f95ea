"""What the stages say on stderr about work that is no task of the runner."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bipc.tasks import Outcome
from bipc.tasks.progress import Bar


def say(message: str, progress: bool) -> None:
    if progress:
        print(message, file=sys.stderr, flush=True)


@contextmanager
def steps(description: str, total: int, progress: bool = True) -> Iterator[Callable[[], None]]:
    """A bar like the runner's. Call what it yields after each step."""
    if not progress:
        yield lambda: None
        return
    bar = Bar(description, total)
    try:
        yield lambda: bar.advance(Outcome(description, "", None, None, False, 0.0))
    finally:
        bar.close()
