"""The time that importing `fit` takes, which a budget has to count. That module imports this one before all others."""

import time

_began = time.monotonic()


def seconds() -> float:
    """Since this module was imported."""
    return time.monotonic() - _began
