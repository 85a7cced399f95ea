"""`--verbose`: the library's log on stderr."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext


class _AboveBars(logging.StreamHandler):
    """Keeps a line from running into a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        bars = sys.modules.get("tqdm")  # `solve` has no bar, and should not wait for the import.
        with nullcontext() if bars is None else bars.tqdm.external_write_mode(self.stream):
            super().emit(record)


@contextmanager
def log_to_stderr() -> Iterator[None]:
    logger, handler = logging.getLogger("bipc"), _AboveBars(sys.stderr)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False  # A dependency may have given the root logger a handler.
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
