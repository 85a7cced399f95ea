"""What `bipc.solve` returns."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from bipc.errors import InputError
from bipc.install import needing_full_install
from bipc.mip.arrays import Floats
from bipc.mip.gaps import gap
from bipc.mip.instance import Instance
from bipc.mip.reformulate import as_stated, without_helpers
from bipc.solvers import Status
from bipc.solvers.search import Step

if TYPE_CHECKING:
    from bipc.planning.conflict import Conflict
    from bipc.planning.frame import DataFrame
    from bipc.planning.replan import Change

_CHANGES_SHOWN = 20
_REPRICED = 1e-6
"""A smaller share of the objective is the solver's tolerance."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best plan of a solve, how it was found, and where the time went.

    Attributes:
        status: What is known about the plan or the model, or about `problem` if there is one.
        objective: The model's own objective of the best checked plan, or None.
        bound: A valid bound of the full model or of `problem`, or None if the search did not get to one.
        seconds: The time on the search's clock.
        trace: Seconds and objective of each improving plan.
        solver: The name of the solver that ran.
        instance: The model, with its own columns and rows and no helpers.
        vector: The plan in the order of `instance.column_names`, or None.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        operators: For each plan of `trace`, the name of the step that found it.
        steps: Where the time went, on the search's clock and before it. Each step has a `name`, its `calls` and
            `seconds`, the number of `plans` that it found, and their `gain` over the plans before them.
        matched: The share of the integer columns that the bundle's history knows, or None without a bundle.
        problem: With `near`, the problem that `status`, `bound` and `gap` are about, in words. Otherwise None.
        changes: With `near` and a plan, each integer `column` that differs, with its `old` and `new` value.
        penalty: What the changes cost. It is no part of `objective`, but `bound` and `gap` include it.
        conflict: Why there is no plan, where that is known. It has `rows`, `bounds`, `frozen` and `max_changes`. If
            it is not `proved`, the time ran out, and these are what the nearest attempt breaks. Print it to read it.
        alternatives: If they were asked for, a `Result` for each, with the best plan first.
        distance: Of an alternative, the number of backdoor columns in which it differs from the best plan.
    """

    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    trace: tuple[tuple[float, float], ...]
    solver: str
    instance: Instance = field(repr=False)
    vector: Floats | None = field(repr=False)
    interrupted: bool = False
    operators: tuple[str, ...] = ()
    steps: tuple[Step, ...] = ()
    matched: float | None = None
    problem: str | None = None
    changes: tuple[Change, ...] | None = None
    penalty: float = 0.0
    conflict: Conflict | None = None
    alternatives: tuple[Result, ...] = ()
    distance: int = 0
    _solved: Instance | None = field(default=None, repr=False)
    """The model with its helpers, if it has any. A plan in its columns is cut down to the model's own."""

    def __post_init__(self) -> None:
        if (stated := as_stated(self.instance)) is not self.instance:
            object.__setattr__(self, "_solved", self.instance)
            object.__setattr__(self, "instance", stated)
        solved = self._solved
        if solved is None or self.vector is None or len(self.vector) != solved.num_columns:
            return
        own = without_helpers(solved, self.vector)
        object.__setattr__(self, "vector", own)
        if self.objective is not None:
            # Short of the optimum, helpers may charge more for a piecewise-linear cost than the plan really pays.
            price = stated.objective(own)
            if stated.sense * (self.objective - price) > _REPRICED * max(1.0, abs(price)):
                object.__setattr__(self, "objective", price)

    @cached_property
    def values(self) -> dict[str, float]:
        """The plan by column name. Empty if there is none."""
        return {} if self.vector is None else dict(zip(self.instance.column_names, self.vector.tolist(), strict=True))

    @property
    def gap(self) -> float | None:
        """`|objective - bound| / |objective|`, capped at 1. None without a plan or without a bound."""
        if self.objective is None or self.bound is None:
            return None
        return gap(self.objective + self.instance.sense * self.penalty, self.bound)

    def frame(self, family: str) -> DataFrame:
        """Lay out a family's values as a table.

        Args:
            family: The name before the indices, such as `work` for `work[ann,3]` or `work_ann_3`.

        Returns:
            A row for each column, under its name, with `index_1`, `index_2` and so on, and `value`.

        Raises:
            InputError: There is no plan, or no such family.
        """
        plan = self._plan_to("show")
        with needing_full_install("frame"):
            from bipc.planning.frame import family_frame

        return family_frame(self.instance, plan, family)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as a `.sol` file, or as a table if the path ends in `.csv`.

        Args:
            path: Where to write it.

        Raises:
            InputError: There is no plan.
        """
        plan = self._plan_to("write")
        from bipc.planning.plan_files import write_plan  # The first plan need not wait for this.

        write_plan(Path(path), self.instance, plan, self.changes)

    def apply(self, model: object) -> None:
        """Write the plan into a live model, by column name.

        Args:
            model: One of Pyomo, PuLP, linopy or PyPSA gets the plan as its solution. One of gurobipy or highspy gets
                it as a start.

        Raises:
            InputError: There is no plan, or it does not fit the model.
        """
        from bipc.formats.apply import apply_plan  # Most solves need not wait for this.

        self._plan_to("apply")
        is_best = self.status is Status.OPTIMAL and self.problem is None
        apply_plan(model, self.values, self.instance if is_best else None)

    def explain(self) -> str:
        """Lay out `steps` for reading.

        Returns:
            A table with a line for each step.
        """
        width = max((len(step.name) for step in self.steps), default=4)
        lines = [f"{'step':{width}}   seconds  calls  better plans  objective gain"]
        for step in self.steps:
            found = f"{step.plans:14,}{step.gain:16.6g}" if step.plans else ""
            lines.append(f"{step.name:{width}}{step.seconds:10.3f}{step.calls:7,}{found}")
        return "\n".join(lines)

    def _plan_to(self, purpose: str) -> Floats:
        if self.vector is None:
            raise InputError(f"There is no plan to {purpose}: {self.instance.name} ended as {self.status}.")
        return self.vector

    def __repr__(self) -> str:
        parts = [str(self.status)]
        parts += [] if self.objective is None else [f"objective {self.objective:.10g}"]
        parts += [] if self.changes is None else [f"{len(self.changes):,} change{'s' * (len(self.changes) != 1)}"]
        parts += [] if self.bound is None else [f"bound {self.bound:.10g}"]
        parts += [] if self.gap is None else ["gap 100% or more" if self.gap == 1 else f"gap {self.gap:.2%}"]
        line = f"{self.instance.name}: {', '.join(parts)} ({self.solver}, {self.seconds:.2f} s)"
        return line if self.problem is None else f"{line}, in the search for {self.problem}"


def details(result: Result) -> list[str]:
    """The lines that follow a result's own on the command line and in a plug-in's log."""
    changes = result.changes or ()
    lines = [f"  {one.column}: {one.old} -> {one.new}" for one in changes[:_CHANGES_SHOWN]]
    lines += [f"  and {len(changes) - _CHANGES_SHOWN:,} more"] * (len(changes) > _CHANGES_SHOWN)
    for number, one in enumerate(result.alternatives[1:], 2):
        lines.append(f"Alternative {number}: objective {one.objective:.10g}, distance {one.distance:,} from the best")
    if result.status is Status.INFEASIBLE and result.conflict is None:
        lines.append("No conflict was found within the time limit. A longer one may tell why there is no plan.")
    return lines if result.conflict is None else [*lines, str(result.conflict)]
