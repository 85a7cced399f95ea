"""The tables of the stored full benchmark."""

import math
from collections import Counter
from collections.abc import Callable
from statistics import fmean

from benchmarks.opponents.checking import MENDED, REJECTED
from benchmarks.printing import percent, table
from benchmarks.quick.methods import ALONE, CP_SAT, FITTED, GUROBI, OUTSIDERS, PLAIN, REUSE, SCIP, WITH_GUROBI
from benchmarks.results import runs_of

METHODS = tuple(one.name for one in (FITTED, ALONE, REUSE, PLAIN, *OUTSIDERS, GUROBI, WITH_GUROBI))


def behind(runs: list[dict], seconds: float) -> list[float]:
    """In percent, at one of the times of `full.grid`. A run with no plan by then is infinite."""
    return [min((gap for at, gap in run["behind"] if at <= seconds), default=math.inf) for run in runs]


def _by_method(problems: list[dict], title: str, cell: Callable[[list[dict], float], str]) -> str:
    methods = [name for name in METHODS if any(runs_of(one, name) for one in problems)]
    rows = (
        [f"`{one['problem']}`", *(cell(runs, one["limit"]) if (runs := runs_of(one, name)) else "" for name in methods)]
        for one in problems
    )
    return table([title, *methods], rows)


def _settings(problems: list[dict]) -> str:
    def row(one: dict) -> list[object]:
        set_ups = (next((run["set_up"] for run in runs_of(one, way.name)), "") for way in (SCIP, CP_SAT))
        sizes = f"{one['columns']:,}", len({run["instance"] for run in one["runs"]}), f"{one['limit']:g}"
        return [f"`{one['problem']}`", one["commit"], one["reference"], *set_ups, *sizes]

    header = ["full benchmark", "commit", "reference", "SCIP's set-up", "CP-SAT's set-up"]
    return table([*header, "columns", "instances", "limit, s"], map(row, problems), 5)


def _faults(problems: list[dict]) -> str:
    runs = ((f"`{one['problem']}`", run["method"], run["status"]) for one in problems for run in one["runs"])
    counts = Counter(run for run in runs if run[-1] in (MENDED, REJECTED))
    return table(
        ["last plans that failed the check", "method", "outcome", "runs"], ([*key, n] for key, n in counts.items()), 3
    )


def tables(problems: list[dict]) -> list[str]:
    return [
        _settings(problems),
        _by_method(problems, "behind at the limit, %", lambda runs, limit: percent(behind(runs, limit))),
        _by_method(problems, "behind at 1 s, %", lambda runs, _: percent(behind(runs, 1))),
        _by_method(problems, "PI, s", lambda runs, _: f"{fmean(run['pi'] for run in runs):.3f}"),
        _faults(problems),
    ]
