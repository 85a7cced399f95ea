"""The benchmark for the docs: the quick one's problems and fits, on instances that it has never raced.

SCIP, CP-SAT and the specialists join the opponents. pip installs the first two in WORK/solvers. SLAP, OCP and OFP are
left to `experiment`. The same command resumes, and repeats a method's runs on a problem only if they no longer hold.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import bipc
from benchmarks import results
from benchmarks.opponents.solvers import SET_UPS
from benchmarks.opponents.specialists import SPECIALISTS
from benchmarks.printing import table
from benchmarks.quick import problems as quick
from benchmarks.quick import references
from benchmarks.quick.methods import ALONE, CP_SAT, FITTED, GUROBI, PLAIN, REUSE, SCIP, SPECIALIST, WITH_GUROBI
from benchmarks.quick.problems import Problem
from benchmarks.quick.racing import ROOT, Races
from benchmarks.quick.report import behind, integral
from benchmarks.quick.run import parse

_FRESH = {
    **dict.fromkeys(("mmcnp-very-hard", "FC_5", "course-hard", "course-very-hard"), range(2000, 2005)),
    **dict.fromkeys(("rosters", "lot-sizing"), range(16, 21)),
    "uc": range(346, 358, 3),
    **dict.fromkeys(("bnd_s1", "obj_s1", "rhs_s1", "rhs_s2"), range(44, 49)),
    "rhs_obj_s2": (49, 50),  # No other later file has a known optimum.
}
_FIT_GUROBI = ("obj_s1", "rhs_s2")
"""Within the free licence's 2,000 columns and rows."""


def _widened(problem: Problem) -> Problem:
    """With more instances, one seed is enough."""
    methods = [FITTED] * (FITTED in problem.methods) + [ALONE] + [REUSE] * (REUSE in problem.methods)
    methods += [PLAIN, SCIP, CP_SAT] + [SPECIALIST] * (problem.name in SPECIALISTS)
    methods += [GUROBI, WITH_GUROBI] * (problem.name in _FIT_GUROBI)
    once = tuple(replace(one, seeds=1) for one in methods)
    return replace(problem, raced=tuple(_FRESH[problem.name]), methods=once, trial=problem.raced[0])


PROBLEMS = tuple(_widened(one) for one in quick.PROBLEMS if one.name in _FRESH)


def plan(problems: list[Problem], data: Path, races: Races) -> str:
    known, minutes = references.references(data), {}
    for problem in problems:
        waiting = [one for one in problem.methods if not races.file(problem, one).exists()]
        trials = sum(len(SET_UPS.get(one.name, ())) for one in waiting)
        bounds = len(references.missing(problem, known)) * references.seconds_for(problem.name)
        seconds = bounds, trials * problem.limit, len(waiting) * len(problem.raced) * problem.limit
        unfitted = any((bundle := races.bundle(problem, one)) and not bundle.exists() for one in waiting)
        minutes[f"`{problem.name}`" + " (and a fit)" * unfitted] = [one / 60 for one in seconds]
    minutes["all"] = [sum(part) for part in zip(*minutes.values(), strict=True)]
    rows = ([name, *(f"{one:.1f}" for one in (*parts, sum(parts)))] for name, parts in minutes.items())
    return table(["core-minutes left, by the limits", "references", "trials of set-ups", "runs", "all"], rows)


def grid(limit: float) -> list[float]:
    """The times at which a stored trace is exact: ten to a decade from 0.01 s, and the limit."""
    return [at for step in range(-20, 40) if (at := round(10 ** (step / 10), 3)) < limit] + [limit]


def scored(run: dict, reference: float, limit: float) -> dict:
    """PI is of the whole trace. The thinned one has percent behind the reference, and so gives no value away."""
    trace: list[tuple[float, float]] = []
    for at in grid(limit):
        if (gap := round(behind(run, reference, at), 4)) < (trace[-1][1] if trace else math.inf):
            trace.append((at, gap))
    facts = {part: run[part] for part in ("instance", "status", "set_up") if part in run}
    return facts | {"pi": round(integral(run, reference, limit), 5), "behind": trace}


def store(problem: Problem, data: Path, races: Races, folder: Path, commit: str) -> None:
    """Every method whose runs still hold, whichever command made them."""
    known, origins = references.references(data), references.stored()
    kinds = {origins.get((problem.name, number), (0, "optimum"))[1].partition(":")[0] for number in problem.raced}
    runs = [
        {"method": method.name} | scored(run, known[problem.name, int(run["instance"])], problem.limit)
        for method in problem.methods
        for run in races.stored(problem, method)
    ]
    columns = bipc.read(problem.file(races.work, problem.raced[0])).num_columns
    facts = {"problem": problem.name, "commit": commit, "columns": columns, "limit": problem.limit}
    results.save(folder / results.FULL, facts | {"reference": " or ".join(sorted(kinds))}, runs)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plan", action="store_true", help="print what is left to do, and run nothing")
    parser.add_argument("--results", type=Path, default=results.FOLDER, help="benchmarks/results by default")
    given, problems = parse(parser, arguments, PROBLEMS)
    races, commit = Races(given.work), results.commit(ROOT)
    if given.plan:
        print(plan(problems, given.data, races))
        return
    races.run(problems, given.data, given.cores)
    for problem in (one for one in PROBLEMS if one.name in given.names):
        store(problem, given.data, races, given.results, commit)
    races.require_success()
    print(f"The results are in {given.results}. `python -m benchmarks report` prints their tables.")
