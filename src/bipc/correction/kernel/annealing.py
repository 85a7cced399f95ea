"""Simulated annealing that finds its own temperatures, weights and mix of moves. Each step is one compiled call."""

from __future__ import annotations

import math
import time
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bipc.correction.kernel.compiler import Entry
from bipc.correction.kernel.layout import CYCLE, MOVES, REPAIR, RUIN, SWAP
from bipc.correction.kernel.machine import Machine
from bipc.correction.params import KernelParams
from bipc.errors import SolverError
from bipc.history.operator_stats import OperatorStats, Stats
from bipc.mip.instance import Floats
from bipc.mip.roles.roles import Roles
from bipc.solvers import Search, Status

if TYPE_CHECKING:
    from bipc.solvers.warm_lp import WarmLp

NAME = "kernel"
_NAMES = [f"{NAME}: {move}" for move in MOVES[:REPAIR]]


class Annealer:
    def __init__(self, search: Search, entry: Entry, roles: Roles, params: KernelParams, priors: Stats) -> None:
        self._search, self._params, self._rng = search, params, np.random.default_rng(search.solver.seed)
        self.machine = machine = Machine(entry, roles, search.solver.seed)
        self._control = machine.control
        self._control["growth"], self._control["decay"] = params.weight_growth, params.weight_decay
        self._usable = np.ones(REPAIR)
        self._usable[[SWAP, RUIN, CYCLE]] = len(roles.choices) > 0, len(roles.choices) > 0, roles.flow_rows.any()
        past = [priors.get(name, OperatorStats()) for name in _NAMES]
        self._gain = np.array([one.reward / one.seconds if one.seconds else 1.0 for one in past])
        self._gain, self._work = self._gain / (self._gain.max() or 1) * 1e-3, np.full(REPAIR, 1e3)
        self._gains, self._seconds = np.zeros((2, REPAIR))
        self._pace = 5e7
        """Work a second."""
        self._scale = machine.usual_price
        """Of a usual rise in the objective."""
        self._control["pressure"] = params.pressure * self._scale
        self._usual_hot, self._hot, self._cold = priors.get(NAME, OperatorStats()).size or 0.0, 0.0, 0.0
        self._longest, self._next_offer = 0.0, 0.0
        self._wide = False
        """Whether the next cycle leaves out no decision."""

    def first_plan(self, point: Floats, seconds: float) -> None:
        """It gives up early on a small model, where a solver will soon do better."""
        search, machine, params = self._search, self.machine, self._params
        end, work = search.elapsed + seconds, params.first_sweeps * machine.size
        machine.leave_out(np.zeros_like(machine.roles.decisions))
        machine.start(point)
        while machine.best == math.inf and (work := work - self._step(params.repair_heat * self._scale, 0.0, 1e-3)) > 0:
            if search.done or search.elapsed > end:
                self._offer()
                return
        self._offer()
        self._step(0.0, 0.0, 2e-3)
        self._offer()

    def cycle(self, point: Floats, doubt: Floats, seconds: float) -> float:
        """Heat this point up and cool it down, led by the prediction's doubt in it. Returns the first temperature."""
        search, machine, params = self._search, self.machine, self._params
        began, before = search.elapsed, search.objective
        self._steer(point[machine.roles.columns], doubt[machine.roles.columns], seconds)
        machine.start(point)
        if not self._hot:
            self._calibrate()
        # What a longer cycle has found, a short and hot one would only undo.
        chosen = self._hot
        hot = chosen if seconds >= self._longest else chosen / params.span**0.5
        times, heats = (0, params.main_part, 1), np.log([hot, hot / params.span, min(self._cold, hot / params.span)])
        while (done := (search.elapsed - began) / seconds) < 1 and not search.done:
            temperature = math.exp(np.interp(done, times, heats)) * (done < params.quench)
            smoothing = params.smoothing * max(1 - done / params.main_part, 0)
            self._step(temperature, smoothing, min(seconds / params.steps, params.longest_step, search.remaining))
            if search.elapsed > self._next_offer:
                self._offer()
        self._offer()
        self._polish()
        self._longest = max(self._longest, seconds)
        self._wide = search.objective == before and not self._wide
        if search.objective == before:
            self._hot = self._usual_hot * 2 ** self._rng.uniform(*params.octaves)
        else:
            self._hot = math.sqrt(self._hot * self._usual_hot)
        return chosen

    def stats(self) -> Stats:
        """For each move, its gain in units of the temperature, and its seconds."""
        parts = zip(_NAMES, self._seconds.tolist(), self._gains.tolist(), strict=True)
        return {name: OperatorStats(1, seconds, gain) for name, seconds, gain in parts if seconds}

    def _steer(self, values: Floats, doubt: Floats, seconds: float) -> None:
        """Leave out the zeros that the prediction is sure of, and start more moves where it is in doubt."""
        params, roles = self._params, self.machine.roles
        if not doubt[roles.decisions].any():
            return
        unlikely = params.unlikely * (params.first_cycle / seconds) ** params.widening
        out = roles.decisions & roles.model.integer & (values == 0) & (roles.model.lower == 0)
        out &= self._rng.random(len(doubt)) * unlikely**2 > doubt**2
        worth_it = params.least_left_out <= out.sum() / roles.decisions.sum() < 1
        out &= worth_it and self._search.incumbent is not None and not self._wide
        self.machine.leave_out(out)
        kept = np.flatnonzero(roles.decisions & ~out)
        if total := doubt[kept].sum():
            drawn = self._rng.multinomial(round(params.steering * len(kept)), doubt[kept] / total)
            self.machine.propose(np.repeat(kept, 1 + drawn))

    def _calibrate(self) -> None:
        """Take the temperatures from how far moves that break no row raise the objective."""
        params = self._params
        self._step(0.0, 0.0, 3e-3)
        rises, end = np.zeros(0), self._search.elapsed + params.first_cycle
        while len(rises) < params.rises and self._search.elapsed < end:
            rises = np.append(rises, self.machine.rises(self._usable / self._usable.sum(), 2e-3 * self._pace))
        low, middle = np.quantile(rises, [0.05, 0.5]) if len(rises) >= 8 else (self._scale / params.span, self._scale)
        self._control["pressure"], self._scale = params.pressure * middle, middle
        # A cooler cycle is surer of some gain, so history alone would drift down from fit to fit.
        self._hot = self._usual_hot = math.sqrt(params.hot * middle * (self._usual_hot or params.hot * middle))
        self._cold = params.cold * low

    def _step(self, temperature: float, smoothing: float, seconds: float) -> float:
        """One compiled call. Returns its work."""
        control, params, machine = self._control, self._params, self.machine
        rate = self._gain / self._work * self._usable + 1e-300
        shares = ((rate / rate.max()) ** params.mix_power + params.least_mix) * self._usable
        chances = shares * (control["tried"][:REPAIR] + 1) / (control["spent"][:REPAIR] + 100)
        control["mix"][:REPAIR] = chances / chances.sum()
        control["temperature"], control["smoothing"] = temperature, smoothing
        control["urgency"] = params.urgency if machine.best < math.inf else params.first_urgency
        began, spent = time.perf_counter(), control["spent"][:REPAIR].copy()
        machine.search(seconds * self._pace)
        self._pace = float(control["work"]) / (time.perf_counter() - began)
        work, gain = control["spent"][:REPAIR] - spent, control["gained"][:REPAIR] / (temperature or math.inf)
        self._gain, self._work = params.mix_fade * self._gain + gain, params.mix_fade * self._work + work
        self._gains, self._seconds = self._gains + gain, self._seconds + work / self._pace
        # Weights rise while the search stays away from plans, and fall back while it does not.
        pressure = control["pressure"] * (params.easing if control["feasible"] else params.pressing)
        control["pressure"] = min(max(pressure, params.pressure * self._scale), 1e6 * self._scale)
        return float(control["work"])

    def _polish(self) -> None:
        """Annealing leaves the amounts near their best, and the LP puts them there, from its last basis."""
        roles, search = self.machine.roles, self._search
        if roles.amounts.any() and self.machine.best < math.inf and self._lp is not None:
            model, point = roles.model, self.machine.values()
            lower, upper = (np.where(model.integer, point[roles.columns], one) for one in (model.lower, model.upper))
            if self._lp.resolve(lower, upper, search.remaining) is Status.OPTIMAL:
                point[roles.columns] = self._lp.values
                search.offer(point)

    @cached_property
    def _lp(self) -> WarmLp | None:
        from bipc.solvers.warm_lp import WarmLp  # Opening or updating a bundle loads no solver.

        try:
            return WarmLp(self.machine.roles.model)
        except SolverError:  # HiGHS refuses huge coefficients.
            return None

    def _offer(self) -> None:
        search, best = self._search, self.machine.best
        search.catch_up()
        if best < math.inf and search.improves(search.instance.sense * best, 1e-9):
            began = search.elapsed
            search.offer(self.machine.values())
            self._next_offer = search.elapsed + (search.elapsed - began) / self._params.offer_part
        elif search.incumbent is None:
            began = search.elapsed
            search.attempt(self.machine.values("value"))
            self._next_offer = search.elapsed + (search.elapsed - began) / self._params.offer_part
