"""The headline tables, for a terminal of 80 columns. Cells are `Text`, because rich reads plain strings as markup."""

from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from bipc.evaluation.display import cell, cell_in
from bipc.evaluation.headlines import remarks
from bipc.evaluation.planner import SHIFT

_SCORES = {
    "pg_mean": "final\ngap %",
    "pg_won": "wins/\nties",
    "pi_mean": "primal\nintegral",
    "pi_won": "wins/\nties",
    "shifted_ratio": "shifted\nratio",
    "median_ratio": "median\nratio",
}
_WAITS = {
    "with_plan": "has a\nplan on",
    "first_plan_seconds": "first\nplan s",
    "first_plan_with_setup": "with\nset-up",
    "near_on": "within\n1% on",
    "within_1pct_seconds": "within\n1% s",
    "within_1pct_with_setup": "with\nset-up",
}


def summary(tables: Mapping[str, pd.DataFrame], ours: str, time_limit: str) -> Group:
    """Both tables, what their terms mean, and the remarks."""
    terms = [
        "Final gap: to the best known plan at the limit, as a mean over the instances.",
        "Primal integral: the gap summed over time, in seconds. Lower is better.",
    ]
    if "shifted_ratios" in tables:
        terms += [
            f"Shifted ratio: (primal integral + {SHIFT:g} s) / (that of {ours} + {SHIFT:g} s).",
            "Median ratio: the median of that ratio on each instance.",
        ]
    terms.append("Seconds are medians, given where more than half of the runs got there.")
    outcomes = tables["outcomes"]
    if outcomes["first_plan_with_setup"].notna().any():
        terms.append("Set-up: the longest start of the solver, which comes before the clock starts.")
    return Group(
        summary_table(tables, ours, time_limit),
        _waits_table(outcomes, ours),
        *map(Text, remarks(outcomes)),
        Text("\n".join(["", *terms]), "dim"),
    )


def summary_table(tables: Mapping[str, pd.DataFrame], ours: str, time_limit: str) -> Table:
    frame = tables["performance"].astype(object)
    for metric in ("pg", "pi"):
        counts = zip(frame[f"{metric}_wins"], frame[f"{metric}_ties"], strict=True)
        frame[f"{metric}_won"] = [None if pd.isna(wins) else f"{wins}/{ties}" for wins, ties in counts]
    ratios = tables.get("shifted_ratios", pd.DataFrame()).to_dict("records")
    for column in ("shifted_ratio", "median_ratio"):
        frame[column] = frame["method"].map({row["opponent"]: cell_in(row, column) for row in ratios})
    count = int(frame["instances"].iloc[0])
    table = _table(frame, _SCORES, ours)
    table.title = Text(f"{count} instance{'s' * (count != 1)}, time limit {time_limit}")
    return table


def _waits_table(outcomes: pd.DataFrame, ours: str) -> Table:
    count = int(outcomes["instances"].iloc[0])
    frame = outcomes.assign(
        with_plan=[f"{count - none}/{count}" for none in outcomes["no_plan"]],
        near_on=[f"{near}/{count}" for near in outcomes["within_1pct"]],
    )
    timed = outcomes["first_plan_with_setup"].notna().any()
    return _table(frame, {name: label for name, label in _WAITS.items() if timed or "setup" not in name}, ours)


def _table(frame: pd.DataFrame, columns: Mapping[str, str], ours: str) -> Table:
    table = Table(title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("method", overflow="fold", max_width=16)
    for label in columns.values():
        table.add_column(label, justify="right", no_wrap=True)
    for row in frame.to_dict("records"):
        cells = (Text(cell(column, row[column])) for column in columns)
        table.add_row(Text(row["method"]), *cells, style="bold" if row["method"] == ours else None)
    return table
