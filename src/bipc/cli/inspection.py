"""What `bipc inspect` prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bipc.bundle.bundle import Bundle
from bipc.correction.axes import axes
from bipc.errors import some_of
from bipc.mip.families import integer_families
from bipc.mip.instance import Indices, Instance
from bipc.mip.reformulate import as_stated
from bipc.mip.roles.roles import Roles
from bipc.mip.special.table import Kind
from bipc.solvers import Solver

_WITHOUT_KERNEL = "Search: sub-MIPs and the full model. The kernel takes no part, because {}."


def describe_model(instance: Instance) -> str:
    own = as_stated(instance)
    binary, integer = int(own.binary.sum()), int(own.integer.sum())
    lines = [
        f"{own.name}: {'maximise' if own.maximize else 'minimise'}, {own.num_rows:,} rows, "
        f"{own.num_columns:,} columns, {own.matrix.nnz:,} non-zeros",
        f"Columns: {binary:,} binary, {integer - binary:,} general integer, {own.num_columns - integer:,} continuous",
    ]
    if (part := instance.special) is not None:
        counts = sorted(Counter(part.table.kind.tolist()).items())
        kinds = ", ".join(f"{count:,} {Kind(kind).phrase}{'s' * (count > 1)}" for kind, count in counts)
        lines.append(f"Special: {kinds}")
        lines.append(f"Helpers that state them: {len(part.helper_rows):,} rows, {len(part.helper_columns):,} columns")
    lines += _structure(instance) + _indices(instance)
    lines.append(Solver().resolve(instance)[1])
    if instance.features:
        lines.append(f"Domain features: {', '.join(instance.features)}")
    rows = [
        (name, f"{len(columns):,}", some_of([instance.column_names[column] for column in columns[:4]]))
        for name, columns in integer_families(instance).items()
    ]
    return "\n".join(lines + _table(("family", "size", "columns"), rows))


def _structure(instance: Instance) -> list[str]:
    """What the search reads from the matrix."""
    if not instance.integer.any():
        return []
    if (roles := Roles.of(instance)) is None:
        return [_WITHOUT_KERNEL.format("the LP behind the integers is no flow, or the bounds leave no choice")]

    def some(count: int, what: str, names: Sequence[str]) -> list[str]:
        return [f"  {what}: {count:,}" + (f" ({some_of(names)})" if names else "")] if count else []

    def columns(chosen: Indices, what: str) -> list[str]:
        return some(len(chosen), what, [instance.column_names[at] for at in roles.columns[chosen[:4]]])

    followers = np.setdiff1d(roles.owner[roles.owner >= 0], roles.implied)
    lines = [
        "Structure:",
        *columns(np.flatnonzero(roles.decisions & ~roles.lp_columns & ~roles.amounts), "decisions"),
        *columns(np.flatnonzero(roles.amounts), "amounts that flow between rows"),
        *some(int(roles.required.sum()), "choices of exactly one decision", ()),
        *some(int((~roles.required).sum()), "choices of at most one decision", ()),
        *some(int(roles.flow_rows.sum()), "rows that balance a flow", ()),
        *columns(roles.implied, "columns that the decisions imply, by propagation"),
        *columns(roles.slacks.columns, "columns that follow from their only row"),
        *columns(followers, "other columns that follow from their rows"),
        *columns(np.flatnonzero(roles.lp_columns), "continuous columns that need an LP"),
    ]
    if roles.suit_kernel and roles.amounts.any():
        return [*lines, "Search: the kernel moves the amounts, and an LP polishes them. Sub-MIPs take turns with it."]
    if roles.suit_kernel:
        return [*lines, "Search: the kernel changes the decisions, and all else follows. Sub-MIPs take turns with it."]
    cause = "the LP behind the integers is no flow" if roles.lp_columns.any() else "no decision is left"
    return [*lines, _WITHOUT_KERNEL.format(cause)]


def _indices(instance: Instance) -> list[str]:
    lines = []
    for number, axis in enumerate(axes(instance) if instance.integer.any() else (), 1):
        columns = np.flatnonzero(instance.integer & (axis.value >= 0))
        first = [instance.column_names[at] for at in columns[np.unique(axis.value[columns], return_index=True)[1][:2]]]
        frees = "a window of them" if axis.ordered else "a few of them"
        lines.append(
            f"Index {number}: {axis.value.max() + 1:,} values (as in {' and '.join(first)}). Sub-MIPs free {frees}."
        )
    return lines


def describe_bundle(bundle: Bundle) -> str:
    summary, network, schedule = bundle.summary, bundle.summary.network, bundle.schedule
    lines = [bundle.describe()]
    if network.keys() >= {"layers", "width", "val_loss", "frequency_loss", "f1"}:
        buckets = f", right interval {network['bucket_accuracy']:.1%}" if "bucket_accuracy" in network else ""
        width = len(bundle.weights["first.weight"]) if bundle.predicts_new_columns else network["width"]
        lines.append(
            f"Network: {network['layers']} layers of {width}, validation loss {network['val_loss']:.4f} "
            f"(without it {network['frequency_loss']:.4f}), "
            f"balance of precision and recall {network['f1']:.3f}{buckets}"
        )
    if bundle.encoder.domain_names and not bundle.predicts_new_columns:
        lines.append(f"Domain features: {', '.join(bundle.encoder.domain_names)}")
    kinds = dict.fromkeys(one.name.partition(" (")[0] for one in schedule.neighbourhoods)
    lines.append(f"Neighbourhoods that improve a plan: {', '.join(kinds) or 'none'}")
    stats = bundle.history.operator_stats
    if (kernel := stats.get("kernel")) is not None and kernel.size:
        moves = {name.partition(": ")[2]: one.seconds for name, one in stats.items() if name.startswith("kernel: ")}
        mix = ", ".join(f"{name} {seconds / sum(moves.values()):.0%}" for name, seconds in moves.items())
        lines.append(f"Kernel: it paid from the temperature {kernel.size:.3g}, and spent its time on {mix}")
    if summary.solver_ends_ahead(summary.time_limit):
        lines.append("The plain solver ended ahead on validation, so the full model gets most of the later time.")
    lines.append(f"Offline cost: {summary.offline_seconds:,.0f} core-seconds")
    rows = [
        (
            row["family"],
            f"{row['size']:,}",
            f"{row['zero_share']:.0%}",
            f"{row['seconds']:.4f}",
            "-" if row["gap"] is None else f"{row['gap']:.3f}",
            row.get("engine", "-"),
            "yes" if row["selected"] else "",
        )
        for row in summary.families
    ]
    return "\n".join(
        lines
        + _table(
            ("family", "size", "zeros", "seconds once fixed", "gap % once fixed", "completed by", "backdoor"), rows
        )
    )


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
    return ["", *lines] if rows else []
