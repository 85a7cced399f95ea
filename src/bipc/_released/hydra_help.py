"""Let a released project's `pipeline/sweep.py` start on Python 3.14.

From 3.14 on, argparse refuses a help text that is not a string, and Hydra 1.3 passes a lazy object
(https://github.com/hydra-ecosystem/hydra/issues/3121). Today's projects handle that themselves. A released one imports
Hydra and then one of our old paths, which is the moment to do it for them.
"""

from __future__ import annotations

import argparse
import sys
from functools import wraps
from typing import Any


def allow_lazy_help() -> None:
    """Skip argparse's check while Hydra builds its parser, and at no other time."""
    hydra: Any = sys.modules.get("hydra.main")
    build = getattr(hydra, "get_args_parser", None)
    if build is None or hasattr(build, "__wrapped__") or not hasattr(argparse.ArgumentParser, "_check_help"):
        return

    @wraps(build)
    def unchecked() -> argparse.ArgumentParser:
        from unittest.mock import patch

        with patch.object(argparse.ArgumentParser, "_check_help", lambda self, action: None):
            return build()

    hydra.get_args_parser = unchecked
