"""The Markdown tables of README.md and docs/benchmarks.md that rest on the scores kept in benchmarks/results.

Usage: python benchmarks/tables.py benchmarks/results

The results of quick.py and full.py have another form, which report.py prints.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from measured import GROUP_OF, SIZES, Measured, load_all
from printing import figure, print_table

from bipc.evaluation.methods import OURS, PLAIN, in_order
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.statistics import RESAMPLES, ratio_of_means

HEADLINES = (
    ("plain HiGHS", PLAIN, "cases", "highs"),
    ("PROPEL, with HiGHS", "propel", "cases", "highs"),
    ("ID-PaS+, with HiGHS", "id-pas", "cases", "highs"),
    ("bipc without its network, with HiGHS", "frequency", "cases", "highs"),
    ("plain Gurobi", PLAIN, "cases", "gurobi"),
    ("plain HiGHS", PLAIN, "series", "highs"),
    ("plain HiGHS", PLAIN, "unrelated", "highs"),
)
"""The README's rows: a title, the opponent, the group of problems and the solver."""
GROUP_TITLES = {"cases": "case studies", "series": "public series", "unrelated": "series of unrelated instances"}


def ratio(problems: Sequence[Measured], opponent: str, shift: float = 0) -> str:
    """The geometric mean, or nothing unless the opponent ran on all. Its interval resamples within each problem."""
    if any(opponent not in problem.methods for problem in problems):
        return ""
    rng, found, drawn = np.random.default_rng(0), [], []
    for problem in problems:
        theirs, ours = problem.pi(opponent) + shift, problem.pi(OURS) + shift
        picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
        found.append(np.log(ratio_of_means(theirs, ours)))
        drawn.append(np.log(ratio_of_means(theirs[picks], ours[picks])))
    low, high = np.exp(np.quantile(np.mean(drawn, axis=0), [0.025, 0.975]))
    return f"{figure(np.exp(np.mean(found)))} ({figure(low)} to {figure(high)})"


def print_headlines(problems: Sequence[Measured]) -> None:
    rows = []
    for title, opponent, group, solver in HEADLINES:
        chosen = [one for one in problems if (GROUP_OF[one.name], one.solver) == (group, solver)]
        each = [
            float(ratio_of_means(one.pi(opponent) + SHIFT, one.pi(OURS) + SHIFT))
            for one in chosen
            if opponent in one.methods
        ]
        if each:
            mean, ends = figure(geometric_mean(each)), f"{figure(min(each))} and {figure(max(each))}"
            rows.append([title, f"{len(each)} {GROUP_TITLES[group]}", mean, ends])
    print_table(["opponent", "on", "shifted ratio, geometric mean", "lowest and highest"], rows, 2)


def print_against_plain(problems: Sequence[Measured]) -> None:
    scored = [(kind, method) for kind in ("pg", "pi") for method in (PLAIN, OURS)]
    rows = [
        [
            *(one.title, one.solver, one.schedule, ", ".join(f"**{loss}**" for loss in one.losses()) or "no"),
            *(f"{one.results[column].mean():.3f}" for column in scored),
            *(ratio([one], PLAIN, SHIFT), ratio([one], PLAIN), figure(one.offline_minutes[OURS])),
        ]
        for one in problems
    ]
    scores = [f"{kind.upper()} `{method}`" for kind, method in scored]
    print_table(["problem", "solver", "schedule", "loses", *scores, "shifted", "ratio", "offline"], rows, 4)


def print_group(title: str, problems: Sequence[Measured]) -> None:
    """Each opponent's shifted and plain ratios, then the PG and offline cost of every method."""
    methods = in_order(method for one in problems for method in one.methods)
    names = [one.title for one in problems]
    sized = [f"{one.title}, `{SIZES[one.name]}`" if one.name in SIZES else one.title for one in problems]
    for kind, shift in (("shifted", SHIFT), ("ratio", 0)):
        rows = [
            [f"`{rival}`", *(ratio([one], rival, shift) for one in problems), ratio(problems, rival, shift)]
            for rival in methods
            if rival != OURS
        ]
        print_table([f"{kind}: {title}", *sized, "geometric mean"], rows)
    rows = [
        [
            f"`{method}`",
            *(f"{one.results.pg[method].mean():.3f}" if method in one.methods else "" for one in problems),
            f"{np.mean([one.offline_minutes.get(method, 0) for one in problems if method in one.methods]):.0f}",
        ]
        for method in methods
    ]
    print_table(["PG", *names, "mean offline"], rows)


def print_tables(measured: Sequence[Measured]) -> None:
    problems = [one for one in measured if {OURS, PLAIN} <= set(one.methods)]
    print_headlines(problems)
    print_against_plain(problems)
    groups: dict[str, list[Measured]] = {}
    for one in problems:
        groups.setdefault(f"{GROUP_OF[one.name]}, {one.solver}", []).append(one)
    for title, group in groups.items():
        print_group(title, group)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    measured = load_all(folder := parser.parse_args().results)
    if not measured:
        parser.error(f"{folder} holds no results")
    print_tables(measured)


if __name__ == "__main__":
    main()
