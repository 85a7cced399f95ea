"""The Markdown tables of quick.py and full.py, from a folder of their results.

Usage: python benchmarks/report.py FOLDER
"""

import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
from paper_table import print_beside_paper
from printing import NO_PLAN, figure, print_table
from result import REPEAT, Result
from standing import OPPONENTS, print_long_solves, print_losses, print_profile, print_two_threads

from bipc.errors import InputError
from bipc.evaluation import planner
from bipc.evaluation.methods import ORACLE, OURS, in_order
from bipc.evaluation.statistics import CONFIDENCE, RESAMPLES, Scores, ratio_of_means
from bipc.mip.gaps import primal_integral

FREQUENCY = "frequency"
GROUPS = {
    "series": "public series",
    "uc": "unit commitment on a test grid",
    "routes": "public route networks",
    "gurobi": "small series and routes",
    "changing": "names that change",
    "hard": "the paper's cases, `hard`",
    "very-hard": "the paper's cases, `very-hard`",
    "quick": "the quick benchmark",
}
"""In the order of the tables: public data first."""
SOLVERS = {"highs": "HiGHS", "gurobi": "Gurobi"}

Pair = tuple[str, str]
"""The method whose PI is above the line, and the one below it."""


def integrals(result: Result, method: str) -> Scores:
    runs, best = result.of(method), result.best
    return np.array([primal_integral(run.trace, best[run.instance].objective, run.time_limit) for run in runs])


def comparison(result: Result, pair: Pair) -> planner.Comparison | None:
    theirs, ours = map(result.of, pair)
    return planner.compare(theirs, ours, result.best) if theirs and ours else None


def shifted_ratio(result: Result, pair: Pair) -> str:
    if (found := comparison(result, pair)) is None:
        return ""
    if found.shifted_ratio is None:
        return NO_PLAN
    return _with_interval(found.shifted_ratio, found.low, found.high)


def median_ratio(result: Result, pair: Pair) -> str:
    found = comparison(result, pair)
    return "" if found is None else NO_PLAN if found.median_ratio is None else figure(found.median_ratio)


def geometric_mean(results: Sequence[Result], pair: Pair) -> str:
    """Of the shifted ratios, where there is one. Its interval resamples the instances within each problem."""
    rng, found, drawn = np.random.default_rng(0), [], []
    for result in results:
        if shifted_ratio(result, pair) not in ("", NO_PLAN):
            theirs, ours = (integrals(result, method) + planner.SHIFT for method in pair)
            picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
            found.append(np.log(ratio_of_means(theirs, ours)))
            drawn.append(np.log(ratio_of_means(theirs[picks], ours[picks])))
    if not found:
        return ""
    ends = np.exp(np.quantile(np.mean(drawn, axis=0), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]))
    text = _with_interval(np.exp(np.mean(found)), *ends)
    return text if len(found) == len(results) else f"{text}, of {len(found)}"


def _with_interval(value: float, low: float | None, high: float | None) -> str:
    if low is None or high is None or not low < high:
        return figure(value)
    return f"{figure(value)} ({figure(low)} to {figure(high)})"


def _mean_integral(result: Result, method: str) -> str:
    missing = _outcome(result, method).no_plan
    return f"{integrals(result, method).mean():.3f}" + (f", {NO_PLAN} on {missing}" if missing else "")


def _final_gap(result: Result, method: str, digits: int = 3) -> str:
    found = _outcome(result, method)
    return NO_PLAN if found.no_plan == found.instances else f"{100 * found.final_gap:.{digits}f}"


def _within_1pct(result: Result, method: str) -> str:
    found = _outcome(result, method)
    seconds = "over the limit" if found.within_1pct_seconds is None else f"{found.within_1pct_seconds:.2f}"
    return f"{seconds} ({found.within_1pct}/{found.instances})"


def _starts(result: Result, method: str) -> str:
    found = _outcome(result, method)
    return f"{found.starts_accepted}/{found.starts_offered}" if found.starts_offered else ""


def _outcome(result: Result, method: str) -> planner.Outcome:
    return planner.outcome(result.of(method), result.best)


def _title(result: Result) -> str:
    return f"`{result.problem.name}`"


def _methods(results: Sequence[Result]) -> list[str]:
    return in_order(run.method for result in results for run in result.runs)


def _pairs(results: Sequence[Result]) -> dict[str, Pair]:
    methods = _methods(results)
    pairs = {f"`{method}`": (method, OURS) for method in methods if method not in (OURS, ORACLE)}
    if {FREQUENCY, ORACLE} <= set(methods):
        pairs[f"`{FREQUENCY}` over `{ORACLE}`"] = FREQUENCY, ORACLE
    return pairs


def _print_by_method(title: str, results: Sequence[Result], cell: Callable[[Result, str], str]) -> None:
    cells = {method: [cell(one, method) if one.of(method) else "" for one in results] for method in _methods(results)}
    if cells := {f"`{method}`": column for method, column in cells.items() if any(column)}:
        print_table([title, *cells], zip(map(_title, results), *cells.values(), strict=True))


def _size(result: Result) -> list[str]:
    problem, facts = result.problem, result.facts
    return [_title(result), problem.solver, f"{facts['rows']:,}", f"{facts['columns']:,}", f"{problem.limit:g}"]


_SIZE = ("problem", "solver", "rows", "columns", "limit, s")


def print_row(result: Result) -> None:
    """One problem's integrals and shifted ratios."""
    cells = {f"PI `{method}`": _mean_integral(result, method) for method in _methods([result])}
    cells |= {f"shifted {title}": shifted_ratio(result, pair) for title, pair in _pairs([result]).items()}
    print_table([*_SIZE, *cells], [[*_size(result), *cells.values()]], 2)
    _print_notes([result])


def _print_shifted(title: str, results: Sequence[Result], pairs: dict[str, Pair]) -> None:
    rows = [[_title(one), *(shifted_ratio(one, pair) for pair in pairs.values())] for one in results]
    for group in dict.fromkeys(one.problem.group for one in results):
        if len(counted := [one for one in results if one.problem.group == group and one.problem.in_means]) > 1:
            means = (geometric_mean(counted, pair) for pair in pairs.values())
            rows.append([f"geometric mean: {group}, {len(counted)} problems", *means])
    print_table([title, *pairs], rows)


def _print_ratios(results: Sequence[Result]) -> None:
    pairs = _pairs(results)
    print(
        f"A ratio is that method's mean PI over bipc's, each plus {planner.SHIFT:g} s, with a {CONFIDENCE:.0%} "
        f"interval over the instances. `{REPEAT}` repeats bipc's runs, so its ratio is noise. Neither shows the luck "
        "of labelling and tuning. A mean leaves out the problems on which the opponent had no plan.\n"
    )
    _print_shifted("shifted ratio", results, pairs)
    medians = [[_title(one), *(median_ratio(one, pair) for pair in pairs.values())] for one in results]
    print_table(["median ratio per instance", *pairs], medians)


def _print_headline(results: Sequence[Result]) -> None:
    """A row for each group, as in the README."""

    def span(values: Iterable[float], form: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys(map(form, (min(found := list(values)), max(found)))))

    def ratio(members: Sequence[Result], opponent: str) -> str:
        if not any(found := [comparison(one, (opponent, OURS)) for one in members]):
            return ""
        each = [one.shifted_ratio for one in found if one is not None and one.shifted_ratio is not None]
        if not each:
            return NO_PLAN
        text = figure(statistics.geometric_mean(each)) + (f" ({span(each, figure)})" if len(each) > 1 else "")
        return text if len(each) == len(members) else f"{text}, of {len(each)}"

    rows = []
    for group in dict.fromkeys(one.problem.group for one in results):
        if members := [one for one in results if one.problem.group == group and one.problem.in_means]:
            solvers = ", ".join(dict.fromkeys(SOLVERS[one.problem.solver] for one in members))
            columns = span((one.facts["columns"] for one in members), "{:,}".format)
            limits = span((one.problem.limit for one in members), "{:g}".format)
            ratios = (ratio(members, name) for name in OPPONENTS)
            rows.append([GROUPS[group], solvers, len(members), columns, limits, *ratios])
    print_table(["problems", "solver", "count", "columns", "limit, s", "plain solver", "`reuse`"], rows, 2)


def _print_summary(results: Sequence[Result]) -> None:
    """The opponents that every problem has."""

    def row(one: Result) -> list[str]:
        ratios = (shifted_ratio(one, (name, OURS)) for name in OPPONENTS)
        gaps = (_final_gap(one, name, 2) if one.of(name) else "" for name in (OURS, *OPPONENTS))
        return [_title(one), f"{one.facts['columns']:,}", f"{one.problem.limit:g}", *ratios, *gaps]

    rows = []
    for group in dict.fromkeys(one.problem.group for one in results):
        rows += map(row, members := [one for one in results if one.problem.group == group])
        if len(counted := [one for one in members if one.problem.in_means]) > 1:
            means = (geometric_mean(counted, (name, OURS)) for name in OPPONENTS)
            rows.append([f"**{group}**, geometric mean", "", "", *means, "", "", ""])
    opponents = [f"`{name}`" for name in OPPONENTS]
    ratios, gaps = [f"ratio: {name}" for name in opponents], [f"PG: {name}" for name in (f"`{OURS}`", *opponents)]
    print_table(["summary", "columns", "limit, s", *ratios, *gaps], rows)


def _print_controls(results: Sequence[Result]) -> None:
    """The opponents that only some problems have."""
    if having := [one for one in results if one.of(FREQUENCY)]:
        pairs = {title: pair for title, pair in _pairs(having).items() if pair[0] not in OPPONENTS}
        _print_shifted("controls", having, pairs)


def _print_setting(results: Sequence[Result]) -> None:
    def row(one: Result) -> list[object]:
        problem = one.problem
        return [*_size(one), f"{problem.train}, {problem.tune}, {problem.raced}", one.origin]

    print_table([*_SIZE, "train, tune, raced", "commit"], map(row, results), 2)


def _print_offline(results: Sequence[Result]) -> None:
    def row(one: Result) -> list[str]:
        gaps = [gap for best in one.best.values() if (gap := planner.best_known_gap(best)) is not None]
        to_bound = f"{100 * statistics.fmean(gaps):.2f} ({len(gaps)}/{len(one.best)})" if gaps else "no bound"
        chosen = [one.facts.get(name, "") for name in ("backdoor", "schedule", "reuse")]
        return [_title(one), *chosen, to_bound]

    print_table(["problem", "backdoor", "schedule", "`reuse` chose", "best known to bound, %"], map(row, results), 4)


def _print_agreement(results: Sequence[Result]) -> None:
    def row(one: Result) -> list[object]:
        found = one.facts["labelling"]
        apart = [_number(found.get(f"{kind}_integer_columns"), ",.0f") for kind in ("one_instance", "one_chain")]
        return [_title(one), found["chains"], *apart, _number(found.get("one_instance_objective"), ".2%")]

    differ = "integers that differ: one instance, two chains", "two instances, one chain"
    print_table(["labels", "chains", *differ, "objectives apart: one instance, two chains"], map(row, results))


def _print_command(results: Sequence[Result]) -> None:
    rows = [
        [_title(one), _number(one.command["first_plan"], ".2f") or NO_PLAN, f"{one.command['exit']:.2f}"]
        for one in results
        if one.command
    ]
    if rows:
        print_table(["`bipc solve` on one file, s from process start", "to the first plan", "to exit"], rows)


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _print_notes(results: Sequence[Result]) -> None:
    notes = [f"{_title(one)}: {one.problem.note}" for one in results if one.problem.note]
    notes += [f"{_title(one)} is COURSE `demo`, and in no mean." for one in results if not one.problem.in_means]
    for one in results:
        for method in _methods([one]):
            if errors := [run.error for run in one.of(method) if run.error]:
                first = " ".join(errors[0].split())
                notes.append(f"{_title(one)}: {len(errors)} of the runs of `{method}` ended early or late: {first}")
    if notes:
        print(*(f"- {note}" for note in notes), sep="\n", end="\n\n", flush=True)


def print_report(results: Sequence[Result]) -> None:
    if any(one.problem.tiny for one in results):
        print("**Tiny limits: these figures show that the code runs, and nothing about the methods.**\n")
    _print_setting(results)
    _print_headline(results)
    _print_summary(results)
    _print_controls(results)
    _print_by_method("mean PI, s", results, _mean_integral)
    _print_ratios(results)
    _print_by_method("mean final gap, %", results, _final_gap)
    print_beside_paper(results)
    print_two_threads(results)
    print_long_solves(results)
    print_losses(results)
    print_profile(results)
    _print_by_method("median s to within 1% (instances that got there)", results, _within_1pct)
    _print_by_method("starts accepted", results, _starts)
    _print_offline(results)
    _print_agreement(results)
    _print_command(results)
    _print_notes(results)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not (files := sorted(Path(sys.argv[1]).glob("*.json"))):
        sys.exit(__doc__)
    try:
        print_report(sorted(map(Result.load, files), key=lambda one: list(GROUPS).index(one.problem.group)))
    except InputError as error:
        sys.exit(str(error))
