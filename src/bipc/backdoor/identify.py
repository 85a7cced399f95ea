"""Algorithm 1: fix each integer family to the reference plan, solve, and take the fastest."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from bipc.dataset.sets import instance_key
from bipc.errors import InputError, require_number
from bipc.mip.instance import Floats, Indices, Instance
from bipc.solvers import Solver, Status
from bipc.storage import Record, digest, load_record, save_record
from bipc.tasks import Runner, Shared, Task, report
from bipc.tasks.deadlines import deadline, patience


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

    def save(self, path: Path) -> None:
        facts = {"name": self.name, "table": self.table, "seconds": self.seconds}
        save_record(path, Record(facts, {"columns": self.columns}), "backdoor")

    @classmethod
    def load(cls, path: Path) -> Backdoor:
        record = load_record(path, "backdoor")
        facts = record.facts
        return cls(facts["name"], record.arrays["columns"], tuple(facts["table"]), facts["seconds"])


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
    shared = Shared(instance_key(reference), reference)
    tasks = []
    for name, columns in families.items():
        zero = plan[columns] == 0
        for fixing, fixed in (("all", columns), ("zeros", columns[zero]), ("non-zeros", columns[~zero])):
            limits = float(params.seconds), params.repeats
            key = digest("fixing", shared.key, fixed, plan[fixed], asdict(solver), limits)
            arguments = shared, fixed, plan[fixed], solver, *limits
            timeout = patience(params.seconds)
            tasks.append(Task(f"{name} ({fixing})", key, _time, arguments, timeout, solver.threads, solver.licensed))
    failed = {"seconds": params.seconds, "gap": None, "status": "failed", "spent": params.seconds}
    outcomes = runner.run(tasks, total=len(tasks), description="backdoor")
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
        table.append(row | {"selected": name in selected})
    columns = np.unique(np.concatenate([families[name] for name in selected]))
    spent = solver.threads * sum(facts["spent"] for facts in timed.values())
    return Backdoor("+".join(selected), columns, tuple(table), spent)


def _time(reference: Instance, fixed: Indices, values: Floats, solver: Solver, limit: float, repeats: int) -> Record:
    lower, upper = reference.lower.copy(), reference.upper.copy()
    lower[fixed] = upper[fixed] = values
    solver.warm_up()
    model = solver.load(reference)
    report(Record({"seconds": limit, "gap": None, "status": str(Status.NO_PLAN), "spent": limit}))
    times: list[float] = []
    while len(times) < repeats and (not times or sum(times) + times[-1] < limit):
        began = time.perf_counter()
        with deadline(limit):
            solution = model.solve(limit, lower=lower, upper=upper, gap=solver.gap)
        times.append(time.perf_counter() - began)
    model.close()
    gap = None
    if solution.objective is not None and solution.bound is not None:
        gap = 100 * abs(solution.objective - solution.bound) / max(abs(solution.objective), 1e-9)
    return Record({"seconds": median(times), "gap": gap, "status": str(solution.status), "spent": sum(times)})
