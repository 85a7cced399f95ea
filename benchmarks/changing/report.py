"""The tables of the changing series."""

from collections.abc import Sequence

import numpy as np

from benchmarks.changing.problems import FIXED, FREQUENCY, FROZEN, MIP, REPLAY, SHARED, UPDATED
from benchmarks.changing.results import Result
from benchmarks.printing import table, with_interval
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.statistics import Scores, ratio_interval, ratio_of_means


def _ratio(theirs: Scores, ours: Scores) -> str:
    shifted = theirs + SHIFT, ours + SHIFT
    return with_interval(ratio_of_means(*shifted), *ratio_interval(*shifted))


def _race_table(result: Result) -> str:
    """The shifted ratio over the fixed names is also the share of their gain that a variant keeps."""
    opponents = MIP, FREQUENCY if SHARED in result.problem.methods else FIXED

    def row(method: str) -> list[object]:
        ours, solves = result.integrals(method), result.facts[method]
        planned = sum(run.objective is not None for run in result.of(method))
        scores = [method, planned, f"{ours.mean():.3f}", f"{result.gaps(method).mean():.2f}"]
        if method == MIP:
            return scores + [""] * 4
        seconds, matched = (np.mean([solve[fact] for solve in solves]) for fact in ("matching", "matched"))
        ratios = (_ratio(result.integrals(name), ours) if name != method else "" for name in opponents)
        return [*scores, f"{1000 * seconds:.0f}", f"{matched:.0%}", *ratios]

    header = ["method", "days with a plan", "PI, s", "PG, %", "matching, ms", "matched"]
    methods = dict.fromkeys(run.method for run in result.runs)
    return table([*header, *(f"shifted ratio over {name}" for name in opponents)], map(row, methods))


def _replay_table(result: Result) -> str:
    half, rows = result.problem.raced // 2, []
    for title, days in (("before the shift", slice(half)), ("after the shift", slice(half, None))):
        integrals = [result.integrals(method)[days] for method in (FROZEN, UPDATED)]
        gaps = [result.gaps(method)[days] for method in (FROZEN, UPDATED)]
        rows.append([title, *(f"{one.mean():.3f}" for one in integrals + gaps), _ratio(*integrals)])
    scores = [f"{score} {method}" for score in ("PI, s:", "PG, %:") for method in (FROZEN, UPDATED)]
    seconds = result.facts["updates"]
    updates = f"\n{len(seconds)} updates took {np.mean(seconds):.2f} s on average.\n" if seconds else ""
    return table(["days", *scores, "shifted ratio"], rows) + updates


def report(results: Sequence[Result]) -> str:
    def section(result: Result) -> str:
        one = result.problem
        setting = f"{one.train + one.tune} days to fit on, and {one.raced} later ones with {one.limit:g} s each"
        scores = _replay_table(result) if one.name == REPLAY else _race_table(result)
        return f"## {one.name}\n\n{one.note} Commit {result.origin}; {setting}.\n\n{scores}"

    return "\n".join(map(section, results))
