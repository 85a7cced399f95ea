"""What a run says on stderr: a bar with the time left, and a summary of what went wrong. The log has each task."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Sequence
from typing import Any

from bipc.errors import some_of
from bipc.tasks.store import Store
from bipc.tasks.task import Outcome

_SECONDS_BETWEEN_LINES = 30
_CAUSES_SHOWN = 10

_log = logging.getLogger("bipc")


class Bar:
    """A live bar on a terminal or in a notebook; in a log, a line now and then."""

    def __init__(self, description: str, total: int) -> None:
        from tqdm import tqdm

        self._description, self._total = description, total
        self._done = self._cached = self._failed = 0
        self._began = self._last_line = time.monotonic()
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._bar = tqdm(desc=description, total=total, unit="task", smoothing=0, dynamic_ncols=True) if live else None

    def advance(self, outcome: Outcome) -> None:
        if _log.isEnabledFor(logging.INFO):
            _log.info("%s: %s", self._description, _account(outcome))
        self._done += 1
        self._cached += outcome.cached
        self._failed += outcome.error is not None
        if self._bar is not None:
            self._bar.initial = self._cached  # Stored results take no time, and must not flatter the time left.
            self._bar.set_postfix_str(self._remarks(), refresh=False)
            self._bar.update()
        elif self._done < self._total and time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._print_line()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        elif self._total or self._done:
            self._print_line()

    def _remarks(self) -> str:
        counts = {"already done": self._cached, "failed": self._failed}
        return ", ".join(f"{count} {word}" for word, count in counts.items() if count)

    def _print_line(self) -> None:
        from tqdm import tqdm

        self._last_line = time.monotonic()
        elapsed = self._last_line - self._began
        parts = [f"{self._description}: {self._done}/{self._total} in {tqdm.format_interval(elapsed)}"]
        if self._cached < self._done < self._total:
            left = elapsed / (self._done - self._cached) * (self._total - self._done)
            parts.append(f"{tqdm.format_interval(left)} left")
        print(", ".join(filter(None, [*parts, self._remarks()])), file=sys.stderr, flush=True)


def _account(outcome: Outcome) -> str:
    """A task's time, and for a timed solve what each of its parts took and found."""
    lines = [f"{outcome.name} {'was already done' if outcome.cached else f'took {outcome.seconds:.2f} s'}"]
    if outcome.error is not None:
        lines[0] += f". {outcome.error}"
    facts = outcome.record.facts if outcome.record else {}
    for name, (seconds, plans) in _parts(facts.get("stages", ()), facts.get("trace", ())).items():
        found = f", {plans:,} better plan{'s' * (plans > 1)}" if plans else ""
        lines.append(f"{seconds:9.3f} s  {name}{found}")
    return "\n".join(lines)


def _parts(stages: Sequence[Sequence[Any]], trace: Sequence[Sequence[float]]) -> dict[str, tuple[float, int]]:
    """Seconds and plans by name, from the times at which the stages ended."""
    parts: dict[str, tuple[float, int]] = {}
    began = 0.0
    for name, ended, _ in stages:
        seconds, plans = parts.get(name, (0.0, 0))
        parts[name] = seconds + ended - began, plans + sum(began < found <= ended for found, _ in trace)
        began = ended
    return parts


def summary(failures: Sequence[Outcome], store: Store | None) -> list[str]:
    """Lines that name the failed tasks, grouped by cause, and count the damaged entries."""
    lines = []
    if store is not None and store.damaged:
        lines.append(f"Damaged results in {store.folder}, treated as missing: {store.damaged}.")
    if failures:
        causes: dict[str | None, list[str]] = {}
        for failure in failures:
            causes.setdefault(failure.error, []).append(failure.name)
        lines.append(f"{len(failures)} task{'s' if len(failures) > 1 else ''} did not end normally:")
        for cause, names in sorted(causes.items(), key=lambda item: -len(item[1]))[:_CAUSES_SHOWN]:
            lines.append(f"  {some_of(names)}{f' ({len(names)} tasks)' if len(names) > 3 else ''}: {cause}")
        if len(causes) > _CAUSES_SHOWN:
            lines.append(f"  and {len(causes) - _CAUSES_SHOWN} more causes.")
        if store is not None and store.failure_log.exists():
            lines.append(f"They are listed in {store.failure_log}. A rerun tries again where no result was kept.")
    return lines
