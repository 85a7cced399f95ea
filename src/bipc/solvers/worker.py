"""A search's second, third or later line of work, in another thread."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager

from bipc.mip.arrays import Floats
from bipc.solvers.choice import Solver
from bipc.solvers.protocol import Exchange, Relaxation, Status
from bipc.solvers.search import FULL_MODEL, Search


class SearchWorker(Search):
    """It has the main search's clock, and its own solver and loaded model. All that it finds goes there at once.

    Its incumbent follows the main one only at `catch_up`, so that a round works on one plan from start to end.
    """

    def __init__(self, main: Search, solver: Solver | None = None, stopped: Callable[[], bool] | None = None) -> None:
        super().__init__(main.instance, solver or main.solver, main.time_limit)
        self._main: Search = main._main if isinstance(main, SearchWorker) else main
        self._began, self._running, self.by_column = main._began, main._running, main.by_column
        self._stopped: Callable[[], bool] | None = stopped or getattr(main, "_stopped", None)
        self.pause: Callable[[], object] | None = None
        """Is called again and again while the full model is being solved, which waits for it."""
        self.catch_up()

    @property
    def done(self) -> bool:
        return self._main.done or (self._stopped is not None and self._stopped())

    @property
    def threads(self) -> int:
        return self._main.threads

    @property
    def status(self) -> Status:
        return self._main.status

    @property
    def bound(self) -> float | None:
        return self._main.bound

    def catch_up(self) -> None:
        main = self._main
        with main._lock:
            if main.incumbent is not None and self._beats(main._variable_part):
                self.incumbent, self._variable_part = main.incumbent, main._variable_part
                self.trace.append((main.incumbent.seconds, main.incumbent.objective))

    def exchange(self, *, full: bool = False) -> Exchange | None:
        if full:
            return Exchange(self._pulse, self._newer_plan)
        return self._stopped and Exchange(lambda _: self.done)

    def step(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return self._main.step(name)

    def work_as(self, name: str) -> None:
        """Put the calling thread's plans down to this step, whose time another thread keeps."""
        self._running.step = name

    def attempt(self, values: Floats) -> None:
        self._main.attempt(values)

    def mark(self, stage: str) -> None:
        self._main.mark(stage)

    def note_start(self, accepted: bool) -> None:
        self._main.note_start(accepted)

    def relax(self, seconds: float | None = None) -> Relaxation | None:
        main = self._main
        self._relaxation, self._relaxation_failed = main._relaxation, main._relaxation_failed
        main._relaxation = super().relax(seconds) or main._relaxation
        main._relaxation_failed = max(main._relaxation_failed, self._relaxation_failed)
        return main._relaxation

    def _pulse(self, bound: float | None) -> bool:
        if not self._hear(bound) and self.pause:
            self.pause()
        return self.done

    def _newer_plan(self) -> Floats | None:
        known = self.incumbent
        self.catch_up()
        return self.incumbent.values if self.incumbent and self.incumbent is not known else None

    def _accept(self, values: Floats, operator: str) -> bool:
        before, main = self.incumbent, self._main
        if not super()._accept(values, operator):
            return False
        with main._lock:
            other = main.incumbent
            # A solver with several threads may call from one of its own, which is in no step.
            main._accept(values, operator or FULL_MODEL)
        if before and other and other.objective != before.objective:
            # Two rounds that changed different parts of one plan can often both be kept.
            main.offer(other.values + values - before.values)
        return True

    def _tighten(self, bound: float | None) -> None:
        self._main._tighten(bound)

    def _settle(self, verdict: Status) -> None:
        self._main._settle(verdict)
