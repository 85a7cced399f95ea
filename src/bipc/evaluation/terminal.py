"""The headline table, for a terminal of 80 columns."""

from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

from bipc.evaluation.display import cell

_COLUMNS = {
    "pg_mean": "final\ngap %",
    "pg_won": "wins/\nties",
    "pi_mean": "primal\nintegral",
    "pi_won": "wins/\nties",
    "pi_ratio": "integral\nratio",
    "feasible_rate": "has\nplan",
    "first_plan_median": "first\nplan s",
}


def summary_table(tables: Mapping[str, pd.DataFrame], ours: str, time_limit: str) -> Table:
    frame = tables["performance"].merge(tables["plans"], on=["method", "instances"]).set_index("method")
    for metric in ("pg", "pi"):
        counts = zip(frame[f"{metric}_wins"], frame[f"{metric}_ties"], strict=True)
        frame[f"{metric}_won"] = [None if pd.isna(wins) else f"{wins}/{ties}" for wins, ties in counts]
    frame["pi_ratio"] = None
    caption = (
        "Gaps are to the best known plan, as means over the instances.\n"
        "Primal integral: the gap summed over time, in seconds. Lower is better."
    )
    if (ratios := tables.get("ratios")) is not None:
        frame["pi_ratio"] = ratios[ratios["reference"] == "best known"].set_index("opponent")["pi_ratio"]
        caption += f"\nIntegral ratio: the primal integral over that of {ours}."

    # Text objects, because rich reads plain strings as markup.
    count = int(frame["instances"].iloc[0])
    table = Table(
        title=Text(f"{count} instance{'s' * (count != 1)}, time limit {time_limit}"),
        caption=Text(caption, "dim"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        collapse_padding=True,
    )
    table.add_column("method", overflow="fold", max_width=16)
    for label in _COLUMNS.values():
        table.add_column(label, justify="right", no_wrap=True)
    for method, *values in frame[list(_COLUMNS)].itertuples(name=None):
        cells = (Text(cell(column, value)) for column, value in zip(_COLUMNS, values, strict=True))
        table.add_row(Text(method), *cells, style="bold" if method == ours else None)
    return table
