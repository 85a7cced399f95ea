"""Why a model has no plan, in the model's own names."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bipc.mip.arrays import Floats, Indices, Mask
from bipc.mip.check import TOLERANCE, row_sizes
from bipc.mip.instance import Instance
from bipc.mip.reformulate import as_stated, with_helpers, without_helpers
from bipc.planning.replan import Counting, Replan, frozen, frozen_outside
from bipc.solvers import Solver, Status
from bipc.solvers.conflict import conflicts, verdict, without_objective
from bipc.tasks.child import report

_SHOWN = 12
_BLAME_SHARE = 0.25
"""Of the time, for each test of whether the model would have a plan without the cap, or without the frozen columns."""


class ColumnBound(NamedTuple):
    column: str
    side: str
    """`lower` or `upper`."""
    value: float


@dataclass(frozen=True)
class Conflict:
    """Rows and bounds that cannot all hold or, if it is not `proved`, the rows that the nearest attempt breaks.

    Attributes:
        proved: False where the time ran out, and a plan may exist.
        rows: Their names. A special constraint is named with its kind.
        bounds: Each has a `column`, a `side` and a `value`. A binary's own 0 and 1 go without saying.
        frozen: The frozen columns that have a part in it, with their published values.
        max_changes: The cap on changes, if that has a part in it.
    """

    proved: bool
    rows: tuple[str, ...] = ()
    bounds: tuple[ColumnBound, ...] = ()
    frozen: dict[str, float] = field(default_factory=dict)
    max_changes: int | None = None

    def __str__(self) -> str:
        signs, cap = {"lower": ">=", "upper": "<="}, self.max_changes
        parts = {
            "the cap": [] if cap is None else [f"at most {cap:,} change{'s' * (cap != 1)}"],
            "frozen": [f"{name} = {value:.10g}" for name, value in self.frozen.items()],
            "rows": list(self.rows),
            # A lower bound of 0 is the least likely to be news.
            "bounds": [
                f"{one.column} {signs[one.side]} {one.value:.10g}"
                for one in sorted(self.bounds, key=lambda one: (one.side, one.value) == ("lower", 0))
            ],
        }
        lines = [
            "These cannot all hold:"
            if self.proved
            else "No plan was found in time, which is no proof that there is none. The nearest attempt still breaks:"
        ]
        for title, names in parts.items():
            more = f" and {len(names) - _SHOWN:,} more" * (len(names) > _SHOWN)
            lines += [f"  {title}: {', '.join(names[:_SHOWN])}{more}"] if names else []
        return "\n".join(lines)


class Found(NamedTuple):
    """A conflict by the places of its parts."""

    rows: Indices
    lower: Indices
    upper: Indices
    frozen: Indices
    capped: bool

    def named(self, instance: Instance, replan: Replan | None) -> Conflict:
        names = instance.column_names
        sides = [(at, "lower", instance.lower) for at in self.lower] + [
            (at, "upper", instance.upper) for at in self.upper
        ]
        bounds = [
            ColumnBound(names[at], side, float(ends[at])) for at, side, ends in sorted(sides, key=lambda s: s[:2])
        ]
        held = {} if replan is None else {names[at]: float(replan.published[at]) for at in self.frozen}
        cap = replan.max_changes if replan is not None and self.capped else None
        return Conflict(True, _row_names(instance, self.rows), tuple(bounds), held, cap)


def report_conflicts(instance: Instance, replan: Replan | None, solver: Solver, seconds: float) -> None:
    """In the child: report ever smaller ones, so that the deadline may come at any moment."""
    for found in _conflicts(instance, replan, solver, seconds):
        report(found)


def _conflicts(instance: Instance, replan: Replan | None, solver: Solver, seconds: float) -> Iterator[Found]:
    """Frozen columns are blamed only if the model itself has a plan, and the cap only if it has one with those."""
    end, models = time.perf_counter() + seconds, [instance]
    if replan is not None and replan.frozen.any():
        models.append(frozen(instance, replan))
    uncapped = len(models)
    if replan is not None and replan.max_changes is not None:
        models.append(Counting(instance, replan).best(replan.max_changes))
    plain = Solver(solver.name, solver.threads)
    verdicts = (verdict(one, plain, _BLAME_SHARE * seconds) for one in models[:-1])
    blamed = next((at for at, status in enumerate(verdicts) if status is Status.INFEASIBLE), len(models) - 1)
    model, capped = without_objective(models[blamed]), blamed >= uncapped
    count, own_rows = instance.num_columns, instance.num_rows
    outside = np.zeros(0, dtype=np.intp) if replan is None or blamed == 0 else frozen_outside(instance, replan)
    last = model.num_rows - capped

    # The rows that tie helpers to their columns, and the bounds of helpers and binaries, are nothing to report.
    links = np.zeros(model.num_rows, dtype=bool)
    links[own_rows : last - len(outside)] = True
    helper = np.arange(model.num_columns) >= count
    helper[[] if instance.special is None else instance.special.helper_columns] = True
    binary = np.append(instance.integer & (instance.lower == 0) & (instance.upper == 1), helper[count:])
    given = np.concatenate([links, helper | (binary & (model.lower == 0)), helper | (binary & (model.upper == 1))])

    for members in conflicts(model, solver, end - time.perf_counter(), given):
        rows, lower, upper = np.split(members, [model.num_rows, model.num_rows + model.num_columns])
        lower, upper = lower[:count], upper[:count]
        raised, lowered = model.lower[:count] != instance.lower, model.upper[:count] != instance.upper
        held = np.union1d(np.flatnonzero(lower & raised | upper & lowered), outside[rows[last - len(outside) : last]])
        own = np.flatnonzero(rows[:own_rows]), np.flatnonzero(lower & ~raised), np.flatnonzero(upper & ~lowered)
        yield Found(*own, held, bool(capped and rows[-1]))


def still_broken(instance: Instance, replan: Replan | None, attempt: Floats | None) -> Conflict | None:
    """What an attempt breaks, the worst row first. Without one, the published plan or doing nothing stands in."""
    if attempt is None:
        attempt = instance.idle_plan()
        if replan is not None:
            attempt = np.where(
                np.isnan(replan.published), attempt, replan.published.clip(instance.lower, instance.upper)
            )
    attempt = with_helpers(instance, without_helpers(instance, attempt))
    activity = instance.matrix @ attempt
    miss = np.maximum(instance.row_lower - activity, activity - instance.row_upper)
    rows = np.flatnonzero(miss > TOLERANCE * np.maximum(1, np.abs(activity)))
    names = _row_names(instance, rows[np.argsort(-miss[rows] / row_sizes(instance)[rows], kind="stable")])
    held, cap = {}, None
    if replan is not None:
        moved: Mask = replan.frozen & (attempt != replan.published)
        held = {instance.column_names[at]: float(replan.published[at]) for at in np.flatnonzero(moved)}
        if replan.max_changes is not None and len(replan.changed(attempt)) > replan.max_changes:
            cap = replan.max_changes
    return Conflict(False, names, (), held, cap) if names or held or cap is not None else None


def _row_names(instance: Instance, rows: Indices) -> tuple[str, ...]:
    stated = {} if instance.special is None else _constraints_by_row(instance)
    return tuple(dict.fromkeys(stated.get(at) or instance.row_names[at] for at in rows.tolist()))


def _constraints_by_row(instance: Instance) -> dict[int, str]:
    """For each helper row, the special constraint that it states. The reformulation is repeated to see that."""
    from bipc.mip.reformulation.bounds import implied_bounds  # Most models have no special constraints.
    from bipc.mip.reformulation.builder import Builder
    from bipc.mip.reformulation.forms import add_form

    part, stated, owners = instance.special, as_stated(instance), list[str]()
    assert part is not None
    entries = list(part.table)

    class Noting(Builder):
        def row(self, *_: Any, **__: Any) -> None:
            owners.append(entries[self.at].described(stated.column_names))

    with np.errstate(invalid="ignore", over="ignore"):
        builder = Noting(stated, entries, implied_bounds(stated, part.table))
    for builder.at, entry in enumerate(entries):
        add_form(builder, entry)
    return dict(zip(part.helper_rows.tolist(), owners, strict=True))
