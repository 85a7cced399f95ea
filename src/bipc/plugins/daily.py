"""What every plug-in does: solve with a log, and keep the day as history."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from bipc.api.record import record
from bipc.api.result import Result, details
from bipc.api.solve import solve, solver_from
from bipc.api.update import update
from bipc.atomic import is_stream
from bipc.bundle.bundle import Bundle
from bipc.errors import BipcError, BipcWarning, InputError
from bipc.mip.instance import Instance
from bipc.outputs import is_foreign
from bipc.plugins.settings import Settings

_LOG_MARK = "bipc: "


def solve_with_log(
    instance: Instance,
    settings: Settings,
    present: Callable[[], Mapping[str, float]],
    warm_start: bool,
    to_screen: bool,
    log_file: str | os.PathLike[str] | None,
) -> Result:
    """The log has a line for each better plan, and then where the time went. `present` gives the model's values."""
    solver = solver_from(settings.solver, settings.threads)
    with _streams(to_screen, log_file) as streams:

        def say(text: str) -> None:
            for stream in streams:
                print(text, file=stream, flush=True)

        def improved(so_far: Result) -> None:
            say(f"{so_far.seconds:9.3f} s  {so_far.objective:.10g}  found by {so_far.operators[-1]}")

        say(f"{_LOG_MARK}{instance!r}")
        result = solve(
            instance,
            settings.bundle,
            solver=solver if settings.seed is None else replace(solver, seed=settings.seed),
            time_limit=settings.time_limit,
            gap=settings.gap,
            start=(present() or None) if warm_start else None,
            features=settings.features,
            strict=settings.strict,
            plain=settings.plain,
            near=(present() if settings.near else None) if isinstance(settings.near, bool) else settings.near,
            change_cost=settings.change_cost,
            max_changes=settings.max_changes,
            freeze=settings.freeze,
            alternatives=settings.alternatives,
            stop=settings.stop,
            on_plan=improved if streams else None,
        )
        say("\n".join([result.explain(), repr(result), *details(result)]))
    return result


def keep_history(result: Result, settings: Settings) -> Bundle | None:
    """Record and update as asked. Today's plan matters more than either, so a failure is only a warning.

    Returns the updated bundle where it was given as an object, which has no folder to be saved in.
    """
    if result.objective is None:
        return None
    if settings.record is not None:
        with _warning_instead("recorded"):
            record(result, settings.record)
    if settings.update and result.problem is not None:
        message = "The plan stands, but it was not added to the bundle, because a re-planned one is not the day's best."
        warnings.warn(message, BipcWarning, stacklevel=3)
    elif settings.update and settings.bundle is not None:
        with _warning_instead("added to the bundle"):
            done = update(settings.bundle, result.instance, plan=result)
            if done.advice is not None:
                warnings.warn(f"A new fit is likely to pay: {done.advice}.", BipcWarning, stacklevel=3)
            if isinstance(settings.bundle, Bundle):
                return done.bundle
    return None


@contextmanager
def _streams(to_screen: bool, path: str | os.PathLike[str] | None) -> Iterator[list[TextIO]]:
    with ExitStack() as stack:
        files = [stack.enter_context(_open_log(Path(path)))] if path else []
        yield [*([sys.stdout] if to_screen else []), *files]


def _open_log(path: Path) -> TextIO:
    """A log may replace an earlier log of bipc's, and nothing else."""
    if is_foreign(path, lambda start: start.startswith(f"{_LOG_MARK}Instance(".encode())):
        raise InputError(
            f"{path} exists and is not a log that bipc wrote, so it is not replaced. Name another file, or remove it."
        )
    try:
        # Opening /dev/stdout to write would empty the file that it is redirected to.
        return open(path, "a" if is_stream(path) else "w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"The log {path} cannot be written: {error.strerror}. Name another file.") from None


@contextmanager
def _warning_instead(done: str) -> Iterator[None]:
    try:
        yield
    except (BipcError, OSError) as error:
        warnings.warn(f"The plan stands, but it was not {done}. {error}", BipcWarning, stacklevel=5)
