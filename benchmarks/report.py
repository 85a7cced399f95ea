"""The full benchmark's Markdown tables and its picture, from stored results."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean

import numpy as np

from benchmarks.printing import NO_PLAN, figure, table, with_interval
from benchmarks.results import Result
from bipc.errors import InputError
from bipc.evaluation import planner
from bipc.evaluation.methods import ORACLE, OURS, in_order
from bipc.evaluation.statistics import CONFIDENCE, RESAMPLES, ratio_of_means

GROUPS = ("series", "uc", "routes", "gurobi", "changing", "hard", "very-hard")
"""In the order of the tables: public data first."""
OPPONENTS = ("mip", "reuse")
LEARNED = ("propel", "id-pas")
CONTROLS = ("scratch", "frequency", "bipc-paper", ORACLE)
LEAST_RATIO, PG_MARGIN = 0.9, 0.05
"""bipc loses where its shifted ratio is lower, or its PG is higher by more points."""

PAPER_METHODS = ("mip", *LEARNED, OURS)
PAPER = {
    "mmcnp-hard": ((0.16, 3.30), (0.09, 2.12), (0.07, 1.94), (0.05, 0.51)),
    "mmcnp-very-hard": ((1.05, 35.11), (0.15, 12.33), (0.12, 11.27), (0.04, 2.70)),
    "slap-hard": ((0.049, 1.36), (0.028, 1.07), (0.024, 1.16), (0.011, 0.42)),
    "slap-very-hard": ((0.18, 7.85), (0.15, 6.12), (0.13, 5.36), (0.08, 1.24)),
    "course-hard": ((0.023, 1.97), (0.013, 1.90), (0.004, 1.75), (0.004, 1.43)),
    "course-very-hard": ((0.26, 9.87), (0.13, 9.14), (0.07, 7.61), (0.05, 6.76)),
    "ocp-hard": ((0.09, 44.53), (0.08, 11.72), (0.08, 11.13), (0.07, 3.21)),
    "ocp-very-hard": ((2.61, 41.78), (1.72, 9.94), (1.98, 9.28), (0.80, 3.79)),
    "ofp-hard": ((0.30, 4.71), (0.20, 3.12), None, (0.09, 0.79)),
    "ofp-very-hard": ((1.14, 8.11), (0.78, 4.44), None, (0.13, 1.16)),
}
"""Each method's mean PG in percent and mean PI, from the comparison table of Er Raqabi and Van Hentenryck."""

Results = Sequence[Result]


def _comparison(result: Result, opponent: str, threads: int = 1) -> planner.Comparison:
    return planner.compare(result.of(opponent, threads), result.of(OURS, threads), result.best)


def _ratio(result: Result, opponent: str, threads: int = 1) -> str:
    found = _comparison(result, opponent, threads)
    return NO_PLAN if found.shifted_ratio is None else with_interval(found.shifted_ratio, found.low, found.high)


def _mean_ratio(results: Results, opponent: str, threads: int) -> str:
    """Geometric, over the problems on which the opponent has a plan. The interval resamples within each problem."""
    rng, found, drawn = np.random.default_rng(0), [], []
    for result in results:
        if _comparison(result, opponent, threads).shifted_ratio is not None:
            theirs, ours = (result.integrals(method, threads) + planner.SHIFT for method in (opponent, OURS))
            picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
            found.append(np.log(ratio_of_means(theirs, ours)))
            drawn.append(np.log(ratio_of_means(theirs[picks], ours[picks])))
    if not found:
        return NO_PLAN
    ends = np.exp(np.quantile(np.mean(drawn, axis=0), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]))
    text = with_interval(np.exp(np.mean(found)), *ends)
    return text if len(found) == len(results) else f"{text}, of {len(found)}"


def _gap(result: Result, method: str, threads: int = 1) -> str:
    planned = any(run.objective is not None for run in result.of(method, threads))
    return f"{result.gaps(method, threads).mean():.2f}" if planned else NO_PLAN


def _integral(result: Result, method: str) -> str:
    missing = sum(run.objective is None for run in result.of(method))
    return f"{result.integrals(method).mean():.3f}" + (f", {NO_PLAN} on {missing}" if missing else "")


def _title(result: Result) -> str:
    return f"`{result.problem.name}`"


def against(results: Results, title: str, opponents: Sequence[str], threads: int = 1) -> str:
    """Shifted ratios and final gaps on the problems that one of the opponents ran on, and each group's mean ratios."""
    having = [one for one in results if any(one.of(name, threads) for name in opponents)]

    def cells(result: Result, cell: Callable[[Result, str, int], str], methods: Sequence[str]) -> list[str]:
        return [cell(result, name, threads) if result.of(name, threads) else "" for name in methods]

    methods, rows = (OURS, *opponents), []
    for group, members in groupby(having, lambda one: one.problem.group):
        counted = list(members)
        rows += ([_title(one), *cells(one, _ratio, opponents), *cells(one, _gap, methods)] for one in counted)
        if len(counted) > 1:
            means = [_mean_ratio(counted, name, threads) if counted[0].of(name, threads) else "" for name in opponents]
            rows.append([f"**{group}**, geometric mean", *means, *[""] * len(methods)])
    return table([title, *(f"ratio: `{name}`" for name in opponents), *(f"PG: `{name}`" for name in methods)], rows)


def _settings(results: Results) -> str:
    def row(one: Result) -> list[object]:
        problem, facts = one.problem, one.facts
        gaps = [gap for best in one.best.values() if (gap := planner.best_known_gap(best)) is not None]
        to_bound = f"{100 * fmean(gaps):.2f} ({len(gaps)}/{len(one.best)})" if gaps else "no bound"
        sizes = f"{facts['rows']:,}", f"{facts['columns']:,}", f"{problem.train}, {problem.tune}, {problem.raced}"
        return [_title(one), one.origin, problem.solver, facts["backdoor"], *sizes, f"{problem.limit:g}", to_bound]

    sizes = "rows", "columns", "train, tune, test", "limit, s", "best known to bound, %"
    return table(["problem", "commit", "solver", "backdoor", *sizes], map(row, results), 4)


def _integrals(results: Results) -> str:
    methods = in_order(run.method for result in results for run in result.runs)
    rows = ([_title(one), *(_integral(one, name) if one.of(name) else "" for name in methods)] for one in results)
    return table(["mean PI, s", *(f"`{name}`" for name in methods)], rows)


def _losses(results: Results) -> str:
    def rows(result: Result) -> Iterator[list[object]]:
        for threads in (1, 2):
            for opponent in (name for name in (*OPPONENTS, *LEARNED) if result.of(name, threads)):
                theirs, ours = (result.integrals(name, threads).mean() + planner.SHIFT for name in (opponent, OURS))
                gaps = [result.gaps(name, threads).mean() for name in (OURS, opponent)]
                if theirs / ours < LEAST_RATIO or gaps[0] > gaps[1] + PG_MARGIN:
                    yield [_title(result), f"`{opponent}`", threads, figure(theirs / ours), *map("{:.2f}".format, gaps)]

    header = ["bipc loses on", "to", "threads", "shifted ratio", "its PG, %", "theirs"]
    return table(header, (row for result in results for row in rows(result)), 2)


def _beside_paper(results: Results) -> str:
    def cell(result: Result, method: str, theirs: tuple[float, float] | None) -> str:
        ours = f"{result.gaps(method).mean():.2f}, {result.integrals(method).mean():.2f}" if result.of(method) else "-"
        return ours if theirs is None else f"{ours} ({theirs[0]:g}, {theirs[1]:g})"

    def row(one: Result) -> list[str]:
        return [_title(one), *(cell(one, *pair) for pair in zip(PAPER_METHODS, PAPER[one.problem.name], strict=True))]

    header = ["PG, PI (the paper's)", *(f"`{method}`" for method in PAPER_METHODS)]
    return table(header, (row(one) for one in results if one.problem.name in PAPER))


def _long_solves(results: Results) -> str:
    def behind(ours: float | None, long: float | None, maximize: bool) -> str:
        if ours is None or long is None:
            return "bipc has no plan" if ours is None else "it has no plan"
        return f"{100 * (long - ours if maximize else ours - long) / max(abs(long), 1e-9):.2f}"

    def row(one: Result) -> list[str]:
        long = one.facts["long"]
        cells = (
            behind(run.objective, long[run.instance], run.maximize) for run in one.of(OURS) if run.instance in long
        )
        return [_title(one), f"{one.problem.long_seconds:g}", " and ".join(cells)]

    header = ["against a long independent solve", "its limit, s", "bipc is behind, %"]
    return table(header, (row(one) for one in results if one.facts.get("long")))


def _commands(results: Results) -> str:
    rows = (
        [_title(one), *(NO_PLAN if seconds is None else f"{seconds:.2f}" for seconds in one.command.values())]
        for one in results
        if one.command
    )
    return table(["`bipc solve` on one file, s from process start", "to the first plan", "to exit"], rows)


def _notes(results: Results) -> str:
    notes = [f"{_title(one)}: {one.problem.note}" for one in results if one.problem.note]
    if any(one.problem.tiny for one in results):
        notes.append("**Tiny limits: these figures show that the code runs, and nothing about the methods.**")
    for one in results:
        for method in one.problem.methods:
            if errors := [run.error for run in one.of(method) if run.error]:
                first = " ".join(errors[0].split())
                notes.append(f"{_title(one)}: {len(errors)} of the runs of `{method}` ended early or late: {first}")
    return "".join(f"- {note}\n" for note in notes)


def report(results: Results) -> str:
    results = sorted(results, key=lambda one: GROUPS.index(one.problem.group))
    parts = [
        _settings(results),
        against(results, "one thread", OPPONENTS),
        against(results, "two threads", OPPONENTS, threads=2),
        against(results, "learned baselines", LEARNED),
        against(results, "controls", CONTROLS),
        *(part(results) for part in (_losses, _integrals, _beside_paper, _long_solves, _commands, _notes)),
    ]
    return "\n".join(filter(None, parts))


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Print the tables of the full benchmark's stored results.")
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="such as benchmarks/results/full")
    folder = parser.parse_args(arguments).folder
    if not (files := sorted(folder.glob("*.json"))):
        raise InputError(f"{folder} holds no results. Name WORK/full/results or benchmarks/results/full.")
    print(report([Result.load(file) for file in files]))


def plot(arguments: list[str]) -> None:
    from bipc.evaluation.figure import gap_over_time
    from bipc.evaluation.scores import by_method, curve_frame

    parser = argparse.ArgumentParser(description="Draw one stored result's mean gap over time.")
    parser.add_argument("result", type=Path, metavar="RESULT.json")
    parser.add_argument("out", type=Path, metavar="OUT.png")
    given = parser.parse_args(arguments)
    result = Result.load(given.result)
    runs = by_method(run for run in result.runs if run.method != ORACLE)
    given.out.write_bytes(gap_over_time(curve_frame(runs, result.best), result.problem.raced)[0])
