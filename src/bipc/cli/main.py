"""The entry point: run a command, and turn what goes wrong into one message and an exit status."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack

from bipc.cli.arguments import parser
from bipc.errors import BipcError, NoPlanError
from bipc.install import needing_full_install


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Users' names may not exist in the terminal's encoding.
    try:
        with warnings.catch_warnings(), needing_full_install(arguments.command), ExitStack() as stack:
            warnings.showwarning = _show_warning
            if getattr(arguments, "verbose", False):
                from bipc.cli.verbose import log_to_stderr

                stack.enter_context(log_to_stderr())
            from bipc.cli import commands

            return int(getattr(commands, arguments.command)(arguments))
    except BipcError as error:
        print(f"bipc: {error}", file=sys.stderr)
        return 1 if isinstance(error, NoPlanError) else 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"bipc: {error.filename or 'A file'} cannot be used: {error.strerror or error}.", file=sys.stderr)
        return 2
    except MemoryError:
        print("bipc: Out of memory. Use fewer jobs, or a machine with more memory.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        resumes = " The same command goes on from here." if arguments.command in ("fit", "evaluate") else ""
        print(f"\nbipc: Interrupted.{resumes}", file=sys.stderr)
        return 130


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr, flush=True)
