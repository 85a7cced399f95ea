"""The report: one HTML file that needs nothing else."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import pandas as pd
from markupsafe import Markup

from bipc.evaluation.display import CAPTIONS, Caption, cell, cell_in, heading
from bipc.evaluation.headlines import remarks
from bipc.evaluation.methods import DESCRIPTIONS, ORACLE

_TEXT = {"instance", "method", "opponent", "reference", "subset", "features", "family", "status", "error", "candidate"}
_FREE_TEXT = {"instance", "family", "error", "candidate"}
_PER_RUN = ["instance", "method", "objective", "best_known", "pg", "pi", "first_plan_seconds"]
_PER_RUN += ["within_1pct_seconds", "status"]


@dataclass(frozen=True)
class _Section:
    name: str
    caption: Caption
    groups: list[tuple[str, int]]
    """The label and width of each span of columns."""
    labels: list[tuple[str, str]]
    """Text and CSS classes, as are the cells."""
    rows: list[tuple[str, list[tuple[str, str]]]]
    """The CSS classes and the cells of each row."""


def render(
    tables: Mapping[str, pd.DataFrame],
    results: pd.DataFrame,
    ours: str,
    about: Mapping[str, str],
    figures: Mapping[str, str],
) -> str:
    """`figures` holds `<svg>` elements: `gap_over_time`, and any that go with a table, under its name."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals["cell"] = cell
    template = environment.from_string(files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8"))
    every_run = Caption("Every run", "One row per instance and method. results.csv has more columns and all digits.")
    ratios = tables["shifted_ratios"].to_dict("records") if "shifted_ratios" in tables else []
    return template.render(
        about=about,
        ours=ours,
        headlines=[row for row in ratios if row["opponent"] != ORACLE],
        remarks=remarks(tables["outcomes"]),
        methods={method: DESCRIPTIONS[method] for method in results["method"].unique() if method in DESCRIPTIONS},
        figures={name: Markup(svg) for name, svg in figures.items()},  # Matplotlib has escaped the text in them.
        sections=[_section(name, CAPTIONS[name], table, ours) for name, table in tables.items()],
        runs=_section("runs", every_run, results[_PER_RUN], ours),
    )


def _section(name: str, caption: Caption, table: pd.DataFrame, ours: str) -> _Section:
    columns = list(table.columns)
    groups, labels = zip(*map(heading, columns), strict=True)
    styles = [
        " ".join(["text"] * (column in _TEXT) + ["free"] * (column in _FREE_TEXT) + ["edge"] * (group != before))
        for column, group, before in zip(columns, groups, ("", *groups), strict=False)
    ]
    # Compared as shown, so that two means that read the same are both bold.
    rivals = table[table["method"] != ORACLE] if "method" in columns else table
    best = {mean: cell(mean, rivals[mean].min()) for mean in ("pg_mean", "pi_mean") if mean in columns}

    rows, reference = [], None
    for record in table.astype(object).to_dict("records"):
        competes = len(rivals) > 1 and record.get("method") != ORACLE
        cells = []
        for column, style in zip(columns, styles, strict=True):
            text = cell_in(record, column)
            cells.append((text, f"{style} best" if competes and best.get(column) == text else style))
        marked = record.get("selected") or (record.get("method") == ours and "opponent" not in record)
        parted = reference not in (None, record.get("reference"))
        rows.append((" ".join(["marked"] * bool(marked) + ["parted"] * parted), cells))
        reference = record.get("reference")
    spans = [(group, len(list(members))) for group, members in itertools.groupby(groups)] if any(groups) else []
    return _Section(name, caption, spans, list(zip(labels, styles, strict=True)), rows)
