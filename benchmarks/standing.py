"""The tables that show where bipc stands: early and late in the limit, on two threads, and where it loses."""

from collections.abc import Iterator, Sequence
from statistics import fmean, geometric_mean

from printing import NO_PLAN, figure, print_table
from result import Result

from bipc.evaluation.methods import OURS
from bipc.evaluation.planner import SHIFT, compare
from bipc.mip.gaps import gap, primal_integral
from bipc.racing.runs import Run

OPPONENTS = ("mip", "reuse")
LEAST_RATIO = 0.9
PG_MARGIN = 0.05
"""In points of PG."""
EARLY_SHARE = 0.1
"""Of the time limit."""


def mean_integral(result: Result, runs: Sequence[Run]) -> float:
    return fmean(primal_integral(run.trace, result.best[run.instance].objective, run.time_limit) for run in runs)


def mean_gap(result: Result, runs: Sequence[Run]) -> float:
    """In percent."""
    return 100 * fmean(gap(run.objective, result.best[run.instance].objective) for run in runs)


def _shifted(result: Result, opponent: str, threads: int) -> float:
    theirs, ours = (mean_integral(result, result.of(method, threads)) + SHIFT for method in (opponent, OURS))
    return theirs / ours


def print_losses(results: Sequence[Result]) -> None:
    """Each problem on which the shifted ratio is under `LEAST_RATIO`, or the final gap over `PG_MARGIN` higher."""

    def rows(result: Result) -> Iterator[list[object]]:
        for threads in (1, 2):
            for opponent in OPPONENTS:
                if (theirs := result.of(opponent, threads)) and (ours := result.of(OURS, threads)):
                    ratio, gaps = _shifted(result, opponent, threads), [mean_gap(result, one) for one in (ours, theirs)]
                    if ratio < LEAST_RATIO or gaps[0] > gaps[1] + PG_MARGIN:
                        names = f"`{result.problem.name}`", f"`{opponent}`"
                        yield [*names, threads, figure(ratio), *(f"{one:.2f}" for one in gaps)]

    if found := [row for result in results for row in rows(result)]:
        print_table(["bipc loses on", "to", "threads", "shifted ratio", "its PG, %", "theirs"], found, 2)


def print_two_threads(results: Sequence[Result]) -> None:
    """An opponent that has no plan at all gets no ratio, and is in no mean."""

    def ratio(result: Result, opponent: str) -> float | None:
        return compare(result.of(opponent, 2), result.of(OURS, 2), result.best).shifted_ratio

    def figures(result: Result) -> list[float | None]:
        two = result.of(OURS, 2)
        one = [run for run in result.of(OURS) if run.instance in {other.instance for other in two}]
        gain = mean_integral(result, one) / mean_integral(result, two)
        return [gain, *(ratio(result, opponent) for opponent in OPPONENTS)]

    def mean(column: Sequence[float | None]) -> float | None:
        return geometric_mean(known) if (known := [one for one in column if one is not None]) else None

    if found := {f"`{one.problem.name}`": figures(one) for one in results if one.threaded}:
        if len(found) > 1:
            found["geometric mean"] = [mean(column) for column in zip(*found.values(), strict=True)]
        header = ["two threads", "bipc's plain PI: one thread over two", *(f"shifted: `{name}`" for name in OPPONENTS)]
        rows = ([name, *(NO_PLAN if one is None else figure(one) for one in row)] for name, row in found.items())
        print_table(header, rows)


def print_long_solves(results: Sequence[Result]) -> None:
    def behind(run: Run, long: float | None) -> str:
        if run.objective is None or long is None:
            return "bipc has no plan" if run.objective is None else "it has no plan"
        return f"{100 * (long - run.objective if run.maximize else run.objective - long) / max(abs(long), 1e-9):.2f}"

    def row(result: Result) -> list[str]:
        long, problem = result.facts["long"], result.problem
        cells = [behind(run, long[run.instance]) for run in result.of(OURS) if run.instance in long]
        return [f"`{problem.name}`", f"{problem.limit:g}", f"{problem.long_seconds:g}", " and ".join(cells)]

    if rows := [row(one) for one in results if one.facts.get("long")]:
        print_table(["against a long independent solve", "bipc's limit, s", "its limit, s", "bipc is behind, %"], rows)


def integral_parts(run: Run, best: float | None) -> tuple[float, float, float]:
    """The PI before the first plan, from then until `EARLY_SHARE` of the limit, and after both."""
    first = min(run.trace[0][0], run.time_limit) if run.trace else run.time_limit
    ends = max(first, EARLY_SHARE * run.time_limit), run.time_limit
    early, whole = (primal_integral(run.trace, best, end) for end in ends)
    return first, early - first, whole - early


def print_profile(results: Sequence[Result]) -> None:
    """Where the PI of bipc and of `reuse` comes from, and the shifted ratio that a PI of zero would have."""

    def parts(result: Result, method: str) -> str:
        each = (integral_parts(run, result.best[run.instance].objective) for run in result.of(method))
        return " + ".join(f"{fmean(part):.3f}" for part in zip(*each, strict=True))

    def row(result: Result) -> list[str]:
        most = (mean_integral(result, result.of("reuse")) + SHIFT) / SHIFT
        return [f"`{result.problem.name}`", parts(result, OURS), parts(result, "reuse"), figure(most)]

    if rows := [row(one) for one in results if one.of(OURS) and one.of("reuse")]:
        title = f"PI: before the first plan + until {EARLY_SHARE:.0%} of the limit + later"
        print_table([title, f"`{OURS}`", "`reuse`", "the highest possible ratio"], rows)
