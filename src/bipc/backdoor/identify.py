"""Algorithm 1: fix each integer family to the reference plan, solve, and take the fastest."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from bipc.errors import InputError, require_number
from bipc.mip.arrays import Floats, Indices
from bipc.mip.instance import Instance
from bipc.mip.roles.completion import completed_by
from bipc.racing.timed import Job, Problem, timed_task
from bipc.solvers import Search, Solver, Status
from bipc.storage import Record, load_record, save_record
from bipc.tasks import Runner
from bipc.tasks.deadlines import deadline


@dataclass(frozen=True)
class BackdoorParams:
    seconds: float = 5.0
    """The limit for each fixing."""
    repeats: int = 7
    """Quick solves are repeated this often, within that limit, and the median counts."""
    families: tuple[str, ...] = ()
    """Take the union of these, whatever the times say."""

    def __post_init__(self) -> None:
        require_number("backdoor.seconds", self.seconds, above=True)
        require_number("backdoor.repeats", self.repeats, least=1, whole=True)
        if not isinstance(self.families, tuple | list) or not all(isinstance(name, str) for name in self.families):
            raise InputError(f"backdoor.families must be a list of family names, not {self.families!r}.")
        object.__setattr__(self, "families", tuple(self.families))

    def check(self, families: Mapping[str, Indices], model: str) -> None:
        if not families:
            raise InputError(f"{model} has no integer columns, so there is no backdoor to learn. Solve it plainly.")
        for name in self.families:
            if name not in families:
                raise InputError(f"{model} has no integer family {name!r}. Its families are {', '.join(families)}.")


@dataclass(frozen=True, eq=False)
class Backdoor:
    name: str
    columns: Indices
    table: tuple[dict[str, Any], ...]
    """The paper's appendix table, a row per family. Gaps are in percent, and are the fixed model's own."""
    seconds: float = 0.0
    """Core-seconds spent."""

    def record(self) -> Record:
        return Record({"name": self.name, "table": self.table, "seconds": self.seconds}, {"columns": self.columns})

    @classmethod
    def from_record(cls, record: Record) -> Backdoor:
        facts = record.facts
        return cls(facts["name"], record.arrays["columns"], tuple(facts["table"]), facts["seconds"])

    def save(self, path: Path) -> None:
        save_record(path, self.record(), "backdoor")

    @classmethod
    def load(cls, path: Path) -> Backdoor:
        return cls.from_record(load_record(path, "backdoor"))


def identify(
    reference: Instance,
    plan: Floats,
    families: Mapping[str, Indices],
    solver: Solver,
    params: BackdoorParams,
    runner: Runner,
) -> Backdoor:
    params.check(families, reference.name)
    plan = np.where(reference.integer, np.rint(plan), plan)
    problem, tasks = Problem.whole(reference), []
    for name, columns in families.items():
        zero = plan[columns] == 0
        for fixing, fixed in (("all", columns), ("zeros", columns[zero]), ("non-zeros", columns[~zero])):
            inputs = fixed, plan[fixed], params.repeats
            tasks.append(
                timed_task(f"{name} ({fixing})", _TimeFixing, inputs, problem, solver, params.seconds, inputs=inputs)
            )
    failed = {"seconds": params.seconds, "gap": None, "status": "failed", "spent": params.seconds}
    outcomes = runner.run(tasks, total=len(tasks), description="Finding the variables that make the model hard")
    timed: dict[str, dict[str, Any]] = {o.name: o.record.facts if o.record else failed for o in outcomes}

    def slowness(name: str) -> tuple[bool, float]:
        """Families that ran into the limit come last, by their gap."""
        whole = timed[f"{name} (all)"]
        if whole["status"] == Status.OPTIMAL:
            return False, whole["seconds"]
        return True, math.inf if whole["gap"] is None else whole["gap"]

    selected = params.families or (min(families, key=slowness),)
    table = []
    for name, columns in families.items():
        row = {"family": name, "size": len(columns), "zero_share": float(np.mean(plan[columns] == 0))}
        row |= {part: timed[f"{name} (all)"][part] for part in ("seconds", "gap", "status")}
        for fixing, prefix in (("zeros", "zeros"), ("non-zeros", "nonzeros")):
            row |= {f"{prefix}_{part}": timed[f"{name} ({fixing})"][part] for part in ("seconds", "gap")}
        table.append(row | {"engine": completed_by(reference, columns, plan), "selected": name in selected})
    columns = np.unique(np.concatenate([families[name] for name in selected]))
    spent = solver.threads * sum(facts["spent"] for facts in timed.values())
    return Backdoor("+".join(selected), columns, tuple(table), spent)


@dataclass(eq=False)
class _TimeFixing(Job):
    """The solver's own time with some columns fixed. Loading the model is the same for all, and does not count."""

    fixed: Indices
    values: Floats
    repeats: int

    def prepare(self, instance: Instance, solver: Solver) -> None:
        self._model = solver.load(instance)

    def run(self, search: Search) -> Record:
        lower, upper, limit = search.instance.lower.copy(), search.instance.upper.copy(), search.time_limit
        lower[self.fixed] = upper[self.fixed] = self.values
        self.report(search)
        times: list[float] = []
        while len(times) < self.repeats and (not times or sum(times) + times[-1] < limit):
            began = time.perf_counter()
            with deadline(limit):  # Each repeat has the whole limit.
                solution = self._model.solve(limit, lower=lower, upper=upper, gap=search.solver.gap)
            times.append(time.perf_counter() - began)
        self._model.close()
        gap = None
        if solution.objective is not None and solution.bound is not None:
            gap = 100 * abs(solution.objective - solution.bound) / max(abs(solution.objective), 1e-9)
        return Record({"seconds": median(times), "gap": gap, "status": str(solution.status), "spent": sum(times)})

    def so_far(self, search: Search) -> Record:
        limit = search.time_limit
        return Record({"seconds": limit, "gap": None, "status": str(Status.NO_PLAN), "spent": limit})
