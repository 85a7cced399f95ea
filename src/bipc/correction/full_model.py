"""The full model as an operator. It alone can give a bound, prove a plan optimal, or call a model infeasible."""

from __future__ import annotations

import math
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from bipc.correction.operators import Engine, Guide, Operator
from bipc.correction.restriction import would_stall
from bipc.correction.rewards import Outcome, proved_share
from bipc.history.operator_stats import PROOFS, OperatorStats, Stats
from bipc.mip.gaps import gap
from bipc.solvers import FULL_MODEL, Search, Status
from bipc.solvers.relaxing import bound_roughly, is_small
from bipc.solvers.submip import quick_relaxation, set_up_seconds
from bipc.solvers.worker import SearchWorker


class FullModel(Operator):
    """It is solved once, in a thread of its own, which keeps its tree and waits in a callback between its turns."""

    name, engine = FULL_MODEL, Engine.FULL_MODEL

    def __init__(self, search: Search, guide: Guide) -> None:
        self._search, self._params = search, guide.schedule.params.bandit
        # A solver cannot be paused while it sets up, so all of the first turn has to be saved up for.
        self._set_up = set_up_seconds(search.instance, guide.schedule.params.rounds)
        self.saves_up = self._set_up + self._params.seconds_per_row * search.instance.num_rows
        self._stalls = would_stall(search)
        self._thread, self._closed = ThreadPoolExecutor(1, "bipc-full-model"), False
        self._proved, self._spent = proved_share(guide.priors), 0.0
        params, self._takes_over = self._params, search.solver.threads < search.threads or guide.solver_ends_ahead
        blind = params.blind_weight * (not guide.priors) / (1 + (self._set_up / params.quick_set_up) ** 2)
        self._least = blind + params.gap_weight * bool(search.solver.stated_gap)
        self._solve: Future[None] | None = None
        self._theirs, self._ours, self._until = threading.Semaphore(0), threading.Semaphore(0), 0.0

    def ready(self) -> bool:
        search = self._search
        return (
            search.incumbent is None
            or self._solve is not None
            or (not self._stalls and search.remaining > self.saves_up)
        )

    def promise(self) -> float:
        search, params = self._search, self._params
        to_start = self._set_up / params.quick_set_up * (self._solve is None or search.bound is None)
        to_close = 0.0 if search.bound is None else gap(search.objective, search.bound) / params.near_gap
        hope = self._proved / (1 + to_start**2 + to_close**2) / (1 + (self._spent / params.proof_seconds) ** 2)
        late = (search.elapsed / search.horizon / params.takeover_share) ** 2 * self._takes_over
        return params.proof_weight * hope + late + self._least

    def run(self, share: float) -> Outcome:
        search, params = self._search, self._params
        began, before, bound = search.elapsed, search.objective, search.bound
        self._until = began + params.least_turn * began
        if self._solve is None:
            self._solve = self._thread.submit(self._work)
            self._solve.add_done_callback(lambda _: self._ours.release())
        else:
            self._theirs.release()
        self._ours.acquire()
        if self._solve.done():
            self.retired = True
            self._solve.result()
        search.catch_up()
        self._spent += search.elapsed - began
        self.seconds, self.saves_up = params.least_turn * search.elapsed, -math.inf
        return Outcome(self.name, search.elapsed - began, before, search.objective, proving=self._proving(bound))

    def _proving(self, before: float | None) -> float:
        """The bound's progress, times the part of the gap that it has closed: a proof that is near counts in full."""
        after, objective = self._search.bound, self._search.objective
        if before is None or after is None or objective is None or before == objective:
            return 0.0
        return (
            (after - before) ** 2
            / abs(objective - before)
            / max(abs(objective - self._search.constant), abs(objective - before))
        )

    def _work(self) -> None:
        search = self._search
        with SearchWorker(search, stopped=lambda: self._closed or search.done) as full:
            full.work_as(FULL_MODEL)
            full.pause = self._pause
            full.solve()

    def _pause(self) -> None:
        """Several threads of the solver would all stand still for another operator's turn, so they never do."""
        search = self._search
        if search.solver.threads == 1 and search.elapsed >= self._until:
            self._ours.release()
            self._theirs.acquire()

    def stats(self) -> Stats:
        return {PROOFS: OperatorStats(1, 0, float(self._search.status is Status.OPTIMAL))}

    def close(self) -> None:
        self._closed = True
        self._theirs.release()
        self._thread.shutdown()


class RoughBound(Operator):
    """The LP's bound, for a large model on which the solver has given none by a quarter of the limit."""

    name, engine = "bound", Engine.FULL_MODEL

    def __init__(self, search: Search, guide: Guide) -> None:
        self._search, self._params = search, guide.schedule.params.rounds

    def ready(self) -> bool:
        search = self._search
        due = search.incumbent is not None and search.elapsed > search.horizon / 4
        return due and search.bound is None and not is_small(search.instance)

    def run(self, share: float) -> None:
        search, self.retired = self._search, True
        if would_stall(search):  # Then this is the only bound that there will be.
            quick_relaxation(search, self._params)
        bound_roughly(search, self._params, min(share, self._params.lp_share) * search.horizon)
