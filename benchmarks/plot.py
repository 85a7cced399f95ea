"""Draw the gap to the independent reference over time, from the stored results of `full`."""

import argparse
import math
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks import full, results
from benchmarks.full_tables import behind
from benchmarks.quick.methods import ALONE, CP_SAT, FITTED, GUROBI, PLAIN, SCIP, SPECIALIST
from bipc.errors import InputError

SHOWN = ("mmcnp-very-hard", "uc", "lot-sizing")
_TITLES = {"mmcnp-very-hard": "freight routes", "rosters": "staff rosters", "uc": "unit commitment"}
_REFERENCES = {"plan": "a specialist's plan", "optimum": "the optimum", "bound": "a bound"}
_HIGHEST = 5000
"""In percent. A solver's trivial first plan can be millions of percent behind, which would flatten the other lines."""
# Okabe and Ito's colour-blind safe palette. No two lines differ by colour alone.
_LINES = {
    FITTED.name: ("bipc with a bundle", "#0072B2", "solid", 2.8),
    ALONE.name: ("bipc", "#56B4E9", "solid", 1.6),
    PLAIN.name: (PLAIN.name, "#000000", (0, (6, 2)), 1.4),
    SCIP.name: (SCIP.name, "#E69F00", (0, (6, 1.5, 1, 1.5)), 1.4),
    CP_SAT.name: (CP_SAT.name, "#009E73", (0, (2.5, 1.5)), 1.4),
    GUROBI.name: (GUROBI.name, "#D55E00", (0, (10, 2)), 1.4),
    SPECIALIST.name: ("a specialist", "#CC79A7", (0, (1, 1)), 1.8),
}


def deficit(result: dict) -> float:
    """By how many points bipc ends behind the best general solver. It has its bundle where there is one."""

    def final(method: str) -> float:
        return fmean(behind(results.runs_of(result, method), result["limit"]) or [math.inf])

    ours = final(FITTED.name if results.runs_of(result, FITTED.name) else ALONE.name)
    theirs = min(final(one.name) for one in (PLAIN, SCIP, CP_SAT, GUROBI))
    return 0.0 if ours == theirs else ours - theirs


def _panel(axes: Axes, result: dict) -> None:
    """A line begins once every instance has a plan."""
    times, lacking = full.grid(result["limit"]), []
    for method, (label, colour, dashes, width) in _LINES.items():
        if runs := results.runs_of(result, method):
            gaps = [fmean(behind(runs, at)) for at in times]
            lacking += [label] * math.isinf(gaps[-1])
            axes.plot(times, gaps, label=label, color=colour, linestyle=dashes, linewidth=width)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1, linscale=0.6)
    top = min(1.5 * max(axes.dataLim.y1, 1), _HIGHEST)
    axes.set(xlim=(times[0], times[-1]), ylim=(min(axes.dataLim.y0, 0) - 0.2, top))
    axes.set_xlabel("seconds" + f"\nnot always a plan: {', '.join(lacking)}" * bool(lacking))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(color="#e4e4e4")
    axes.spines[["top", "right"]].set_visible(False)
    name, reference = result["problem"], result["reference"]
    axes.set_title(f"{_TITLES.get(name, name)}\nto {_REFERENCES.get(reference, reference)}", loc="left", fontsize=11)


def draw(problems: list[dict]) -> Figure:
    figure = Figure(figsize=(max(3 * len(problems), 9), 3.9), layout="constrained")
    lines = {}
    for axes, result in zip(figure.subplots(1, len(problems), squeeze=False)[0], problems, strict=True):
        _panel(axes, result)
        lines |= {line.get_label(): line for line in axes.lines}
    figure.axes[0].set_ylabel("mean gap, % (lower is better)")
    ordered = [lines[label] for label, *_ in _LINES.values() if label in lines]
    figure.legend(handles=ordered, loc="outside lower center", ncols=len(lines), frameon=False, handlelength=3)
    return figure


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = f"by default {', '.join(SHOWN)}, and the other problem on which bipc ends furthest behind a solver"
    parser.add_argument("names", nargs="*", metavar="PROBLEM", help=f"a panel each; {usual}")
    parser.add_argument("--results", type=Path, default=results.FOLDER, help="benchmarks/results by default")
    parser.add_argument("--out", type=Path, help="gap_over_time.png among the results by default")
    given = parser.parse_intermixed_args(arguments)
    stored = {one["problem"]: one for one in results.load(given.results / results.FULL, [])}
    others = sorted((name for name in stored if name not in SHOWN), key=lambda name: deficit(stored[name]))
    names = given.names or [*SHOWN, *others[-1:]]
    if lacking := [name for name in names if name not in stored]:
        raise InputError(f"{given.results} has no result of {lacking[0]}. Run `python -m benchmarks full` first.")
    out = given.out or given.results / "gap_over_time.png"
    draw([stored[name] for name in names]).savefig(out, dpi=130, metadata={"Software": None})
    print(f"The picture is {out}.")
