"""The report's figures."""

import io
import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bipc.evaluation.methods import subject

# Okabe and Ito's colour-blind safe palette. A method looks the same in every figure, and no two differ by colour alone.
_LINES: dict[str, tuple[str, Any]] = {
    "mip": ("#000000", (0, (6, 2))),
    "propel": ("#E69F00", (0, (6, 1.5, 1, 1.5))),
    "id-pas": ("#009E73", (0, (2.5, 1.5))),
    "bipc": ("#0072B2", "solid"),
    "mip-focus": ("#777777", (0, (4, 4))),
    "warm-start": ("#D55E00", (0, (10, 2))),
    "reuse": ("#D55E00", (0, (3, 1, 1, 1))),
    "scratch": ("#56B4E9", (0, (8, 1.5, 1, 1.5, 1, 1.5))),
    "bipc-paper": ("#CC79A7", (0, (4, 1.5, 1, 1.5, 1, 1.5))),
    "bipc-f1": ("#56B4E9", (0, (4, 1))),
    "frequency": ("#CC79A7", (0, (1, 1))),
    "oracle": ("#777777", (0, (1, 2.5))),
}
_SPARE_COLOURS = ("#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7")

_SETTINGS: Any = {
    "font.size": 10.5,
    "text.parse_math": False,  # Names with dollar signs are text.
    "svg.fonttype": "none",
    "svg.hashsalt": "bipc",  # The same runs give the same bytes, so DVC sees no change.
    "axes.spines.top": False,
    "axes.spines.right": False,
}

SMALLEST_GAP = 1e-4
"""In percent. The log scale goes no lower, and turns linear so that zero has a place."""


def gap_over_time(curve: pd.DataFrame, instances: int) -> tuple[bytes, str]:
    """Draw the curve, and return it as a PNG and as an `<svg>` element."""
    return _rendered(lambda: _draw_gaps(curve, instances))


def learning_curve(table: pd.DataFrame) -> tuple[bytes, str]:
    """The same for the table `learning_curve`."""
    return _rendered(lambda: _draw_learning(table))


def _rendered(draw: Callable[[], Figure]) -> tuple[bytes, str]:
    png, svg = io.BytesIO(), io.StringIO()
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()  # A user's matplotlibrc could send names through LaTeX.
        mpl.rcParams.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw()
        figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return png.getvalue(), svg.getvalue()[svg.getvalue().index("<svg") :]


def _draw_learning(table: pd.DataFrame) -> Figure:
    figure, sizes = Figure(figsize=(9, 3.2), layout="constrained"), table["training_instances"]
    panels = (
        ("Validation loss", "val_loss", "frequency_loss"),
        ("Mean PI on the test instances (s)", "bipc_pi", "frequency_pi"),
    )
    for axes, (title, *columns) in zip(figure.subplots(1, 2), panels, strict=True):
        for method, column in zip(("bipc", "frequency"), columns, strict=True):
            colour, dashes = _LINES[method]
            axes.plot(sizes, table[column], color=colour, linestyle=dashes, marker="o", label=method)
        axes.set_xscale("log")
        axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
        axes.minorticks_off()
        axes.set_ylim(0, 1.1 * table[columns].to_numpy().max() or 1)
        axes.grid(color="#e4e4e4", linewidth=0.8)
        axes.set_xlabel("Training instances")
        axes.set_title(title, loc="left")
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3.2)
    return figure


def _draw_gaps(curve: pd.DataFrame, instances: int) -> Figure:
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    axes = figure.subplots()
    methods = list(curve["method"].unique())
    spare = itertools.cycle(_SPARE_COLOURS)
    for method, points in curve.groupby("method", sort=False):
        colour, dashes = _LINES.get(method) or (next(spare), "solid")
        ours = method == subject(methods)
        axes.plot(
            points["seconds"],
            points["gap"],
            color=colour,
            linestyle=dashes,
            linewidth=2.6 if ours else 1.6,
            zorder=2.1 if ours else 2.2,
        )

    smallest = min(curve["gap"][curve["gap"] > SMALLEST_GAP], default=1.0)
    floor = 10.0 ** math.floor(math.log10(min(smallest, 1.0)))
    if curve["gap"].min() > SMALLEST_GAP:
        axes.set_yscale("log")
        axes.set_ylim(floor / 1.1, 140)
    else:
        axes.set_yscale("symlog", linthresh=floor, linscale=0.6)
        axes.set_ylim(-0.15 * floor, 140)
    axes.set_xscale("log")
    axes.set_xlim(curve["seconds"].min(), curve["seconds"].max())
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color="#e4e4e4", linewidth=0.8)
    axes.set_xlabel(f"Time (s), up to the limit of {curve['seconds'].max():g} s")
    axes.set_ylabel("Gap to the best known plan (%)")
    axes.set_title(f"Mean primal gap over {instances} instance{'s' * (instances != 1)} (lower is better)", loc="left")
    labels = [method if len(method) <= 24 else method[:23] + "…" for method in methods]
    axes.legend(axes.lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, handlelength=3.2)
    return figure
